/* What passes between a sound card's callback and the clock: when the card's frames are heard, and
 * which running samples they are to carry. */
#ifndef SL_SYSTEM_CARD_TIMING_H
#define SL_SYSTEM_CARD_TIMING_H

#include "base/ring.h"
#include "timeline/time.h"

typedef struct {
    int64_t frame;  /* counted by the callback */
    sl_nanos heard; /* on the monotonic clock; late by however long the callback had to wait */
    bool broken;    /* frames were lost before this one */
} sl_card_report;

#define SL_CARD_UNPLACED INT64_MIN

typedef struct sl_card_timing {
    sl_ring reports;        /* of sl_card_report, from the callback to the engine */
    _Atomic int64_t offset; /* running sample minus frame, from the engine; silent while unplaced */
    /* For a card that is resampled to: by how many samples its count is in front of the running one
     * now, and how many it gains with each. */
    _Atomic double ahead, drift;
} sl_card_timing;

#endif
