#include "outputs/dmx_state.h"

#include <stdlib.h>

/* What one track says of one universe. */
struct sl_dmx_layer {
    int lane;
    bool present;
    uint8_t priority;
    uint16_t slots;
    uint8_t levels[SL_DMX_SLOTS];
};

static sl_dmx_layer *layer_of(const sl_universe *universe, int lane)
{
    for (size_t i = 0; i < universe->layer_count; i++)
        if (universe->layers[i].lane == lane)
            return &universe->layers[i];
    return NULL;
}

static bool add_layer(sl_dmx_state *state, uint64_t number, int lane, sl_error *err)
{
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

bool sl_dmx_state_init(sl_dmx_state *state, const sl_selection *selection, sl_error *err)
{
    *state = (sl_dmx_state){.universes = SL_TABLE_OF(sl_universe)};
    for (size_t i = 0; i < selection->count; i++) {
        const sl_selected *chosen = &selection->tracks[i];
        for (size_t a = 0; chosen->track->kind == SL_KIND_DMX && a < chosen->track->address_count;
             a++)
            if (!add_layer(state, chosen->track->addresses[a], chosen->lane, err))
                return false;
    }
    state->touched = sl_alloc_resident(state->universes.count, sizeof *state->touched, err);
    return state->touched != NULL;
}

void sl_dmx_state_free(sl_dmx_state *state)
{
    for (size_t i = 0; i < state->universes.count; i++)
        free(((sl_universe *)sl_table_at(&state->universes, i))->layers);
    sl_table_free(&state->universes);
    free(state->touched);
    state->touched = NULL;
}

static void find_next(sl_dmx_walk *walk)
{
    do
        walk->pending = sl_cycle_next(walk->cycle, &walk->due);
    while (walk->pending && walk->due.track->kind != SL_KIND_DMX);
}

sl_dmx_walk sl_dmx_walk_of(const sl_cycle *cycle)
{
    sl_dmx_walk walk = {.cycle = cycle, .jump = cycle->jump, .relit = cycle->relit};
    find_next(&walk);
    return walk;
}

bool sl_dmx_state_peek(const sl_dmx_walk *walk, sl_samples *at)
{
    *at = walk->jump || walk->relit ? walk->cycle->start : walk->due.at;
    return walk->jump || walk->relit || walk->pending;
}

static void touch(sl_dmx_state *state, sl_universe *universe)
{
    if (!universe->touched)
        state->touched[state->touched_count++] =
            (size_t)(universe - (sl_universe *)state->universes.items);
    universe->touched = true;
}

static void take_event(sl_dmx_state *state, const sl_due *due)
{
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    sl_universe *universe = NULL;
    for (sl_dmx_entry entry; sl_dmx_read(&in, &entry);) {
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
        memcpy(layer->levels, entry.levels, entry.slots);
        if (due->muted && entry.start_code == 0)
            memset(layer->levels, 0, entry.slots);
        touch(state, universe);
    }
}

static void lay_over(sl_dmx_layer *merged, const sl_dmx_layer *layer)
{
    for (size_t slot = 0; slot < layer->slots; slot++)
        if (slot >= merged->slots || layer->levels[slot] > merged->levels[slot])
            merged->levels[slot] = layer->levels[slot];
    merged->slots = (uint16_t)sl_max(merged->slots, layer->slots);
}

static void dim(sl_dmx_layer *layer, uint32_t level)
{
    for (size_t slot = 0; slot < layer->slots; slot++)
        layer->levels[slot] = (uint8_t)((layer->levels[slot] * level + SL_FULL / 2) / SL_FULL);
}

static void merge(sl_universe *universe, uint16_t level)
{
    sl_dmx_layer merged;
    const sl_dmx_layer *result = NULL;
    for (size_t i = 0; i < universe->layer_count; i++) {
        const sl_dmx_layer *layer = &universe->layers[i];
        if (!layer->present || (result && layer->priority < result->priority))
            continue;
        if (!result || layer->priority > result->priority) {
            result = layer;
            continue;
        }
        if (result != &merged)
            merged = *result;
        lay_over(&merged, layer);
        result = &merged;
    }
    if (result && level != SL_FULL) {
        if (result != &merged)
            merged = *result;
        dim(&merged, level);
        result = &merged;
    }
    universe->changed = result ? !universe->present || universe->slots != result->slots ||
                                     universe->priority != result->priority ||
                                     memcmp(universe->levels, result->levels, result->slots) != 0
                               : universe->present;
    universe->present = result != NULL;
    if (result && universe->changed) {
        universe->priority = result->priority;
        universe->slots = result->slots;
        memcpy(universe->levels, result->levels, result->slots);
        memset(universe->levels + result->slots, 0, SL_DMX_SLOTS - (size_t)result->slots);
    }
}

void sl_dmx_state_step(sl_dmx_state *state, sl_dmx_walk *walk)
{
    sl_samples at;
    sl_dmx_state_peek(walk, &at);
    state->touched_count = 0;
    for (size_t i = 0; (walk->jump || walk->relit) && i < state->universes.count; i++) {
        sl_universe *universe = sl_table_at(&state->universes, i);
        for (size_t l = 0; walk->jump && l < universe->layer_count; l++)
            universe->layers[l].present = false;
        touch(state, universe);
    }
    walk->jump = walk->relit = false;
    for (; walk->pending && walk->due.at.n == at.n; find_next(walk))
        take_event(state, &walk->due);
    for (size_t i = 0; i < state->touched_count; i++) {
        sl_universe *universe = sl_table_at(&state->universes, state->touched[i]);
        universe->touched = false;
        merge(universe,
              state->start_code ? SL_FULL : sl_mix_level(&walk->cycle->mix, SL_MASTER_LIGHTS));
    }
}
