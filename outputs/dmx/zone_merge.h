/* Merges the zones of one universe. Among those that drive a channel the highest priority wins, and
 * then the highest level. A zone that fades hands its channels back as gradually. */
#ifndef SL_OUTPUTS_DMX_ZONE_MERGE_H
#define SL_OUTPUTS_DMX_ZONE_MERGE_H

#include "outputs/dmx/look.h"

/* `safe` has the universe's own rules, whose channels are `snapping`. Such a channel has its safe
 * level unless a zone that wins it is free to drive it. Returns when some remains next fade, or
 * SL_NEVER. Real-time safe. */
sl_samples sl_dmx_merge_zones(sl_dmx_sources *sources, const sl_dmx_conditions *conditions,
                              sl_samples at, sl_safe_levels safe, const sl_slot_set *snapping,
                              sl_dmx_look *merged);

/* Whether a rule holds for a channel of a zone's look, under these SL_SAFE_ conditions. */
static inline bool sl_dmx_is_safe(const sl_safe_rule *rule, unsigned when, const sl_dmx_look *look,
                                  size_t slot)
{
    return rule->when & (when | (sl_slot_set_has(&look->driven, slot) ? 0U : SL_SAFE_ON_STOP));
}

/* Gives a channel of a look its safe level. */
static inline void sl_dmx_make_safe(sl_dmx_look *look, size_t slot, uint8_t level)
{
    sl_dmx_look_extend(look, slot + 1);
    look->levels[slot] = level;
    look->priority = look->present ? look->priority : SL_DEFAULT_PRIORITY;
    look->present = true;
}

#endif
