#include "service/zone_set.h"

#include "service/zone_watch.h"

void sl_zone_set_free(sl_zone_set *set)
{
    while (set->count > 0)
        sl_zone_free(set->zones[--set->count]);
}

static void let_go(sl_zone *zone)
{
    sl_zone_host *host = zone->context->host;
    sl_move move = sl_zone_command(zone, (sl_command){SL_COMMAND_END, .overtakes = true});
    sl_zone_watch_end(zone, move.run);
    host->give(host, (sl_move){move.run, .ending = {SL_END_EMPTY, .since = move.run},
                               .zone = zone->rules->number});
}

/* Puts the zones in the order of the rules. Those that are new have no rules yet. */
static bool arrange(sl_zone_set *set, const sl_rules *rules, bool is_playing, sl_error *err)
{
    sl_zone *next[SL_MOST_ZONES] = {0};
    sl_zones kept = 0;
    for (size_t i = 0; i < rules->zone_count; i++) {
        for (size_t k = 0; k < set->count && (rules == set->rules || !rules->zones[i].is_new);
             k++) {
            if (set->zones[k]->rules->number != rules->zones[i].number)
                continue;
            next[i] = set->zones[k];
            kept |= sl_zone_bit(k);
        }
        if (next[i] || (next[i] = sl_zone_make(&set->context, err)))
            continue;
        while (i-- > 0)
            sl_zone_free(next[i]->rules ? NULL : next[i]);
        return false;
    }
    bool is_off = sl_zone_set_is_schedule_off(set);
    for (size_t k = 0; k < set->count; k++) {
        if (kept & sl_zone_bit(k))
            continue;
        set->past_starts += set->zones[k]->starts;
        if (is_playing)
            let_go(set->zones[k]);
        sl_zone_free(set->zones[k]);
    }
    for (set->count = 0; set->count < rules->zone_count; set->count++)
        (set->zones[set->count] = next[set->count])->autoplay.off = is_off;
    set->rules = rules;
    set->context.is_named = rules->has_zones;
    return true;
}

bool sl_zone_set_attach(sl_zone_set *set, sl_zone_host *host, const sl_rules *rules,
                        const sl_library *library, sl_error *err)
{
    set->context.host = host;
    set->context.library = library;
    set->deferred_count = 0;
    if (!arrange(set, rules, false, err))
        return false;
    for (size_t i = 0; i < set->count; i++)
        sl_zone_attach(set->zones[i], &rules->zones[i]);
    return true;
}

bool sl_zone_set_use(sl_zone_set *set, const sl_rules *rules, const sl_library *library,
                     sl_error *err)
{
    if (!arrange(set, rules, true, err))
        return false;
    set->context.library = library;
    for (size_t i = 0; i < set->count; i++)
        (set->zones[i]->rules ? sl_zone_use : sl_zone_attach)(set->zones[i], &rules->zones[i]);
    return true;
}

sl_zone *sl_zone_set_find(const sl_zone_set *set, const char *name, sl_error *err)
{
    const sl_zone_rules *rules = sl_rules_zone(set->rules, name, err);
    return rules ? set->zones[rules - set->rules->zones] : NULL;
}

void sl_zone_set_withdraw(sl_zone_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        sl_zone_withdraw(set->zones[i], SL_SAMPLES(-SL_NEVER));
}

bool sl_zone_set_is_playing(const sl_zone_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        if (set->zones[i]->playing)
            return true;
    return false;
}

bool sl_zone_set_take_changed(sl_zone_set *set)
{
    bool any = false;
    for (size_t i = 0; i < set->count; i++) {
        any |= set->zones[i]->changed;
        set->zones[i]->changed = false;
    }
    return any;
}
