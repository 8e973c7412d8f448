/* Lasers and video cannot be mixed, so one deck at a time has them: that of the highest zone whose
 * show has such tracks, and is playing or paused. They change zones through darkness, and a
 * cross-fade dims one show before it raises the next. Real-time safe. */
#ifndef SL_TIMELINE_EXCLUSIVE_H
#define SL_TIMELINE_EXCLUSIVE_H

#include "timeline/scheduler.h"

typedef struct {
    unsigned kinds;            /* SL_KIND_BIT */
    const sl_selection *blank; /* has no tracks */
    int ranks[SL_MOST_ZONES];  /* of each zone's claim; 0 for none */
    size_t deck;               /* that had the last cycle, or SL_MOST_DECKS if it was dark */
    size_t lit_zone;           /* these two are of the last cycle that was live */
    sl_samples lit_until;
    uint16_t level; /* what a cross-fade leaves of the owner */
    sl_cycle cycle;
} sl_exclusive;

void sl_exclusive_init(sl_exclusive *self, unsigned kinds, const sl_selection *blank);

/* The cycle of the deck that has them now; NULL if it is none of the list. */
const sl_cycle *sl_exclusive_choose(sl_exclusive *self, const sl_cycle *cycles);

/* The cycle for the output, made from the owner's by its scheduler. Without an owner, or while its
 * signal `is_lost`, it is dark. */
const sl_cycle *sl_exclusive_cycle(sl_exclusive *self, const sl_cycle *first, const sl_cycle *owner,
                                   const sl_scheduler *scheduler, bool is_lost);

#endif
