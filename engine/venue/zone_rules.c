#include "engine/venue/zone_rules.h"

#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "engine/settings.h"
#include "formats/options/option.h"

enum { IDLE, AT_END, FADE, TRIGGER, CHASE, PRIORITY, OUTPUTS, KEYS };
enum { HIGHEST_PRIORITY = 200 };

static const char *const keys[KEYS] = {SL_ZONE_KEYS, "priority", "outputs"};

bool sl_name_ref_read(sl_name_ref *ref, yaml_node_t *node, const char *key, sl_error *err)
{
    ref->line = node ? sl_yaml_line(node) : 0;
    return sl_yaml_copy(node, key, ref->text, sizeof ref->text, err);
}

static bool read_ending(sl_zone_rules *zone, yaml_node_t *const *values, sl_error *err)
{
    sl_timebase base = SL_USUAL_TIMEBASE;
    int at_end = values[FADE] ? SL_END_FADE : (int)zone->at_end;
    const char *text = NULL;
    sl_samples fade = {0};
    if (!sl_yaml_choice(values[AT_END], keys[AT_END], SL_END_ACTION_NAMES, &at_end, err) ||
        !sl_yaml_text(values[FADE], keys[FADE], &text, err))
        return false;
    if (text && !(sl_parse_time(text, base, &fade, err) &&
                  (at_end == SL_END_FADE || sl_fail(err, "it goes with 'at_end: fade'"))))
        return sl_yaml_key_failed(values[FADE], keys[FADE], err);
    zone->at_end = (sl_end_action)at_end;
    if (text)
        zone->fade.ns = sl_max(sl_nanos_of(fade, base.rate).ns, 1);
    return true;
}

static size_t pairs_in(const yaml_node_t *mapping)
{
    return (size_t)(mapping->data.mapping.pairs.top - mapping->data.mapping.pairs.start);
}

static yaml_node_t *key_at(sl_yaml *yaml, const yaml_node_t *mapping, size_t index)
{
    return yaml_document_get_node(&yaml->document, mapping->data.mapping.pairs.start[index].key);
}

static yaml_node_t *value_at(sl_yaml *yaml, const yaml_node_t *mapping, size_t index)
{
    return yaml_document_get_node(&yaml->document, mapping->data.mapping.pairs.start[index].value);
}

/* A list of names, or names with their timecodes. */
static bool read_chased_shows(sl_chase_rules *chase, sl_yaml *yaml, yaml_node_t *node,
                              sl_error *err)
{
    bool has_starts = node->type == YAML_MAPPING_NODE;
    size_t count = has_starts ? pairs_in(node) : 0;
    if ((!has_starts && !sl_yaml_list(node, "shows", &count, err)) ||
        !(chase->shows = sl_alloc(count, sizeof *chase->shows, err)))
        return false;
    for (; chase->show_count < count; chase->show_count++) {
        size_t i = chase->show_count;
        sl_chased_show *show = &chase->shows[i];
        if (!sl_name_ref_read(&show->name,
                              has_starts ? key_at(yaml, node, i) : sl_yaml_item(yaml, node, i),
                              "a show", err) ||
            !sl_yaml_copy(has_starts ? value_at(yaml, node, i) : NULL, "a start", show->start,
                          sizeof show->start, err))
            return false;
        if (!show->name.text[0] || (has_starts && !show->start[0]))
            return sl_fail(err, "line %d: shows: a name or a timecode is missing", show->name.line);
    }
    return count || sl_fail(err, "line %d: shows: it names none", sl_yaml_line(node));
}

/* A sound file counts from the venue file, as other paths do. */
static bool read_input(sl_chase_rules *chase, yaml_node_t *node, const char *path, sl_error *err)
{
    if (!sl_yaml_copy(node, "in", chase->input, sizeof chase->input, err))
        return false;
    size_t kind = strcspn(chase->input, ":");
    bool is_file = !chase->input[kind] && strcspn(chase->input, "./") < kind;
    return !is_file || sl_yaml_path(node, "in", path, chase->input, sizeof chase->input, err);
}

static bool read_chase(sl_zone_rules *zone, sl_yaml *yaml, yaml_node_t *node, const char *path,
                       sl_error *err)
{
    enum { IN, LTC, CHANNEL, DELAY, FREEWHEEL, DCS, SERVER, CODING, KEY_FILE, CA, OLD_TLS, SHOWS };
    static const char *const names[] = {"in",        "ltc", "channel", "delay",
                                        "freewheel", "dcs", "server",  "coding",
                                        "keys",      "ca",  "old_tls", "shows"};
    yaml_node_t *values[SL_COUNT(names)];
    sl_chase_rules *self = zone->chase = sl_alloc(1, sizeof *self, err);
    if (!self || !sl_yaml_fields(yaml, node, names, SL_COUNT(names), values, err) ||
        !sl_yaml_no_blanks(yaml, node, err))
        return false;
    self->line = sl_yaml_line(node);
    if (!values[IN])
        return sl_fail(err, "line %d: chase: name the signal's input, as in 'in: audio:device=USB'",
                       self->line);
    return read_input(self, values[IN], path, err) &&
           sl_yaml_copy(values[LTC], names[LTC], self->timecode, sizeof self->timecode, err) &&
           sl_yaml_int(values[CHANNEL], names[CHANNEL], 1, SL_MOST_CHANNELS, &self->channel, err) &&
           sl_yaml_copy(values[DELAY], names[DELAY], self->delay, sizeof self->delay, err) &&
           sl_yaml_copy(values[FREEWHEEL], names[FREEWHEEL], self->freewheel,
                        sizeof self->freewheel, err) &&
           sl_yaml_copy(values[DCS], names[DCS], self->dcs, sizeof self->dcs, err) &&
           sl_yaml_copy(values[SERVER], names[SERVER], self->server, sizeof self->server, err) &&
           sl_yaml_copy(values[CODING], names[CODING], self->coding, sizeof self->coding, err) &&
           sl_yaml_path(values[KEY_FILE], names[KEY_FILE], path, self->keys, sizeof self->keys,
                        err) &&
           sl_yaml_path(values[CA], names[CA], path, self->ca, sizeof self->ca, err) &&
           sl_yaml_bool(values[OLD_TLS], names[OLD_TLS], &self->old_tls, err) &&
           (!values[SHOWS] || read_chased_shows(self, yaml, values[SHOWS], err));
}

static bool read_outputs(sl_zone_rules *zone, sl_yaml *yaml, yaml_node_t *node, sl_error *err)
{
    bool is_list = node->type == YAML_SEQUENCE_NODE;
    size_t count = 1;
    if ((is_list && !sl_yaml_list(node, "outputs", &count, err)) ||
        !(zone->outputs = sl_alloc(count + 1, sizeof *zone->outputs, err)))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!sl_name_ref_read(&zone->outputs[zone->output_count++],
                              is_list ? sl_yaml_item(yaml, node, i) : node, "an output's label",
                              err))
            return false;
    return true;
}

/* What the values leave out stays as it is. */
static bool read_values(sl_zone_rules *zone, sl_yaml *yaml, yaml_node_t *const *values,
                        const char *path, sl_error *err)
{
    int trigger = (int)zone->trigger;
    int64_t priority = 0;
    bool ok =
        (!values[IDLE] || sl_name_ref_read(&zone->idle, values[IDLE], keys[IDLE], err)) &&
        read_ending(zone, values, err) &&
        sl_yaml_choice(values[TRIGGER], keys[TRIGGER], "ignore|restart|queue", &trigger, err) &&
        sl_yaml_int(values[PRIORITY], keys[PRIORITY], 0, HIGHEST_PRIORITY, &priority, err) &&
        (!values[OUTPUTS] || read_outputs(zone, yaml, values[OUTPUTS], err)) &&
        (!values[CHASE] || read_chase(zone, yaml, values[CHASE], path, err));
    zone->trigger = (sl_trigger_policy)trigger;
    zone->priority = (uint8_t)priority;
    return ok &&
           (!zone->chase || !zone->idle.text[0] ||
            sl_fail(err, "line %d: a zone that chases a signal has no idle show", zone->idle.line));
}

static bool read_name(sl_zone_rules *zones, size_t index, yaml_node_t *node, sl_error *err)
{
    static const char letters[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
    sl_zone_rules *zone = &zones[index];
    zone->line = sl_yaml_line(node);
    if (!sl_yaml_copy(node, "a zone's name", zone->name, sizeof zone->name, err))
        return false;
    if (!zone->name[0] || zone->name[strspn(zone->name, letters)])
        return sl_fail(err,
                       "line %d: a zone's name is made of A to Z, digits, '-' and '_', so that "
                       "every controller can send it",
                       zone->line);
    for (size_t i = 0; i < index; i++)
        if (strcasecmp(zones[i].name, zone->name) == 0)
            return sl_fail(err, "line %d: two zones are named '%s'", zone->line, zone->name);
    return true;
}

static bool read_zone(sl_zone_rules *zones, size_t index, sl_yaml *yaml, const yaml_node_t *all,
                      const char *path, sl_error *err)
{
    yaml_node_t *node = value_at(yaml, all, index);
    yaml_node_t *values[KEYS] = {0};
    sl_zone_rules *zone = &zones[index];
    bool is_blank = node->type == YAML_SCALAR_NODE && node->data.scalar.length == 0;
    if (!read_name(zones, index, key_at(yaml, all, index), err) ||
        (!is_blank && (!sl_yaml_fields(yaml, node, keys, KEYS, values, err) ||
                       !sl_yaml_no_blanks(yaml, node, err))))
        return false;
    if (values[IDLE] && zone->idle.text[0])
        return sl_fail(err, "line %d: idle: it is for the first zone, which has its own",
                       zone->idle.line);
    zone->number = index;
    zone->place = (uint8_t)index;
    return read_values(zone, yaml, values, path, err);
}

bool sl_zone_rules_read(sl_zone_rules **zones, size_t *count, sl_zone_rules *top, sl_yaml *yaml,
                        yaml_node_t *const common[SL_ZONE_KEY_COUNT], yaml_node_t *node,
                        const char *path, sl_error *err)
{
    yaml_node_t *values[KEYS] = {0};
    memcpy(values, common, SL_ZONE_KEY_COUNT * sizeof(yaml_node_t *));
    if (node && (node->type != YAML_MAPPING_NODE || pairs_in(node) == 0))
        return sl_fail(err, "line %d: zones are written 'NAME: {priority: 10}', or 'NAME: {}'",
                       sl_yaml_line(node));
    if (node && pairs_in(node) > SL_MOST_ZONES)
        return sl_fail(err, "line %d: there are %zu zones, and a venue has up to %d",
                       sl_yaml_line(node), pairs_in(node), SL_MOST_ZONES);
    if (node && values[CHASE])
        return sl_fail(err, "line %d: chase: put it in the zone that is to follow the signal",
                       sl_yaml_line(values[CHASE]));
    size_t wanted = node ? pairs_in(node) : 1;
    sl_zone_rules *all = *zones = sl_alloc(wanted, sizeof *all, err);
    if (!all)
        return false;
    *count = wanted;
    all[0] = (sl_zone_rules){"main", .fade = {SL_USUAL_FADE}};
    if (!read_values(all, yaml, values, path, err))
        return false;
    *top = (sl_zone_rules){.at_end = all->at_end, .fade = all->fade, .trigger = all->trigger};
    for (size_t i = 1; i < wanted; i++)
        all[i] = *top;
    for (size_t i = 0; node && i < wanted; i++)
        if (!read_zone(all, i, yaml, node, path, err))
            return false;
    return true;
}

void sl_zone_rules_free(sl_zone_rules *zone)
{
    if (zone->chase)
        free(zone->chase->shows);
    free(zone->chase);
    free(zone->outputs);
    free(zone->schedule.entries);
}

bool sl_chase_rules_same_signal(const sl_chase_rules *a, const sl_chase_rules *b)
{
    if (!a || !b)
        return a == b;
    return strcmp(a->input, b->input) == 0 && strcmp(a->timecode, b->timecode) == 0 &&
           strcmp(a->delay, b->delay) == 0 && strcmp(a->freewheel, b->freewheel) == 0 &&
           strcmp(a->dcs, b->dcs) == 0 && strcmp(a->server, b->server) == 0 &&
           strcmp(a->coding, b->coding) == 0 && strcmp(a->keys, b->keys) == 0 &&
           strcmp(a->ca, b->ca) == 0 && a->channel == b->channel && a->old_tls == b->old_tls;
}
