#include "engine/venue/rules.h"

#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "engine/settings.h"
#include "engine/venue/safe_yaml.h"
#include "engine/venue/schedule_yaml.h"
#include "formats/options/option.h"

enum {
    TIMEZONE,
    LOCATION,
    PLAYLISTS,
    IDLE,
    AT_END,
    FADE,
    SCHEDULE,
    CLOSED,
    RESUME,
    ARM_AT_START,
    CONTROL,
    SAFE
};

static const char *const keys[SL_RULES_KEY_COUNT] = {SL_RULES_KEYS};

static bool read_show_ref(sl_show_ref *ref, yaml_node_t *node, const char *key, sl_error *err)
{
    ref->line = node ? sl_yaml_line(node) : 0;
    return sl_yaml_copy(node, key, ref->text, sizeof ref->text, err);
}

static bool read_playlist(sl_show_list *list, sl_yaml *yaml, const yaml_node_pair_t *pair,
                          sl_error *err)
{
    const yaml_node_t *shows = yaml_document_get_node(&yaml->document, pair->value);
    bool ok = read_show_ref(&list->name, yaml_document_get_node(&yaml->document, pair->key),
                            "a playlist's name", err) &&
              sl_yaml_list(shows, "a playlist", &list->count, err) &&
              ((list->count && list->name.text[0]) ||
               sl_fail(err, "line %d: a playlist needs a name and a show", list->name.line)) &&
              (list->shows = sl_alloc(list->count, sizeof *list->shows, err));
    for (size_t i = 0; ok && i < list->count; i++)
        ok = read_show_ref(&list->shows[i], sl_yaml_item(yaml, shows, i), "a show", err);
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

static bool read_choice(yaml_node_t *const *values, size_t key, const char *choices, int *choice,
                        sl_error *err)
{
    const char *text = NULL;
    return sl_yaml_text(values[key], keys[key], &text, err) &&
           (!text || sl_parse_choice(text, choices, choice, err) ||
            sl_yaml_key_failed(values[key], keys[key], err));
}

static bool read_ending(sl_rules *rules, yaml_node_t *const *values, sl_error *err)
{
    sl_timebase base = SL_USUAL_TIMEBASE;
    int at_end = values[FADE] ? SL_END_FADE : SL_END_HOLD;
    const char *text = NULL;
    sl_samples fade = {0};
    if (!read_choice(values, AT_END, SL_END_ACTION_NAMES, &at_end, err) ||
        !sl_yaml_text(values[FADE], keys[FADE], &text, err))
        return false;
    if (text && !(sl_parse_time(text, base, &fade, err) &&
                  (at_end == SL_END_FADE || sl_fail(err, "it goes with 'at_end: fade'"))))
        return sl_yaml_key_failed(values[FADE], keys[FADE], err);
    rules->at_end = (sl_end_action)at_end;
    rules->fade =
        text ? SL_NANOS(sl_max(sl_nanos_of(fade, base.rate).ns, 1)) : SL_NANOS(SL_USUAL_FADE);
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
              read_show_ref(&rules->idle, values[IDLE], keys[IDLE], err) &&
              read_ending(rules, values, err) &&
              sl_safe_levels_read(&rules->safe, yaml, values[SAFE], err) &&
              sl_schedule_read(&rules->schedule, yaml, values[SCHEDULE], values[CLOSED],
                               values[LOCATION], err) &&
              read_choice(values, RESUME, "all|schedule", &resume, err) &&
              sl_yaml_bool(values[ARM_AT_START], keys[ARM_AT_START], &rules->arm_at_start, err) &&
              sl_access_read(&rules->access, yaml, values[CONTROL], path, err);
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
    sl_safe_levels_free(&rules->safe);
    sl_schedule_free(&rules->schedule);
    free(rules);
}
