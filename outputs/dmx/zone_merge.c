#include "outputs/dmx/zone_merge.h"

/* Priorities are taken from the highest down. */
typedef struct {
    uint32_t sum[SL_DMX_SLOTS];   /* of the priorities so far, in levels times SL_FULL */
    uint16_t open[SL_DMX_SLOTS];  /* how much they leave to those below */
    uint8_t levels[SL_DMX_SLOTS]; /* these two are of the priority in hand */
    uint16_t cover[SL_DMX_SLOTS];
    uint8_t ground[SL_DMX_SLOTS]; /* what is held by zones that give way to any other */

    /* For channels with a safe level. A rank is odd if its zone is free to drive the channel. */
    int16_t safe_ranks[SL_DMX_SLOTS];
    uint8_t safe_values[SL_DMX_SLOTS];
} merger;

static uint8_t higher(uint8_t a, uint8_t b)
{
    return a > b ? a : b;
}

static size_t take_highest(const sl_dmx_conditions *conditions, sl_zones *zones)
{
    size_t best = (size_t)__builtin_ctz(*zones);
    for (sl_zones rest = *zones; rest;) {
        size_t zone = sl_zones_take(&rest);
        if (conditions->zones[zone].priority > conditions->zones[best].priority)
            best = zone;
    }
    *zones &= ~sl_zone_bit(best);
    return best;
}

static void add_look(merger *self, const sl_dmx_look *look, const uint16_t *cover)
{
    for (size_t slot = 0; slot < look->slots; slot++) {
        uint8_t *level = cover[slot] ? &self->levels[slot] : &self->ground[slot];
        *level = higher(*level, look->levels[slot]);
        self->cover[slot] = (uint16_t)sl_max(self->cover[slot], cover[slot]);
    }
}

static void end_priority(merger *self, size_t slots)
{
    for (size_t slot = 0; slot < slots; slot++) {
        self->sum[slot] += (uint32_t)self->levels[slot] * self->open[slot];
        self->open[slot] = (uint16_t)((uint32_t)self->open[slot] *
                                      (SL_FULL - (uint32_t)self->cover[slot]) / SL_FULL);
        self->levels[slot] = 0;
        self->cover[slot] = 0;
    }
}

static void rank_safe_channels(merger *self, sl_safe_levels safe, const sl_dmx_zone *zone,
                               const sl_dmx_look *look, const uint16_t *cover)
{
    for (const sl_safe_rule *rule = safe.rules; rule < safe.rules + safe.count; rule++) {
        for (size_t slot = rule->first; slot <= rule->last && slot < look->slots; slot++) {
            int rank =
                2 * (zone->priority + 1) + !sl_dmx_is_safe(rule, zone->safe_when, look, slot);
            if (!cover[slot] || rank < self->safe_ranks[slot])
                continue;
            self->safe_values[slot] = higher(
                rank == self->safe_ranks[slot] ? self->safe_values[slot] : 0, look->levels[slot]);
            self->safe_ranks[slot] = (int16_t)rank;
        }
    }
}

static void finish(const merger *self, sl_safe_levels safe, sl_dmx_look *merged)
{
    for (size_t slot = 0; slot < merged->slots; slot++) {
        uint32_t sum = self->sum[slot] + (uint32_t)self->ground[slot] * self->open[slot];
        merged->levels[slot] = (uint8_t)sl_min((sum + SL_FULL / 2) / SL_FULL, UINT8_MAX);
    }
    for (const sl_safe_rule *rule = safe.rules; rule < safe.rules + safe.count; rule++)
        for (size_t slot = rule->first; slot <= rule->last; slot++)
            sl_dmx_make_safe(merged, slot,
                             self->safe_ranks[slot] % 2 ? self->safe_values[slot] : rule->level);
}

sl_samples sl_dmx_merge_zones(sl_dmx_sources *sources, const sl_dmx_conditions *conditions,
                              sl_samples at, sl_safe_levels safe, const sl_slot_set *snapping,
                              sl_dmx_look *merged)
{
    merger self = {0};
    sl_samples next = {SL_NEVER};
    int priority = -1;
    memset(self.open, 0xFF, sizeof self.open);
    *merged = (sl_dmx_look){0};
    for (sl_zones zones = sl_dmx_sources_zones(sources, at); zones;) {
        size_t zone = take_highest(conditions, &zones);
        const sl_dmx_zone *own = &conditions->zones[zone];
        sl_dmx_look look;
        uint16_t cover[SL_DMX_SLOTS];
        if (own->priority != priority)
            end_priority(&self, merged->slots);
        priority = own->priority;
        next.n =
            sl_min(next.n, sl_dmx_look_of(sources, conditions, zone, at, snapping, &look, cover).n);
        add_look(&self, &look, cover);
        rank_safe_channels(&self, safe, own, &look, cover);
        merged->present |= look.present;
        merged->priority = higher(merged->priority, look.priority);
        merged->slots = (uint16_t)sl_max(merged->slots, look.slots);
    }
    end_priority(&self, merged->slots);
    finish(&self, safe, merged);
    return next;
}
