#include "outputs/dmx/state.h"

#include <stdlib.h>

/* What one track says of one universe. */
struct sl_dmx_layer {
    int lane;
    bool present;
    uint8_t priority;
    uint16_t slots;
    /* In its event during a step. After that in `kept`, or in the universe if that shows them as
     * they are, which spares most universes a copy. */
    const uint8_t *levels;
    uint8_t *kept;
};

static sl_dmx_layer *layer_of(const sl_universe *universe, int lane)
{
    for (size_t i = 0; i < universe->layer_count; i++)
        if (universe->layers[i].lane == lane)
            return &universe->layers[i];
    return NULL;
}

static bool follows(const sl_dmx_state *state, uint64_t number)
{
    return !state->only || sl_numbers_has(state->only, (uint16_t)number);
}

static bool add_layer(sl_dmx_state *state, uint64_t number, int lane, sl_error *err)
{
    if (!follows(state, number))
        return true;
    sl_universe *universe = sl_table_get(&state->universes, number, err);
    if (!universe)
        return false;
    if (layer_of(universe, lane))
        return true;
    sl_dmx_layer *layers = realloc(universe->layers, (universe->layer_count + 1) * sizeof *layers);
    if (!layers)
        return sl_out_of_memory(err);
    universe->layers = layers;
    layers[universe->layer_count++] = (sl_dmx_layer){.lane = lane};
    return true;
}

static bool make_room_to_keep(sl_dmx_state *state, sl_error *err)
{
    const sl_universe *universes = state->universes.items;
    size_t count = 0;
    for (size_t i = 0; i < state->universes.count; i++)
        count += universes[i].layer_count;
    uint8_t *next = state->kept = sl_alloc_resident(count, SL_DMX_SLOTS, err);
    for (size_t i = 0; next && i < state->universes.count; i++)
        for (size_t l = 0; l < universes[i].layer_count; l++, next += SL_DMX_SLOTS)
            universes[i].layers[l].kept = next;
    return state->kept != NULL;
}

bool sl_dmx_state_init(sl_dmx_state *state, const sl_selection *selection, const sl_numbers *only,
                       sl_error *err)
{
    *state = (sl_dmx_state){.universes = SL_TABLE_OF(sl_universe), .only = only};
    for (size_t i = 0; i < selection->count; i++) {
        const sl_selected *chosen = &selection->tracks[i];
        for (size_t a = 0; chosen->track->kind == SL_KIND_DMX && a < chosen->track->address_count;
             a++)
            if (!add_layer(state, chosen->track->addresses[a], chosen->lane, err))
                return false;
    }
    state->touched = sl_alloc_resident(state->universes.count, sizeof *state->touched, err);
    return state->touched && make_room_to_keep(state, err);
}

void sl_dmx_state_free(sl_dmx_state *state)
{
    for (size_t i = 0; i < state->universes.count; i++)
        free(((sl_universe *)sl_table_at(&state->universes, i))->layers);
    sl_table_free(&state->universes);
    free(state->touched);
    free(state->kept);
    state->touched = NULL;
    state->kept = NULL;
}

static void find_next(sl_dmx_walk *walk)
{
    do
        walk->pending = sl_cycle_next(walk->cycle, &walk->due);
    while (walk->pending && walk->due.track->kind != SL_KIND_DMX);
}

sl_dmx_walk sl_dmx_walk_of(const sl_cycle *cycle)
{
    sl_dmx_walk walk = {.cycle = cycle, .jump = cycle->jump, .level_changed = cycle->level_changed};
    find_next(&walk);
    return walk;
}

bool sl_dmx_state_peek(const sl_dmx_walk *walk, sl_samples *at)
{
    *at = walk->jump || walk->level_changed ? walk->cycle->start : walk->due.at;
    return walk->jump || walk->level_changed || walk->pending;
}

static void touch(sl_dmx_state *state, sl_universe *universe)
{
    if (!universe->touched)
        state->touched[state->touched_count++] =
            (size_t)(universe - (sl_universe *)state->universes.items);
    universe->touched = true;
}

static void take_event(sl_dmx_state *state, const sl_cycle_event *due)
{
    static const uint8_t zeros[SL_DMX_SLOTS];
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    sl_universe *universe = NULL;
    for (sl_dmx_entry entry; sl_dmx_read(&in, &entry);) {
        if (!follows(state, entry.universe))
            continue;
        const sl_table *all = &state->universes;
        bool is_next = universe && universe + 1 < (sl_universe *)all->items + all->count &&
                       universe[1].number == entry.universe;
        universe = is_next ? universe + 1 : sl_table_find(all, entry.universe);
        sl_dmx_layer *layer = universe ? layer_of(universe, due->lane) : NULL;
        if (!layer || entry.start_code != state->start_code)
            continue;
        layer->present = true;
        layer->priority = entry.priority;
        layer->slots = entry.slots;
        layer->levels = due->muted && entry.start_code == 0 ? zeros : entry.levels;
        touch(state, universe);
    }
}

static void keep(sl_dmx_layer *layer, uint8_t *place)
{
    if (layer->levels != place && layer->slots)
        memcpy(place, layer->levels, layer->slots);
    layer->levels = layer->kept = place;
}

static void lay_over(sl_dmx_layer *merged, const sl_dmx_layer *layer)
{
    for (size_t slot = 0; slot < layer->slots; slot++)
        if (slot >= merged->slots || layer->levels[slot] > merged->kept[slot])
            merged->kept[slot] = layer->levels[slot];
    merged->slots = (uint16_t)sl_max(merged->slots, layer->slots);
}

/* Works out in `place` what the layers come to at that level. */
static sl_dmx_layer merge(const sl_universe *universe, uint16_t level, uint8_t *place)
{
    sl_dmx_layer merged = {0};
    for (size_t i = 0; i < universe->layer_count; i++) {
        sl_dmx_layer *layer = &universe->layers[i];
        if (!layer->present)
            continue;
        keep(layer, layer->kept);
        if (!merged.present || layer->priority > merged.priority) {
            merged = *layer;
            keep(&merged, place);
        } else if (layer->priority == merged.priority) {
            lay_over(&merged, layer);
        }
    }
    for (size_t slot = 0; level != SL_FULL && slot < merged.slots; slot++)
        place[slot] = (uint8_t)((place[slot] * (uint32_t)level + SL_FULL / 2) / SL_FULL);
    return merged;
}

static void apply_level(sl_universe *universe, uint16_t level)
{
    uint8_t place[SL_DMX_SLOTS];
    bool as_they_are = universe->layer_count == 1 && level == SL_FULL;
    sl_dmx_layer result = as_they_are ? universe->layers[0] : merge(universe, level, place);
    universe->changed =
        universe->present != result.present ||
        (result.present &&
         (universe->slots != result.slots || universe->priority != result.priority ||
          (result.slots && memcmp(universe->levels, result.levels, result.slots) != 0)));
    universe->present = result.present;
    if (result.present && universe->changed) {
        universe->priority = result.priority;
        universe->slots = result.slots;
        if (result.slots)
            memmove(universe->levels, result.levels, result.slots);
        memset(universe->levels + result.slots, 0, SL_DMX_SLOTS - (size_t)result.slots);
    }
    if (as_they_are)
        universe->layers[0].levels = universe->levels;
}

void sl_dmx_state_step(sl_dmx_state *state, sl_dmx_walk *walk)
{
    sl_samples at;
    sl_dmx_state_peek(walk, &at);
    state->touched_count = 0;
    for (size_t i = 0; (walk->jump || walk->level_changed) && i < state->universes.count; i++) {
        sl_universe *universe = sl_table_at(&state->universes, i);
        for (size_t l = 0; walk->jump && l < universe->layer_count; l++)
            universe->layers[l].present = false;
        touch(state, universe);
    }
    walk->jump = walk->level_changed = false;
    for (; walk->pending && walk->due.at.n == at.n; find_next(walk))
        take_event(state, &walk->due);
    for (size_t i = 0; i < state->touched_count; i++) {
        sl_universe *universe = sl_table_at(&state->universes, state->touched[i]);
        universe->touched = false;
        apply_level(universe, state->start_code
                                  ? SL_FULL
                                  : sl_mix_level(&walk->cycle->mix, SL_MASTER_LIGHTS));
    }
}
