/* What passes between a sound card's callback and the clock: when the card's frames are heard, and
 * which running samples they are to carry. It has no pointers, so two processes can share it. */
#ifndef SL_SYSTEM_CARD_TIMING_H
#define SL_SYSTEM_CARD_TIMING_H

#include <stdatomic.h>

#include "timeline/time.h"

typedef struct {
    int64_t frame;  /* counted by the callback */
    sl_nanos heard; /* on the monotonic clock; late by however long the callback had to wait */
    bool broken;    /* frames were lost before this one */
} sl_card_report;

#define SL_CARD_UNPLACED INT64_MIN

enum { SL_CARD_REPORTS = 4096 };

typedef struct sl_card_timing {
    sl_card_report reports[SL_CARD_REPORTS];
    _Atomic uint64_t written, read;
    _Atomic int64_t offset; /* running sample minus frame, from the engine; silent while unplaced */
    /* For a card that is resampled to: by how many samples its count is in front of the running one
     * now, and how many it gains with each. */
    _Atomic double ahead, drift;
} sl_card_timing;

/* The callback's thread, real-time safe. False if there is no room. */
static inline bool sl_card_timing_report(sl_card_timing *timing, sl_card_report report)
{
    uint64_t written = timing->written;
    if (written - timing->read >= SL_CARD_REPORTS)
        return false;
    timing->reports[written % SL_CARD_REPORTS] = report;
    timing->written = written + 1;
    return true;
}

/* The clock's thread. False if none waits. It trusts no count that another process has written. */
static inline bool sl_card_timing_take(sl_card_timing *timing, sl_card_report *report)
{
    uint64_t read = timing->read;
    uint64_t waiting = timing->written - read;
    if (waiting == 0 || waiting > SL_CARD_REPORTS)
        return false;
    *report = timing->reports[read % SL_CARD_REPORTS];
    timing->read = read + 1;
    return true;
}

#endif
