#include "timeline/deck_set.h"

static sl_decks decks_of(sl_zones zones)
{
    sl_decks decks = 0;
    while (zones)
        decks |= UINT64_C(3) << sl_deck_of(sl_zones_take(&zones), false);
    return decks;
}

static size_t first_deck(const sl_deck_set *set)
{
    return sl_deck_of(set->route.timing, false);
}

static void wake_decks(sl_deck_set *set, sl_decks decks)
{
    for (sl_decks asleep = decks & ~set->awake; asleep;) {
        size_t deck = sl_decks_take(&asleep);
        set->decks[deck].scheduler.run = set->run;
        set->alarms[deck].n = SL_NEVER;
    }
    set->awake |= decks;
}

void sl_deck_set_wake(sl_deck_set *set, sl_zones zones)
{
    wake_decks(set, decks_of(zones & set->used));
}

static void use_zone(sl_deck_set *set, size_t zone)
{
    const sl_deck_set_config *config = &set->config;
    for (int is_outgoing = 0; is_outgoing < 2; is_outgoing++) {
        sl_scheduler *scheduler = &set->decks[sl_deck_of(zone, is_outgoing)].scheduler;
        sl_scheduler_init(scheduler, &config->transports[zone], config->selection,
                          config->chunk_source, set->run);
        scheduler->output = config->output;
        scheduler->ignores_master = config->ignores_master;
        scheduler->is_outgoing = scheduler->released = is_outgoing;
    }
    set->used |= sl_zone_bit(zone);
}

sl_zones sl_deck_set_route(sl_deck_set *set, sl_zone_route route)
{
    sl_zones changed = route.heard ^ set->route.heard;
    if (route.timing != set->route.timing || route.is_zoned != set->route.is_zoned)
        changed = SL_ALL_ZONES;
    for (sl_zones fresh = (route.heard | sl_zone_bit(route.timing)) & ~set->used; fresh;)
        use_zone(set, sl_zones_take(&fresh));
    set->route = route;
    sl_deck_set_wake(set, changed);
    return changed;
}

void sl_deck_set_init(sl_deck_set *set, const sl_deck_set_config *config, sl_zone_route route,
                      sl_samples run)
{
    set->config = *config;
    set->run = run;
    set->first_alarm.n = SL_NEVER;
    for (size_t deck = 0; deck < SL_MOST_DECKS; deck++)
        set->alarms[deck].n = SL_NEVER;
    sl_exclusive_init(&set->exclusive, config->exclusive_kinds, config->selection);
    sl_deck_set_route(set, route);
    sl_deck_set_wake(set, SL_ALL_ZONES);
}

bool sl_deck_set_override(sl_deck_set *set, size_t zone, sl_overrides overrides)
{
    if (sl_overrides_equal(&overrides, &set->overrides[zone]))
        return false;
    set->overrides[zone] = overrides;
    sl_deck_set_wake(set, sl_zone_bit(zone));
    return true;
}

bool sl_deck_set_is_closing(const sl_deck_set *set)
{
    return set->overrides[set->route.timing].leaving ||
           sl_move_closes(sl_transport_segment(set->config.transports, set->run).move);
}

static void wake_those_that_are_due(sl_deck_set *set)
{
    if (set->run.n < set->first_alarm.n)
        return;
    set->first_alarm.n = SL_NEVER;
    for (size_t deck = 0; deck < SL_MOST_DECKS; deck++) {
        if (set->alarms[deck].n <= set->run.n)
            wake_decks(set, sl_deck_bit(deck));
        set->first_alarm.n = sl_min(set->first_alarm.n, set->alarms[deck].n);
    }
}

/* Zone 0 closes by its own move, unless the output does not hear it. */
static void give_overrides(sl_deck_set *set, size_t deck, bool closes)
{
    size_t zone = deck / 2;
    sl_overrides *overrides = &set->decks[deck].scheduler.overrides;
    *overrides = set->overrides[zone];
    overrides->excluded = !(set->route.heard & sl_zone_bit(zone));
    overrides->leaving |= closes && (zone != 0 || overrides->excluded);
}

/* Joins the cycles of the decks that are awake. */
static sl_cycle *link_cycles(sl_deck_set *set)
{
    sl_cycle *first = &set->decks[first_deck(set)].cycle;
    sl_cycle *last = first;
    for (sl_decks decks = set->awake; decks;) {
        size_t deck = sl_decks_take(&decks);
        sl_cycle *cycle = &set->decks[deck].cycle;
        cycle->zone = deck / 2;
        cycle->is_zoned = set->route.is_zoned;
        cycle->moved = set->moved ? set->moved : SL_ALL_ZONES;
        if (cycle != first) {
            last->next = cycle;
            last = cycle;
        }
    }
    return first;
}

static void let_decks_sleep(sl_deck_set *set)
{
    for (sl_decks decks = set->awake & ~sl_deck_bit(first_deck(set)); decks;) {
        size_t deck = sl_decks_take(&decks);
        sl_samples quiet_until = set->decks[deck].scheduler.quiet_until;
        if (quiet_until.n <= set->run.n)
            continue;
        set->awake &= ~sl_deck_bit(deck);
        set->alarms[deck] = quiet_until;
        set->first_alarm.n = sl_min(set->first_alarm.n, quiet_until.n);
    }
}

static void choose_exclusive(sl_deck_set *set, sl_cycle *first)
{
    const sl_cycle *owner = sl_exclusive_choose(&set->exclusive, first);
    size_t zone = owner ? owner->zone : 0;
    first->exclusive = sl_exclusive_cycle(
        &set->exclusive, first, owner, owner ? &set->decks[sl_cycle_deck(owner)].scheduler : NULL,
        owner && set->overrides[zone].signal_lost);
}

const sl_cycle *sl_deck_set_next(sl_deck_set *set, sl_samples until)
{
    bool closes = false;
    if (set->used != 1) {
        sl_segment closer = sl_transport_segment(set->config.transports, set->run);
        closes = sl_move_closes(closer.move);
        until.n = sl_min(until.n, closer.end.n);
    }
    sl_deck_set_wake(set, closes ? SL_ALL_ZONES : 0);
    wake_those_that_are_due(set);
    until.n = sl_min(until.n, set->first_alarm.n);
    for (sl_decks decks = set->awake; decks;) {
        size_t number = sl_decks_take(&decks);
        sl_deck *deck = &set->decks[number];
        give_overrides(set, number, closes);
        sl_scheduler_begin(&deck->scheduler, until, &deck->cycle);
        until = deck->cycle.end;
    }
    for (sl_decks decks = set->awake; decks;) {
        sl_deck *deck = &set->decks[sl_decks_take(&decks)];
        sl_scheduler_take(&deck->scheduler, until, &deck->cycle);
    }
    sl_cycle *first = link_cycles(set);
    if (set->config.exclusive_kinds)
        choose_exclusive(set, first);
    set->run = until;
    set->moved = 0;
    let_decks_sleep(set);
    return first;
}

void sl_deck_set_interrupt(sl_deck_set *set, sl_samples run)
{
    set->run.n = sl_max(set->run.n, run.n);
    set->moved = SL_ALL_ZONES;
    sl_deck_set_wake(set, SL_ALL_ZONES);
    for (sl_decks decks = set->awake; decks;)
        sl_scheduler_interrupt(&set->decks[sl_decks_take(&decks)].scheduler, set->run);
}

void sl_deck_set_rewind(sl_deck_set *set, sl_zones moved, sl_samples run)
{
    assert(run.n <= set->run.n);
    sl_deck_set_wake(set, moved);
    for (sl_decks asleep = decks_of(set->used) & ~set->awake; asleep;) {
        size_t deck = sl_decks_take(&asleep);
        if (set->decks[deck].scheduler.run.n > run.n)
            wake_decks(set, sl_deck_bit(deck));
    }
    set->run = run;
    set->moved |= moved;
    for (sl_decks decks = set->awake; decks;)
        sl_scheduler_rewind(&set->decks[sl_decks_take(&decks)].scheduler, run);
}

const sl_cycle *sl_deck_set_recall(sl_deck_set *set)
{
    for (sl_decks decks = set->awake; decks;) {
        sl_deck *deck = &set->decks[sl_decks_take(&decks)];
        sl_scheduler_rewind(&deck->scheduler, set->run); /* it may have woken since */
        sl_scheduler_recall(&deck->scheduler, &deck->cycle);
    }
    return link_cycles(set);
}

void sl_deck_set_release(sl_deck_set *set)
{
    for (size_t deck = 0; deck < SL_MOST_DECKS; deck++)
        sl_scheduler_release(&set->decks[deck].scheduler);
}
