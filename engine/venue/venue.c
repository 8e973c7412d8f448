#include "engine/venue/venue.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "engine/ptp/ptp.h"
#include "formats/media/yaml_reader.h"

enum { LONGEST_VALUE = 2000 };

enum {
    OUTPUTS,
    OUT,
    CLOCK,
    REFERENCE,
    GROUP,
    ARM_DELAY,
    LEAD_IN,
    OUTPUT_OFFSET,
    SCREEN_OFFSET,
    PLUGINS,
    CONTROLLERS,
    RECORD,
    RULES,
    KEYS = RULES + SL_RULES_KEY_COUNT
};

static const char *const venue_keys[KEYS] = {
    "outputs",       "out",           "clock",   "reference",   "group",  "arm_delay",  "lead_in",
    "output_offset", "screen_offset", "plugins", "controllers", "record", SL_RULES_KEYS};

sl_spec *sl_venue_add_output(sl_venue *venue, sl_error *err)
{
    sl_spec *outputs = sl_grow(venue->outputs, venue->output_count, sizeof *outputs, err);
    if (!outputs)
        return NULL;
    venue->outputs = outputs;
    return &outputs[venue->output_count++];
}

static size_t items_in(const yaml_node_t *node)
{
    bool list = node->type == YAML_SEQUENCE_NODE;
    return list ? (size_t)(node->data.sequence.items.top - node->data.sequence.items.start) : 1;
}

static yaml_node_t *item_of(sl_yaml *yaml, yaml_node_t *node, size_t index)
{
    return node->type == YAML_SEQUENCE_NODE ? sl_yaml_item(yaml, node, index) : node;
}

/* A value, a list or a list of lists, as the command line would have it: joined by '+'. */
static bool flatten(sl_yaml *yaml, yaml_node_t *node, const char *key, char *value, sl_error *err)
{
    value[0] = '\0';
    for (size_t i = 0; i < items_in(node); i++) {
        yaml_node_t *item = item_of(yaml, node, i);
        for (size_t j = 0; j < items_in(item); j++) {
            const char *text = NULL;
            if (!sl_yaml_text(item_of(yaml, item, j), key, &text, err))
                return false;
            if (strlen(value) + strlen(text) + 2 > LONGEST_VALUE)
                return sl_fail(err, "line %d: %s: it is too long", sl_yaml_line(node), key);
            sl_append(value, LONGEST_VALUE, "%s%s", *value ? "+" : "", text);
        }
    }
    return true;
}

static bool add_mask(sl_yaml *yaml, yaml_node_t *node, sl_spec *spec, sl_error *err)
{
    static const char *const keys[] = {"points", "level", "name"};
    yaml_node_t *values[SL_COUNT(keys)] = {node};
    char value[LONGEST_VALUE + 64];
    const char *level = NULL;
    if (node->type == YAML_MAPPING_NODE &&
        !sl_yaml_fields(yaml, node, keys, SL_COUNT(keys), values, err))
        return false;
    if (!values[0])
        return sl_fail(err, "line %d: a mask needs 'points'", sl_yaml_line(node));
    if (!flatten(yaml, values[0], "mask", value, err) ||
        !sl_yaml_text(values[1], "level", &level, err))
        return false;
    if (level)
        sl_append(value, sizeof value, "@%s", level);
    return sl_spec_add(spec, "mask", value, sl_yaml_line(node), err);
}

static bool add_setting(sl_yaml *yaml, const char *key, yaml_node_t *node, sl_spec *spec,
                        sl_error *err)
{
    char value[LONGEST_VALUE];
    if (strcasecmp(key, "mask") == 0)
        return add_mask(yaml, node, spec, err);
    if (strcasecmp(key, "masks") == 0) {
        for (size_t i = 0; i < items_in(node); i++)
            if (!add_mask(yaml, item_of(yaml, node, i), spec, err))
                return false;
        return true;
    }
    const char *listed = strcasecmp(key, "routes") == 0 ? "route" : NULL;
    if (strcasecmp(key, "patch") == 0)
        listed = "patch";
    for (size_t i = 0; listed && i < items_in(node); i++)
        if (!flatten(yaml, item_of(yaml, node, i), key, value, err) ||
            !sl_spec_add(spec, listed, value, sl_yaml_line(item_of(yaml, node, i)), err))
            return false;
    if (listed)
        return true;
    if (!flatten(yaml, node, key, value, err))
        return false;
    if (strcasecmp(key, "kind") != 0)
        return sl_spec_add(spec, key, value, sl_yaml_line(node), err);
    if (spec->kind[0])
        return sl_fail(err, "line %d: the output's kind is given twice", sl_yaml_line(node));
    sl_copy_name(spec->kind, sizeof spec->kind, value);
    for (char *at = spec->kind; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return true;
}

static bool read_pair(sl_yaml *yaml, const yaml_node_pair_t *pair, const char **key,
                      yaml_node_t **value, sl_error *err)
{
    *value = yaml_document_get_node(&yaml->document, pair->value);
    return sl_yaml_text(yaml_document_get_node(&yaml->document, pair->key), "a key", key, err);
}

static bool add_settings(sl_yaml *yaml, const yaml_node_t *mapping, sl_spec *spec, sl_error *err)
{
    for (const yaml_node_pair_t *pair = mapping->data.mapping.pairs.start;
         pair < mapping->data.mapping.pairs.top; pair++) {
        const char *key = NULL;
        yaml_node_t *value = NULL;
        if (!read_pair(yaml, pair, &key, &value, err) || !add_setting(yaml, key, value, spec, err))
            return false;
    }
    return spec->kind[0] || sl_fail(err, "line %d: an output needs a 'kind', such as sacn or idn",
                                    sl_yaml_line(mapping));
}

/* An output is "idn:to=...", {kind: idn, to: ...} or {idn: {to: ...}}. */
static bool read_output(sl_yaml *yaml, yaml_node_t *node, sl_spec *spec, sl_error *err)
{
    const char *text = NULL;
    spec->line = sl_yaml_line(node);
    if (node->type != YAML_MAPPING_NODE)
        return sl_yaml_text(node, "an output", &text, err) &&
               (sl_spec_parse(spec, text, err) || sl_yaml_failed(node, err));
    const yaml_node_pair_t *pairs = node->data.mapping.pairs.start;
    if (node->data.mapping.pairs.top - pairs != 1)
        return add_settings(yaml, node, spec, err);
    yaml_node_t *value = NULL;
    const char *kind = NULL;
    if (!read_pair(yaml, pairs, &kind, &value, err))
        return false;
    if (strcasecmp(kind, "kind") == 0)
        return add_settings(yaml, node, spec, err);
    sl_copy_name(spec->kind, sizeof spec->kind, kind);
    if (value->type == YAML_MAPPING_NODE)
        return add_settings(yaml, value, spec, err);
    char whole[LONGEST_VALUE];
    if (!sl_yaml_text(value, kind, &text, err))
        return false;
    sl_format(whole, sizeof whole, "%s:%s", spec->kind, text);
    return sl_spec_parse(spec, whole, err) || sl_yaml_failed(node, err);
}

static bool read_outputs(sl_yaml *yaml, const yaml_node_t *list, sl_venue *venue, const char *path,
                         sl_error *err)
{
    size_t count = 0;
    if (!sl_yaml_list(list, "outputs", &count, err))
        return false;
    for (size_t i = 0; i < count; i++) {
        sl_spec *spec = sl_venue_add_output(venue, err);
        if (!spec || !read_output(yaml, sl_yaml_item(yaml, list, i), spec, err))
            return false;
        spec->file = path;
    }
    return true;
}

static bool read_inputs(sl_yaml *yaml, yaml_node_t *node, sl_venue *venue, const char *path,
                        sl_error *err)
{
    size_t count = node ? items_in(node) : 0;
    if (count && !(venue->inputs = sl_alloc(count, sizeof(sl_spec), err)))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!read_output(yaml, item_of(yaml, node, i), &venue->inputs[venue->input_count++], err))
            return false;
    for (size_t i = 0; i < count; i++)
        venue->inputs[i].file = path;
    return true;
}

static bool is_time(const char *text, sl_error *err)
{
    return sl_parse_offset(text, SL_USUAL_TIMEBASE, &(sl_samples){0}, err);
}

static bool read_text(yaml_node_t *node, const char *key, bool (*check)(const char *, sl_error *),
                      char **copy, sl_error *err)
{
    const char *text = NULL;
    if (!sl_yaml_text(node, key, &text, err))
        return false;
    if (text && check && !check(text, err))
        return sl_fail_at(err, "line %d: %s", sl_yaml_line(node), key);
    return !text || (*copy = sl_duplicate(text, err));
}

static bool read_plugins(sl_yaml *yaml, yaml_node_t *node, sl_venue *venue, const char *path,
                         sl_error *err)
{
    for (size_t i = 0; node && i < items_in(node); i++) {
        char file[PATH_MAX];
        yaml_node_t *item = item_of(yaml, node, i);
        if (!sl_yaml_path(item, "a plug-in", path, file, sizeof file, err))
            return false;
        if (!sl_venue_add_plugin(venue, file, err))
            return sl_yaml_failed(item, err);
    }
    return true;
}

bool sl_venue_add_controllers(sl_venue *venue, const char *path, const char *iface, sl_error *err)
{
    return sl_controllers_add(&venue->controllers, path, iface, &venue->outputs,
                              &venue->output_count, err) &&
           sl_file_set_add(&venue->files, path, err);
}

static bool read_controllers(sl_yaml *yaml, yaml_node_t *node, sl_venue *venue, const char *path,
                             sl_error *err)
{
    static const char *const keys[] = {"file", "iface"};
    yaml_node_t *values[SL_COUNT(keys)] = {node};
    const char *iface = NULL;
    char file[PATH_MAX];
    if (node && node->type == YAML_MAPPING_NODE &&
        !sl_yaml_fields(yaml, node, keys, SL_COUNT(keys), values, err))
        return false;
    return !node ||
           ((values[0] ||
             sl_fail(err, "line %d: controllers needs a 'file'", sl_yaml_line(node))) &&
            sl_yaml_path(values[0], "controllers", path, file, sizeof file, err) &&
            sl_yaml_text(values[1], keys[1], &iface, err) &&
            (sl_venue_add_controllers(venue, file, iface, err) || sl_yaml_failed(node, err)));
}

static bool is_empty(const yaml_node_t *node)
{
    return node->type == YAML_SCALAR_NODE ? node->data.scalar.length == 0 : items_in(node) == 0;
}

bool sl_venue_read(sl_venue *venue, const char *path, sl_error *err)
{
    const char *const *keys = venue_keys;
    yaml_node_t *values[KEYS];
    sl_yaml yaml = {0};
    const yaml_node_t *root = sl_yaml_load(&yaml, path, err);
    bool ok = root && sl_file_set_add(&venue->files, path, err) &&
              sl_yaml_fields(&yaml, root, keys, KEYS, values, err) &&
              read_outputs(&yaml, values[OUTPUTS], venue, path, err) &&
              read_outputs(&yaml, values[OUT], venue, path, err) &&
              read_text(values[CLOCK], keys[CLOCK], sl_clock_is_known, &venue->clock, err) &&
              read_text(values[REFERENCE], keys[REFERENCE], sl_ptp_check, &venue->reference, err) &&
              read_text(values[GROUP], keys[GROUP], NULL, &venue->group, err) &&
              read_text(values[ARM_DELAY], keys[ARM_DELAY], is_time, &venue->arm_delay, err) &&
              read_text(values[LEAD_IN], keys[LEAD_IN], is_time, &venue->lead_in, err) &&
              read_text(values[OUTPUT_OFFSET], keys[OUTPUT_OFFSET], is_time, &venue->output_offset,
                        err) &&
              read_text(values[SCREEN_OFFSET], keys[SCREEN_OFFSET], is_time, &venue->screen_offset,
                        err) &&
              read_controllers(&yaml, values[CONTROLLERS], venue, path, err) &&
              read_inputs(&yaml, values[RECORD], venue, path, err) &&
              read_plugins(&yaml, values[PLUGINS], venue, path, err) &&
              (venue->rules = sl_rules_read(&yaml, values + RULES, path, err));
    for (size_t i = 0; ok && i < KEYS; i++)
        venue->given |= (uint64_t)(values[i] && !is_empty(values[i])) << i;
    venue->path = path;
    sl_yaml_free(&yaml);
    if (!ok)
        err->kind = SL_ERROR_FAILED;
    return ok || sl_fail_at(err, "%s", path);
}

static bool uses(sl_venue_use use, size_t key)
{
    const char *name = venue_keys[key];
    use = use == SL_VENUE_SERVED_IN_GROUP ? SL_VENUE_SERVED : use;
    if (key >= RECORD)
        return use == SL_VENUE_SERVED || strcmp(name, "at_end") == 0 || strcmp(name, "fade") == 0 ||
               strcmp(name, "safe") == 0;
    switch (use) {
    case SL_VENUE_RENDERED:
        return key != CLOCK && key != REFERENCE && key != GROUP && key != ARM_DELAY;
    case SL_VENUE_FOLLOWED:
        return key != CLOCK && key != GROUP && key != LEAD_IN;
    case SL_VENUE_SERVED:
        return key != LEAD_IN;
    default:
        return true;
    }
}

static bool is_standby(const sl_spec *spec)
{
    const char *text = spec->plugin ? NULL : sl_spec_value(spec, "standby");
    bool on = false;
    return text && sl_parse_bool(text, &on, &(sl_error){0}) && on;
}

void sl_venue_warn_of_unused(const sl_venue *venue, sl_venue_use use, const sl_log *log)
{
    static const char *const commands[] = {"play", "render", "follow", "serve", "serve"};
    char list[400] = "";
    sl_controllers_warn(&venue->controllers, use != SL_VENUE_RENDERED, log);
    int64_t count = 0;
    for (size_t key = 0; key < KEYS; key++)
        if (venue->given >> key & 1 && !uses(use, key))
            sl_append(list, sizeof list, "%s'%s'", count++ ? ", " : "", venue_keys[key]);
    if (count)
        sl_warn(log, "%s: %s does not use the key%s %s", venue->path, commands[use],
                sl_plural(count), list);
    for (size_t i = 0; use == SL_VENUE_SERVED && i < venue->output_count; i++)
        if (is_standby(&venue->outputs[i]))
            sl_warn(log,
                    "output %zu, %s: a standby must be in step with the first player, and without "
                    "a group serve is not, so it may take over while that one is well",
                    i + 1, venue->outputs[i].kind);
    for (size_t i = 0; use < SL_VENUE_SERVED && i < venue->output_count; i++)
        if (sl_spec_common(&venue->outputs[i], "zone"))
            sl_warn(log, "output %zu, %s: %s does not use zone=", i + 1, venue->outputs[i].kind,
                    commands[use]);
}

static void fill(const char **setting, const char *value)
{
    if (!*setting)
        *setting = value;
}

void sl_venue_apply(sl_venue *venue, sl_settings *settings)
{
    settings->inputs = venue->files;
    settings->lights.channels = venue->controllers.map.channels;
    for (size_t i = 0; i < venue->output_count; i++)
        sl_plugins_bind(venue->plugins, &venue->outputs[i]);
    settings->outputs = venue->outputs;
    settings->output_count = venue->output_count;
    if (venue->rules) {
        settings->lights.action = venue->rules->at_end;
        settings->lights.fade = venue->rules->fade;
        settings->lights.safe = &venue->rules->safe;
    }
    fill(&settings->sync.clock, venue->clock);
    fill(&settings->sync.reference, venue->reference);
    fill(&settings->sync.group, venue->group);
    fill(&settings->timing.arm_delay, venue->arm_delay);
    fill(&settings->timing.lead_in, venue->lead_in);
    fill(&settings->timing.output_offset, venue->output_offset);
    fill(&settings->timing.screen_offset, venue->screen_offset);
}

void sl_venue_free(sl_venue *venue)
{
    for (size_t i = 0; i < venue->output_count; i++)
        sl_spec_free(&venue->outputs[i]);
    free(venue->outputs);
    for (size_t i = 0; i < venue->input_count; i++)
        sl_spec_free(&venue->inputs[i]);
    free(venue->inputs);
    sl_controllers_free(&venue->controllers);
    free(venue->clock);
    free(venue->reference);
    free(venue->group);
    free(venue->arm_delay);
    free(venue->lead_in);
    free(venue->output_offset);
    free(venue->screen_offset);
    sl_plugins_free(venue->plugins);
    sl_file_set_free(&venue->files);
    sl_rules_free(venue->rules);
    *venue = (sl_venue){0};
}

bool sl_venue_add_plugin(sl_venue *venue, const char *path, sl_error *err)
{
    return sl_plugins_load(&venue->plugins, path, err) && sl_file_set_add(&venue->files, path, err);
}
