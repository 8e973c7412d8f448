#include "outputs/dmx/universe.h"

#include <stdlib.h>

#include "outputs/dmx/zone_merge.h"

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
    sl_dmx_sources_free(&universe->sources);
    free(universe);
}

static void add_safe_levels(sl_safe_levels safe, unsigned when, sl_dmx_look *look)
{
    for (const sl_safe_rule *rule = safe.rules; rule < safe.rules + safe.count; rule++)
        for (size_t slot = rule->first; slot <= rule->last; slot++)
            if (sl_dmx_is_safe(rule, when, look, slot))
                sl_dmx_make_safe(look, slot, rule->level);
}

/* A receiver would pass over a safe level whose own priority is 0, or is not given. */
static void claim_safe_slots(sl_safe_levels safe, sl_dmx_look *look)
{
    for (const sl_safe_rule *rule = safe.rules; rule < safe.rules + safe.count; rule++) {
        sl_dmx_look_extend(look, rule->last + 1U);
        for (size_t slot = rule->first; slot <= rule->last; slot++)
            if (!look->levels[slot])
                look->levels[slot] = (uint8_t)sl_max(look->priority, 1);
    }
}

static void take_levels(sl_universe *universe, bool present, uint8_t priority, uint16_t slots,
                        const uint8_t *levels)
{
    universe->changed = universe->present != present ||
                        (present && (universe->slots != slots || universe->priority != priority ||
                                     (slots && memcmp(universe->levels, levels, slots) != 0)));
    universe->present = present;
    if (present && universe->changed) {
        universe->priority = priority;
        universe->slots = slots;
        if (slots)
            memmove(universe->levels, levels, slots);
        memset(universe->levels + slots, 0, SL_DMX_SLOTS - (size_t)slots);
    }
}

/* The one layer that is there, if it is to be sent as it is; otherwise NULL. */
static sl_dmx_layer *plain_layer(const sl_universe *universe, const sl_dmx_conditions *conditions,
                                 sl_samples at)
{
    sl_dmx_layer *only = NULL;
    for (sl_dmx_layer *layer = universe->sources.layers; layer; layer = layer->next) {
        if (layer->present && (only || layer->deck % 2))
            return NULL;
        only = layer->present ? layer : only;
    }
    if (!only || sl_dmx_sources_remaining(&universe->sources, at))
        return NULL;
    const sl_dmx_zone *zone = &conditions->zones[only->deck / 2];
    return conditions->start_code || (zone->level == SL_FULL && zone->faded == SL_FULL) ? only
                                                                                        : NULL;
}

static sl_slot_set channels_of(sl_safe_levels safe)
{
    sl_slot_set channels = {0};
    for (const sl_safe_rule *rule = safe.rules; rule < safe.rules + safe.count; rule++)
        for (size_t slot = rule->first; slot <= rule->last; slot++)
            sl_slot_set_add(&channels, slot);
    return channels;
}

sl_samples sl_universe_update(sl_universe *universe, const sl_dmx_conditions *conditions,
                              sl_samples at)
{
    sl_safe_levels safe = sl_safe_levels_of(conditions->safe, universe->number);
    sl_dmx_layer *only = safe.count ? NULL : plain_layer(universe, conditions, at);
    if (only) {
        take_levels(universe, true, only->priority, only->slots, only->levels);
        only->levels = universe->levels;
        return SL_SAMPLES(SL_NEVER);
    }
    sl_dmx_sources *sources = &universe->sources;
    sl_safe_levels levels = conditions->start_code ? (sl_safe_levels){safe.rules, 0} : safe;
    sl_slot_set snapping = channels_of(levels);
    sl_zones zones = sl_dmx_sources_zones(sources, at);
    sl_dmx_look look;
    sl_samples next;
    if (zones & (zones - 1) || (conditions->is_zoned && levels.count)) {
        next = sl_dmx_merge_zones(sources, conditions, at, levels, &snapping, &look);
    } else {
        size_t zone = zones ? sl_zones_take(&zones) : conditions->first_zone;
        next = sl_dmx_look_of(sources, conditions, zone, at, &snapping, &look, NULL);
        add_safe_levels(levels, conditions->zones[zone].safe_when, &look);
    }
    if (conditions->start_code && look.present)
        claim_safe_slots(safe, &look);
    take_levels(universe, look.present, look.priority, look.slots, look.levels);
    return next;
}

uint16_t sl_universe_last_levels(const sl_universe *universe, const sl_cycle *cycle,
                                 uint8_t levels[SL_DMX_SLOTS])
{
    sl_dmx_look last = {.present = true, .slots = universe->slots};
    if (!sl_ending_darkens(cycle->ending))
        memcpy(last.levels, universe->levels, universe->slots);
    add_safe_levels(sl_safe_levels_of(cycle->safe, universe->number), SL_SAFE_ALWAYS, &last);
    memcpy(levels, last.levels, SL_DMX_SLOTS);
    return last.slots;
}
