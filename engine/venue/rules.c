#include "engine/venue/rules.h"

#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "engine/settings.h"
#include "engine/venue/safe_yaml.h"
#include "engine/venue/schedule_yaml.h"
#include "formats/options/option.h"

enum {
    ZONES = SL_ZONE_KEY_COUNT,
    TIMEZONE,
    LOCATION,
    PLAYLISTS,
    SCHEDULE,
    CLOSED,
    RESUME,
    ARM_AT_START,
    CONTROL,
    SAFE
};

enum { A_YEAR = 366 };

static const char *const keys[SL_RULES_KEY_COUNT] = {SL_RULES_KEYS};

static bool read_playlist(sl_show_list *list, sl_yaml *yaml, const yaml_node_pair_t *pair,
                          sl_error *err)
{
    const yaml_node_t *shows = yaml_document_get_node(&yaml->document, pair->value);
    bool ok = sl_name_ref_read(&list->name, yaml_document_get_node(&yaml->document, pair->key),
                               "a playlist's name", err) &&
              sl_yaml_list(shows, "a playlist", &list->count, err) &&
              ((list->count && list->name.text[0]) ||
               sl_fail(err, "line %d: a playlist needs a name and a show", list->name.line)) &&
              (list->shows = sl_alloc(list->count, sizeof *list->shows, err));
    for (size_t i = 0; ok && i < list->count; i++)
        ok = sl_name_ref_read(&list->shows[i], sl_yaml_item(yaml, shows, i), "a show", err);
    return ok;
}

static bool read_playlists(sl_rules *rules, sl_yaml *yaml, const yaml_node_t *node, sl_error *err)
{
    if (node->type != YAML_MAPPING_NODE)
        return sl_fail(err, "line %d: playlists are written 'NAME: [SHOW, SHOW]'",
                       sl_yaml_line(node));
    const yaml_node_pair_t *pairs = node->data.mapping.pairs.start;
    size_t count = (size_t)(node->data.mapping.pairs.top - pairs);
    if (!(rules->playlists = sl_alloc(count, sizeof *rules->playlists, err)))
        return false;
    for (size_t i = 0; i < count; i++) {
        sl_show_list *list = &rules->playlists[rules->playlist_count++];
        if (!read_playlist(list, yaml, &pairs[i], err))
            return false;
        for (size_t k = 0; k < i; k++)
            if (strcasecmp(rules->playlists[k].name.text, list->name.text) == 0)
                return sl_fail(err, "line %d: two playlists are named '%s'", list->name.line,
                               list->name.text);
    }
    return true;
}

const sl_zone_rules *sl_rules_zone(const sl_rules *rules, const char *name, sl_error *err)
{
    sl_hint hint = sl_hint_for(name);
    for (const sl_zone_rules *zone = rules->zones; zone < rules->zones + rules->zone_count;
         zone++) {
        if (!*name || strcasecmp(name, zone->name) == 0)
            return zone;
        sl_hint_offer(&hint, zone->name);
    }
    sl_misuse(err, "there is no zone '%s'; %s", name,
              rules->has_zones ? sl_hint_advice(&hint) : "the venue file has no 'zones'");
    return NULL;
}

/* Where a venue gains or loses its `zones`, the first goes on as the first. */
void sl_rules_keep_numbers(sl_rules *rules, const sl_rules *before)
{
    sl_zones kept = 0;
    sl_zones old = 0;
    for (size_t i = 0; i < before->zone_count; i++)
        old |= sl_zone_bit(before->zones[i].number);
    for (sl_zone_rules *zone = rules->zones; zone < rules->zones + rules->zone_count; zone++) {
        const sl_zone_rules *same = sl_rules_zone(before, zone->name, &(sl_error){0});
        if (!before->has_zones || !rules->has_zones)
            same = zone == rules->zones ? before->zones : NULL;
        zone->number = same ? same->number : SL_MOST_ZONES;
        zone->is_new = !same;
        kept |= same ? sl_zone_bit(same->number) : 0;
    }
    for (sl_zone_rules *zone = rules->zones; zone < rules->zones + rules->zone_count; zone++) {
        sl_zones spare = ~(kept | old) ? ~(kept | old) : ~kept;
        if (zone->is_new)
            kept |= sl_zone_bit(zone->number = sl_zones_take(&spare));
    }
}

static sl_occurrence next_start(const sl_start_walk *walk, size_t zone, sl_occurrence after)
{
    const sl_schedule *schedule = &walk->rules->zones[zone].schedule;
    int days =
        walk->last == SL_ANY_DAY ? A_YEAR : (int)(walk->last - sl_local_day(after.start)) + 1;
    sl_occurrence next =
        schedule->count ? sl_schedule_next(schedule, after, days) : (sl_occurrence){0};
    return next.entry && sl_local_day(next.start) <= walk->last ? next : (sl_occurrence){0};
}

sl_start_walk sl_start_walk_from(const sl_rules *rules, sl_nanos time, sl_day last)
{
    sl_start_walk walk = {rules, .last = last};
    for (size_t zone = 0; zone < rules->zone_count; zone++)
        walk.next[zone] = next_start(&walk, zone, (sl_occurrence){.start = time});
    return walk;
}

sl_occurrence sl_start_walk_next(sl_start_walk *walk)
{
    size_t first = 0;
    for (size_t zone = 1; zone < walk->rules->zone_count; zone++)
        if (walk->next[zone].entry &&
            (!walk->next[first].entry || walk->next[zone].start.ns < walk->next[first].start.ns))
            first = zone;
    sl_occurrence next = walk->next[first];
    if (next.entry)
        walk->next[first] = next_start(walk, first, next);
    return next;
}

static bool deal_out_schedule(sl_rules *rules, sl_error *err)
{
    const sl_schedule *all = &rules->schedule;
    for (sl_zone_rules *zone = rules->zones; zone < rules->zones + rules->zone_count; zone++) {
        zone->schedule = (sl_schedule){sl_alloc(all->count, sizeof *all->entries, err),
                                       .closed = all->closed, .place = all->place};
        if (!zone->schedule.entries)
            return false;
    }
    for (const sl_schedule_entry *entry = all->entries; entry < all->entries + all->count;
         entry++) {
        const sl_zone_rules *zone = sl_rules_zone(rules, entry->zone, err);
        if (!zone || !(!zone->chase || sl_fail(err, "'%s' chases a signal", zone->name)))
            return sl_fail_at(err, "line %d", entry->line);
        sl_schedule *own = &rules->zones[zone - rules->zones].schedule;
        own->entries[own->count] = *entry;
        memcpy(own->entries[own->count++].zone, zone->name, sizeof zone->name);
    }
    return true;
}

static bool check_zones_of_commands(const sl_rules *rules, sl_error *err)
{
    const sl_remote_access *remote = &rules->access.remote;
    for (size_t i = 0; i < rules->schedule.command_count; i++)
        if (!sl_rules_zone(rules, rules->schedule.commands[i].zone, err))
            return sl_fail_at(err, "line %d", rules->schedule.commands[i].line);
    for (size_t i = 0; i < remote->trigger_count; i++)
        if (!sl_rules_zone(rules, remote->triggers[i].request.zone, err))
            return sl_fail_at(err, "line %d", remote->triggers[i].line);
    return true;
}

static bool read_zones(sl_rules *rules, sl_yaml *yaml, yaml_node_t *const *values, const char *path,
                       sl_error *err)
{
    sl_zone_rules common;
    rules->has_zones = values[ZONES] != NULL;
    if (!sl_zone_rules_read(&rules->zones, &rules->zone_count, &common, yaml, values, values[ZONES],
                            path, err))
        return false;
    rules->at_end = common.at_end;
    rules->fade = common.fade;
    return true;
}

sl_rules *sl_rules_read(sl_yaml *yaml, yaml_node_t *const values[SL_RULES_KEY_COUNT],
                        const char *path, sl_error *err)
{
    sl_rules *rules = sl_alloc(1, sizeof *rules, err);
    int resume = 0;
    bool ok = rules &&
              sl_yaml_copy(values[TIMEZONE], keys[TIMEZONE], rules->timezone,
                           sizeof rules->timezone, err) &&
              (!values[TIMEZONE] || sl_zone_is_known(rules->timezone, err) ||
               sl_yaml_key_failed(values[TIMEZONE], keys[TIMEZONE], err)) &&
              (!values[PLAYLISTS] || read_playlists(rules, yaml, values[PLAYLISTS], err)) &&
              read_zones(rules, yaml, values, path, err) &&
              sl_safe_levels_read(&rules->safe, yaml, values[SAFE], err) &&
              sl_schedule_read(&rules->schedule, yaml, values[SCHEDULE], values[CLOSED],
                               values[LOCATION], err) &&
              sl_yaml_choice(values[RESUME], keys[RESUME], "all|schedule", &resume, err) &&
              sl_yaml_bool(values[ARM_AT_START], keys[ARM_AT_START], &rules->arm_at_start, err) &&
              sl_access_read(&rules->access, yaml, values[CONTROL], path, err) &&
              deal_out_schedule(rules, err) && check_zones_of_commands(rules, err);
    if (!ok) {
        sl_rules_free(rules);
        return NULL;
    }
    rules->resumes_schedule_only = resume != 0;
    return rules;
}

void sl_rules_free(sl_rules *rules)
{
    if (!rules)
        return;
    for (size_t i = 0; i < rules->playlist_count; i++)
        free(rules->playlists[i].shows);
    free(rules->playlists);
    for (size_t i = 0; i < rules->zone_count; i++)
        sl_zone_rules_free(&rules->zones[i]);
    free(rules->zones);
    sl_safe_levels_free(&rules->safe);
    sl_schedule_free(&rules->schedule);
    free(rules);
}
