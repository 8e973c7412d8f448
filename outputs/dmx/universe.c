#include "outputs/dmx/universe.h"

#include <stdlib.h>

/* Levels on their way through the merge. */
typedef struct {
    bool present;
    uint8_t priority;
    uint16_t slots;
    uint16_t driven; /* the first so many slots come from a track that is not muted */
    const uint8_t *levels;
} look;

sl_universe *sl_universe_make(uint16_t number, size_t own_size, sl_error *err)
{
    sl_universe *universe = sl_alloc_resident(1, sizeof *universe + own_size, err);
    if (universe) {
        universe->number = number;
        universe->own = universe + 1;
    }
    return universe;
}

void sl_universe_free(sl_universe *universe)
{
    for (sl_dmx_layer *layer = universe->layers, *next; layer; layer = next) {
        next = layer->next;
        free(layer);
    }
    free(universe);
}

sl_dmx_layer *sl_universe_layer(const sl_universe *universe, int lane)
{
    sl_dmx_layer *layer = universe->layers;
    while (layer && layer->lane != lane)
        layer = layer->next;
    return layer;
}

bool sl_universe_add_layer(sl_universe *universe, int lane, sl_error *err)
{
    if (sl_universe_layer(universe, lane))
        return true;
    sl_dmx_layer *layer = sl_alloc_resident(1, sizeof *layer, err);
    if (!layer)
        return false;
    layer->lane = lane;
    layer->next = universe->layers;
    universe->layers = layer;
    return true;
}

static uint8_t scaled(uint8_t value, uint16_t level)
{
    return (uint8_t)((value * (uint32_t)level + SL_FULL / 2) / SL_FULL);
}

static look look_of(const sl_dmx_layer *layer)
{
    return (look){layer->present, layer->priority, layer->slots, layer->muted ? 0 : layer->slots,
                  layer->levels};
}

/* Works out in `place` what the layers come to: the highest priority wins, and then the highest
 * level. */
static look merge_layers(const sl_universe *universe, uint16_t level, uint8_t *place)
{
    look merged = {.levels = place};
    for (sl_dmx_layer *layer = universe->layers; layer; layer = layer->next) {
        if (!layer->present)
            continue;
        if (layer->levels != layer->kept && layer->slots)
            memcpy(layer->kept, layer->levels, layer->slots);
        layer->levels = layer->kept;
        if (merged.present && layer->priority < merged.priority)
            continue;
        if (!merged.present || layer->priority > merged.priority)
            merged = (look){true, layer->priority, .levels = place};
        size_t shared = sl_min_size(merged.slots, layer->slots);
        for (size_t slot = 0; slot < shared; slot++)
            place[slot] = layer->kept[slot] > place[slot] ? layer->kept[slot] : place[slot];
        memcpy(place + shared, layer->kept + shared, layer->slots - shared);
        merged.slots = (uint16_t)sl_max(merged.slots, layer->slots);
        merged.driven = (uint16_t)sl_max(merged.driven, look_of(layer).driven);
    }
    for (size_t slot = 0; level != SL_FULL && slot < merged.slots; slot++)
        place[slot] = scaled(place[slot], level);
    return merged;
}

void sl_universe_keep_remains(sl_universe *universe, sl_ending ending, sl_samples at, int rate)
{
    sl_dmx_remains *remains = &universe->remains;
    uint8_t place[SL_DMX_SLOTS];
    sl_samples next;
    look shown = merge_layers(universe, SL_FULL, place);
    bool had_any = sl_universe_has_remains(universe, at);
    if (ending.action == SL_END_RELEASE || ending.action == SL_END_EMPTY) {
        remains->until.n = sl_min(remains->until.n, at.n);
        return;
    }
    ending.since.n = sl_min(ending.since.n, at.n);
    bool shows_any = shown.present && sl_ending_level(ending, SL_FULL, at, rate, &next) > 0;
    if (had_any ? !shows_any && remains->ending.action == ending.action : !shown.present)
        return;
    /* Older remains go on from where they are, on the channels that this show has not had. */
    uint16_t left = sl_ending_level(remains->ending, SL_FULL, at, rate, &next);
    for (size_t slot = shown.slots; had_any && slot < remains->slots; slot++)
        remains->levels[slot] = scaled(remains->levels[slot], left);
    memcpy(remains->levels, place, shown.slots);
    remains->slots = (uint16_t)sl_max(had_any ? remains->slots : 0, shown.slots);
    remains->priority = shown.present ? shown.priority : remains->priority;
    remains->ending = ending;
    remains->from = at;
    remains->until.n = SL_NEVER;
}

/* A show that has stopped and is dark does not hide them, so a fade goes on beneath it. */
static sl_samples add_remains(sl_dmx_remains *remains, const sl_cycle *cycle, sl_samples at,
                              look *merged, uint8_t *place)
{
    sl_samples next = {SL_NEVER};
    bool hides = cycle->ending.since.n == SL_NEVER || !sl_ending_darkens(cycle->ending);
    if (hides && merged->present && merged->slots >= remains->slots) {
        remains->until = at;
        return next;
    }
    uint16_t level =
        sl_ending_level(remains->ending, cycle->lights, at, cycle->show->base.rate, &next);
    if (cycle->closing && sl_ending_darkens(remains->ending))
        level = 0;
    for (size_t slot = hides ? merged->slots : 0; slot < remains->slots; slot++) {
        uint8_t value = scaled(remains->levels[slot], level);
        place[slot] = slot < merged->slots && place[slot] > value ? place[slot] : value;
    }
    merged->priority = merged->present ? merged->priority : remains->priority;
    merged->slots = (uint16_t)sl_max(merged->slots, remains->slots);
    merged->present = true;
    return next;
}

static bool is_safe(const sl_safe_rule *rule, unsigned when, size_t slot, size_t driven)
{
    return rule->when & (when | (slot >= driven ? SL_SAFE_ON_STOP : 0U));
}

static void add_safe_levels(sl_safe_levels safe, unsigned when, look *merged, uint8_t *place)
{
    for (const sl_safe_rule *rule = safe.rules; rule < safe.rules + safe.count; rule++) {
        for (size_t slot = rule->first; slot <= rule->last; slot++) {
            if (!is_safe(rule, when, slot, merged->driven))
                continue;
            while (merged->slots <= slot)
                place[merged->slots++] = 0;
            place[slot] = rule->level;
            merged->priority = merged->present ? merged->priority : SL_DEFAULT_PRIORITY;
            merged->present = true;
        }
    }
}

/* A receiver would pass over a safe level whose own priority is 0, or is not given. */
static void claim_safe_slots(sl_safe_levels safe, look *merged, uint8_t *place)
{
    for (const sl_safe_rule *rule = safe.rules; rule < safe.rules + safe.count; rule++) {
        while (merged->slots <= rule->last)
            place[merged->slots++] = 0;
        for (size_t slot = rule->first; slot <= rule->last; slot++)
            place[slot] = place[slot] ? place[slot] : (uint8_t)sl_max(merged->priority, 1);
    }
}

static void take_look(sl_universe *universe, look result)
{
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
}

sl_samples sl_universe_update(sl_universe *universe, const sl_cycle *cycle, sl_samples at,
                              uint8_t start_code)
{
    sl_samples next = {SL_NEVER};
    sl_safe_levels safe = sl_safe_levels_of(cycle->safe, universe->number);
    uint16_t level = start_code ? SL_FULL : sl_mix_level(&cycle->mix, SL_MASTER_LIGHTS);
    bool has_remains = sl_universe_has_remains(universe, at);
    sl_dmx_layer *only = universe->layers;
    if (only && !only->next && level == SL_FULL && !has_remains && safe.count == 0) {
        take_look(universe, look_of(only));
        only->levels = universe->levels;
        return next;
    }
    uint8_t place[SL_DMX_SLOTS];
    look merged = merge_layers(universe, level, place);
    if (has_remains)
        next = add_remains(&universe->remains, cycle, at, &merged, place);
    if (safe.count && start_code == 0)
        add_safe_levels(safe, cycle->safe_when, &merged, place);
    else if (safe.count && merged.present)
        claim_safe_slots(safe, &merged, place);
    take_look(universe, merged);
    return next;
}

uint16_t sl_universe_last_levels(const sl_universe *universe, const sl_cycle *cycle,
                                 uint8_t levels[SL_DMX_SLOTS])
{
    look last = {.present = true, .slots = universe->slots};
    sl_safe_levels safe = sl_safe_levels_of(cycle->safe, universe->number);
    memset(levels, 0, SL_DMX_SLOTS);
    if (!sl_ending_darkens(cycle->ending))
        memcpy(levels, universe->levels, universe->slots);
    if (safe.count)
        add_safe_levels(safe, SL_SAFE_ALWAYS, &last, levels);
    return last.slots;
}
