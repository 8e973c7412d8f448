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

static sl_universe *add_universe(sl_dmx_state *state, uint16_t number, sl_error *err)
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

bool sl_dmx_state_add(sl_dmx_state *state, const sl_selection *selection, sl_error *err)
{
    for (size_t i = 0; i < selection->count; i++) {
        const sl_track *track = selection->tracks[i].track;
        for (size_t a = 0; track->kind == SL_KIND_DMX && a < track->address_count; a++) {
            uint16_t number = (uint16_t)track->addresses[a];
            if (!follows(state, number))
                continue;
            sl_universe *universe = add_universe(state, number, err);
            if (!universe || !sl_universe_add_layer(universe, selection->tracks[i].lane, err))
                return false;
        }
    }
    return true;
}

bool sl_dmx_state_add_safe(sl_dmx_state *state, const sl_safe_levels *safe, sl_error *err)
{
    for (size_t i = 0; safe && i < safe->count; i++)
        if (follows(state, safe->rules[i].universe) &&
            !add_universe(state, safe->rules[i].universe, err))
            return false;
    return true;
}

bool sl_dmx_state_init(sl_dmx_state *state, const sl_dmx_state_config *config,
                       const sl_selection *selection, sl_error *err)
{
    *state =
        (sl_dmx_state){.ending.action = SL_END_EMPTY, .lights = SL_FULL, .next_fade = {SL_NEVER}};
    if (config)
        state->config = *config;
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

static void find_next(sl_dmx_walk *walk)
{
    do
        walk->pending = sl_cycle_next(walk->cycle, &walk->due);
    while (walk->pending && walk->due.track->kind != SL_KIND_DMX);
}

sl_dmx_walk sl_dmx_walk_of(sl_dmx_state *state, const sl_cycle *cycle)
{
    sl_dmx_walk walk = {.state = state, .cycle = cycle, .jump = cycle->jump, .left = state->ending};
    walk.safety_changed =
        cycle->safe != state->safe || (cycle->safe && cycle->safe_when != state->safe_when);
    bool cuts_fades = cycle->closing && state->next_fade.n != SL_NEVER;
    walk.touches_all = cycle->jump || cycle->level_changed || cycle->lights != state->lights ||
                       walk.safety_changed || cuts_fades;
    /* Until the next show's content comes, the levels are still those of the last one. */
    if (cycle->jump || !cycle->missing || cycle->blank)
        state->ending = cycle->ending;
    state->lights = cycle->lights;
    state->safe = cycle->safe;
    state->safe_when = cycle->safe_when;
    find_next(&walk);
    return walk;
}

bool sl_dmx_state_peek(const sl_dmx_walk *walk, sl_samples *at)
{
    const sl_cycle *cycle = walk->cycle;
    at->n = sl_max(walk->state->next_fade.n, cycle->start.n);
    if (walk->pending)
        at->n = sl_min(at->n, walk->due.at.n);
    if (walk->touches_all)
        *at = cycle->start;
    return walk->pending || at->n < cycle->end.n;
}

static void touch(sl_dmx_state *state, sl_universe *universe)
{
    if (universe->touched)
        return;
    universe->touched = true;
    universe->next_touched = NULL;
    *(state->touched ? &state->last_touched->next_touched : &state->touched) = universe;
    state->last_touched = universe;
}

static void take_event(sl_dmx_state *state, const sl_cycle_event *due)
{
    static const uint8_t zeros[SL_DMX_SLOTS];
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    for (sl_dmx_entry entry; sl_dmx_read(&in, &entry);) {
        sl_universe *universe = sl_dmx_state_find(state, entry.universe);
        sl_dmx_layer *layer = universe ? sl_universe_layer(universe, due->lane) : NULL;
        if (!layer || entry.start_code != state->config.start_code)
            continue;
        layer->present = true;
        layer->muted = due->muted;
        layer->priority = entry.priority;
        layer->slots = entry.slots;
        layer->levels = due->muted && entry.start_code == 0 ? zeros : entry.levels;
        touch(state, universe);
    }
}

/* A held look is kept only from one show to the next: within a show, a position has one state. */
static void leave_position(const sl_dmx_state *state, const sl_dmx_walk *walk,
                           sl_universe *universe)
{
    const sl_cycle *cycle = walk->cycle;
    if (state->config.start_code == 0 && (cycle->new_show || sl_ending_darkens(walk->left)))
        sl_universe_keep_remains(universe, walk->left, cycle->start, cycle->show->base.rate);
    for (sl_dmx_layer *layer = universe->layers; layer; layer = layer->next)
        layer->present = false;
}

void sl_dmx_state_step(sl_dmx_state *state, sl_dmx_walk *walk)
{
    sl_samples at;
    sl_dmx_state_peek(walk, &at);
    bool fades = walk->touches_all || at.n >= state->next_fade.n;
    state->touched = NULL;
    for (sl_universe *universe = fades ? state->first : NULL; universe; universe = universe->next) {
        if (walk->jump)
            leave_position(state, walk, universe);
        if (walk->touches_all || sl_universe_has_remains(universe, at))
            touch(state, universe);
    }
    if (fades)
        state->next_fade.n = SL_NEVER;
    walk->jump = walk->touches_all = false;
    for (; walk->pending && walk->due.at.n == at.n; find_next(walk))
        take_event(state, &walk->due);
    for (sl_universe *universe = state->touched; universe; universe = universe->next_touched) {
        universe->touched = false;
        sl_samples next = sl_universe_update(universe, walk->cycle, at, state->config.start_code);
        state->next_fade.n = sl_min(state->next_fade.n, next.n);
    }
}

void sl_dmx_state_recall(sl_dmx_state *state, const sl_cycle *cycle)
{
    for (sl_universe *universe = state->first; universe; universe = universe->next) {
        sl_dmx_remains *remains = &universe->remains;
        if (remains->from.n > cycle->start.n)
            remains->slots = 0;
        if (remains->until.n > cycle->start.n)
            remains->until.n = SL_NEVER;
        for (sl_dmx_layer *layer = universe->layers; cycle->jump && layer; layer = layer->next)
            layer->present = false;
    }
    sl_dmx_walk walk = sl_dmx_walk_of(state, cycle);
    walk.jump = false;
    walk.touches_all = true;
    for (sl_samples at; sl_dmx_state_peek(&walk, &at);)
        sl_dmx_state_step(state, &walk);
}
