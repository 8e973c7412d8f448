#include "outputs/dmx/state.h"

#include <stdlib.h>

sl_universe *sl_dmx_state_find(const sl_dmx_state *state, uint16_t number)
{
    const sl_dmx_page *page = state->pages[number / SL_DMX_PAGE];
    return page ? page->universes[number % SL_DMX_PAGE] : NULL;
}

/* The link that a new universe of that number belongs in. */
static sl_universe *_Atomic *link_for(sl_dmx_state *state, uint16_t number)
{
    for (int below = number - 1; below >= 0; below--) {
        sl_universe *before = sl_dmx_state_find(state, (uint16_t)below);
        if (before)
            return &before->next;
    }
    return &state->first;
}

sl_universe *sl_dmx_state_add_universe(sl_dmx_state *state, uint16_t number, sl_error *err)
{
    const sl_dmx_state_config *config = &state->config;
    sl_dmx_page *_Atomic *page = &state->pages[number / SL_DMX_PAGE];
    sl_universe *universe = sl_dmx_state_find(state, number);
    if (universe)
        return universe;
    if (!*page)
        *page = sl_alloc_resident(1, sizeof(sl_dmx_page), err);
    if (!*page || !(universe = sl_universe_make(number, config->own_size, err)))
        return NULL;
    if (config->added && !config->added(config->context, universe, err)) {
        sl_universe_free(universe);
        return NULL;
    }
    sl_universe *_Atomic *link = link_for(state, number);
    universe->next = *link;
    (*page)->universes[number % SL_DMX_PAGE] = universe;
    *link = universe;
    state->count++;
    return universe;
}

static bool follows(const sl_dmx_state *state, uint16_t number)
{
    return !state->config.only || sl_numbers_has(state->config.only, number);
}

static bool add_lane(sl_dmx_state *state, uint16_t number, sl_decks decks, int lane, sl_error *err)
{
    if (!follows(state, number))
        return true;
    sl_universe *universe = sl_dmx_state_add_universe(state, number, err);
    while (universe && decks)
        if (!sl_dmx_sources_add(&universe->sources, sl_decks_take(&decks), lane, err))
            return false;
    return universe != NULL;
}

static uint16_t universe_of(int64_t channel)
{
    return (uint16_t)(channel / SL_DMX_SLOTS + 1);
}

bool sl_dmx_state_add(sl_dmx_state *state, const sl_selection *selection, sl_error *err)
{
    for (size_t i = 0; i < selection->count; i++) {
        const sl_track *track = selection->tracks[i].track;
        int lane = selection->tracks[i].lane;
        for (size_t a = 0; track->kind == SL_KIND_DMX && a < track->address_count; a++) {
            uint16_t first = (uint16_t)track->addresses[a];
            uint16_t last = first;
            sl_channel_span span = sl_track_channels(track, first);
            if (state->config.by_channel && span.end == 0)
                continue;
            if (state->config.by_channel) {
                first = universe_of(span.first);
                last = universe_of(span.end - 1);
            }
            if (!add_lane(state, first, selection->decks, lane, err) ||
                !add_lane(state, last, selection->decks, lane, err))
                return false;
        }
    }
    return true;
}

bool sl_dmx_state_add_safe(sl_dmx_state *state, const sl_safe_levels *safe, sl_error *err)
{
    for (size_t i = 0; safe && i < safe->count; i++)
        if (follows(state, safe->rules[i].universe) &&
            !sl_dmx_state_add_universe(state, safe->rules[i].universe, err))
            return false;
    return true;
}

bool sl_dmx_state_init(sl_dmx_state *state, const sl_dmx_state_config *config,
                       const sl_selection *selection, sl_error *err)
{
    *state = (sl_dmx_state){.next_fade = {SL_NEVER}};
    if (config)
        state->config = *config;
    state->conditions.start_code = state->config.start_code;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++) {
        state->shown[zone].action = SL_END_EMPTY;
        state->conditions.zones[zone] =
            (sl_dmx_zone){.lights = SL_FULL, .level = SL_FULL, .cover = SL_FULL, .faded = SL_FULL};
    }
    return sl_dmx_state_add(state, selection, err);
}

void sl_dmx_state_free(sl_dmx_state *state)
{
    for (sl_universe *universe = state->first, *next; universe; universe = next) {
        next = universe->next;
        sl_universe_free(universe);
    }
    for (size_t i = 0; i < SL_COUNT(state->pages); i++)
        free(state->pages[i]);
    *state = (sl_dmx_state){0};
}

/* Notes what a zone's cycle says, and what has to be done about it. */
static void take_cycle(sl_dmx_state *state, const sl_cycle *cycle, sl_dmx_walk *walk)
{
    sl_zones zone = sl_zone_bit(cycle->zone);
    walk->jumps |= cycle->jump ? sl_deck_bit(sl_cycle_deck(cycle)) : 0;
    walk->sweeps |= cycle->jump ? zone : 0;
    if (cycle->is_outgoing)
        return;
    sl_dmx_zone *had = &state->conditions.zones[cycle->zone];
    sl_dmx_zone has = {.lights = cycle->lights,
                       .level = sl_mix_level(&cycle->mix, SL_MASTER_LIGHTS),
                       .cover =
                           sl_ending_cover(cycle->ending, cycle->start, cycle->show->base.rate),
                       .faded = cycle->faded,
                       .outgoing_level = cycle->fade.level,
                       .priority = cycle->mix.priority,
                       .closing = cycle->closing,
                       .safe_when = cycle->safe_when,
                       .ending = cycle->ending};
    if (cycle->safe && has.safe_when != had->safe_when)
        walk->new_safety |= zone;
    if (walk->new_safety & zone || has.level != had->level || has.lights != had->lights ||
        has.faded != had->faded || has.priority != had->priority ||
        (cycle->is_zoned && has.cover != had->cover) ||
        (cycle->closing && state->next_fade.n != SL_NEVER))
        walk->sweeps |= zone;
    /* A held look is kept only from one show to the next: within a show, a position has one state.
     * A fade goes on through any jump, but another zone's rewind is none. */
    bool is_restated = cycle->rewound && !(cycle->moved & zone) && cycle->follows_on;
    if ((cycle->new_show || sl_ending_darkens(state->shown[cycle->zone])) && !is_restated)
        walk->leaves_remains |= zone;
    *had = has;
    state->left[cycle->zone] = state->shown[cycle->zone];
    /* Until the next show's content comes, the levels are still those of the last one. */
    if (cycle->jump || !cycle->missing || cycle->blank)
        state->shown[cycle->zone] = cycle->ending;
}

sl_dmx_walk sl_dmx_walk_of(sl_dmx_state *state, const sl_cycle *cycle)
{
    assert(cycle);
    sl_dmx_conditions *conditions = &state->conditions;
    sl_dmx_walk walk = {.state = state, .cycle = cycle};
    for (const sl_cycle *each = cycle; each; each = each->next)
        take_cycle(state, each, &walk);
    if (cycle->safe != conditions->safe)
        walk.new_safety = SL_ALL_ZONES;
    walk.touches_all = cycle->safe != conditions->safe || cycle->is_zoned != conditions->is_zoned ||
                       (walk.sweeps && !cycle->is_zoned);
    conditions->safe = cycle->safe;
    conditions->is_zoned = cycle->is_zoned;
    conditions->first_zone = cycle->zone;
    conditions->rate = cycle->show->base.rate;
    sl_cycle_walk_start(&state->events, cycle, SL_KIND_DMX);
    return walk;
}

bool sl_dmx_state_peek(const sl_dmx_walk *walk, sl_samples *at)
{
    const sl_cycle *cycle = walk->cycle;
    const sl_cycle_event *due = sl_cycle_walk_peek(&walk->state->events);
    at->n = sl_max(walk->state->next_fade.n, cycle->start.n);
    if (due)
        at->n = sl_min(at->n, due->at.n);
    if (walk->touches_all || walk->sweeps)
        *at = cycle->start;
    return due || at->n < cycle->end.n;
}

void sl_dmx_state_touch(sl_dmx_state *state, sl_universe *universe, sl_zones zones)
{
    universe->addressed = zones | (universe->touched ? universe->addressed : 0);
    if (universe->touched)
        return;
    universe->step.n = 0;
    universe->touched = true;
    universe->next_touched = NULL;
    *(state->touched ? &state->last_touched->next_touched : &state->touched) = universe;
    state->last_touched = universe;
}

static void bring_in(sl_dmx_layer *layer, const sl_cycle_event *due, uint16_t universe)
{
    const sl_named_channels *named = sl_table_find(&due->track->named, universe);
    layer->named = (sl_slot_set){0};
    sl_slot_set_join(&layer->named, named ? &named->slots : NULL, SL_DMX_SLOTS);
    layer->slots = 0;
    layer->present = true;
    layer->changed = due->at;
}

/* Its layer for an event, which is brought in and touched; NULL if the state does not follow it. */
static sl_dmx_layer *address(sl_dmx_state *state, const sl_cycle_event *due, uint16_t number,
                             uint8_t priority)
{
    sl_universe *universe = sl_dmx_state_find(state, number);
    sl_dmx_layer *layer =
        universe ? sl_dmx_sources_layer(&universe->sources, sl_cycle_deck(due->cycle), due->lane)
                 : NULL;
    if (!layer)
        return NULL;
    if (!layer->present)
        bring_in(layer, due, number);
    layer->muted = due->muted;
    layer->priority = priority;
    sl_dmx_state_touch(state, universe, sl_zone_bit(due->cycle->zone));
    universe->step = due->track->usual_step;
    return layer;
}

/* An entry of a track with another layout is a part of one or two universes here. */
static void take_channels(sl_dmx_state *state, const sl_cycle_event *due, sl_dmx_entry entry)
{
    sl_channel_span span = sl_track_channels(due->track, entry.universe);
    span.end = sl_min(span.end, span.first + entry.slots);
    while (span.first < span.end) {
        size_t slot = (size_t)span.first % SL_DMX_SLOTS;
        size_t count = sl_min_size((size_t)(span.end - span.first), SL_DMX_SLOTS - slot);
        sl_dmx_layer *layer = address(state, due, universe_of(span.first), entry.priority);
        if (layer) {
            if (layer->slots && layer->levels != layer->kept)
                memcpy(layer->kept, layer->levels, layer->slots);
            if (slot > layer->slots)
                memset(layer->kept + layer->slots, 0, slot - layer->slots);
            memcpy(layer->kept + slot, entry.levels, count);
            layer->levels = layer->kept;
            layer->slots = (uint16_t)sl_max_size(layer->slots, slot + count);
        }
        entry.levels += count;
        span.first += (int64_t)count;
    }
}

static void take_event(sl_dmx_state *state, const sl_cycle_event *due)
{
    static const uint8_t zeros[SL_DMX_SLOTS];
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    sl_channel_layout layout = due->track->layout;
    bool is_laid_anew = state->config.by_channel && layout.slots &&
                        (layout.slots != SL_DMX_SLOTS || layout.universe != 1);
    if (state->config.start_code && due->cycle->is_outgoing)
        return;
    for (sl_dmx_entry entry; sl_dmx_read(&in, &entry);) {
        if (entry.start_code != state->config.start_code)
            continue;
        if (due->muted && entry.start_code == 0)
            entry.levels = zeros;
        sl_dmx_layer *layer =
            is_laid_anew ? NULL : address(state, due, entry.universe, entry.priority);
        if (is_laid_anew)
            take_channels(state, due, entry);
        if (layer) {
            layer->slots = entry.slots;
            layer->levels = entry.levels;
        }
    }
}

static void leave_positions(const sl_dmx_state *state, const sl_dmx_walk *walk, sl_zones zones,
                            sl_universe *universe)
{
    sl_samples at = walk->cycle->start;
    for (sl_decks jumps = walk->jumps; jumps;) {
        size_t deck = sl_decks_take(&jumps);
        size_t zone = deck / 2;
        if (!(zones & sl_zone_bit(zone)))
            continue;
        if (state->config.start_code == 0 && deck == sl_deck_of(zone, false) &&
            walk->leaves_remains & sl_zone_bit(zone))
            sl_dmx_sources_keep_remains(&universe->sources, zone, state->left[zone], at,
                                        state->conditions.rate);
        sl_dmx_sources_clear(&universe->sources, deck, SL_SAMPLES(-SL_NEVER), at);
    }
}

static void sweep(sl_dmx_state *state, sl_dmx_walk *walk, sl_samples at)
{
    for (sl_universe *universe = state->first; universe; universe = universe->next) {
        sl_zones zones = sl_dmx_sources_zones(&universe->sources, at) & walk->sweeps;
        leave_positions(state, walk, zones, universe);
        if (zones || walk->touches_all || sl_dmx_sources_remaining(&universe->sources, at))
            sl_dmx_state_touch(state, universe, zones);
    }
    state->next_fade.n = SL_NEVER;
    walk->jumps = 0;
    walk->sweeps = 0;
    walk->touches_all = false;
}

void sl_dmx_state_step(sl_dmx_state *state, sl_dmx_walk *walk)
{
    sl_samples at;
    sl_dmx_state_peek(walk, &at);
    state->touched = NULL;
    if (walk->touches_all || walk->sweeps || at.n >= state->next_fade.n)
        sweep(state, walk, at);
    for (const sl_cycle_event *due; (due = sl_cycle_walk_peek(&state->events)) && due->at.n == at.n;
         sl_cycle_walk_step(&state->events))
        take_event(state, due);
    for (sl_universe *universe = state->touched; universe; universe = universe->next_touched) {
        universe->touched = false;
        sl_samples next = sl_universe_update(universe, &state->conditions, at);
        state->next_fade.n = sl_min(state->next_fade.n, next.n);
    }
}

void sl_dmx_state_recall(sl_dmx_state *state, const sl_cycle *cycle)
{
    for (sl_universe *universe = state->first; universe; universe = universe->next) {
        sl_zones zones = sl_dmx_sources_zones_since(&universe->sources, cycle->start);
        for (const sl_cycle *each = cycle; each; each = each->next) {
            if (!(zones & sl_zone_bit(each->zone)))
                continue;
            sl_dmx_sources_rewind(&universe->sources, each->zone, cycle->start);
            /* Without content it holds its levels, but not those that are still to come. */
            sl_dmx_sources_clear(&universe->sources, sl_cycle_deck(each),
                                 each->jump ? SL_SAMPLES(-SL_NEVER) : cycle->end, cycle->end);
        }
    }
    sl_dmx_walk walk = sl_dmx_walk_of(state, cycle);
    walk.jumps = 0;
    walk.touches_all = true;
    for (sl_samples at; sl_dmx_state_peek(&walk, &at);)
        sl_dmx_state_step(state, &walk);
}
