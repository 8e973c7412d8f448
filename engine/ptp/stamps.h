/* What real-time threads need to stamp a sample with PTP time. One writer, any number of readers.
 * Starts zeroed. */
#ifndef SL_ENGINE_PTP_STAMPS_H
#define SL_ENGINE_PTP_STAMPS_H

#include "engine/ptp/anchor.h"

typedef struct {
    sl_clock map;
    atomic_bool uncertain;
    atomic_uint restarts;
} sl_stamps;

/* The flags go first, so that no stamp from a new timescale is sent without them. */
static inline void sl_stamps_publish(sl_stamps *stamps, const sl_anchor *anchor)
{
    stamps->uncertain = anchor->uncertain;
    stamps->restarts = (unsigned)anchor->restarts;
    sl_clock_publish(&stamps->map, anchor->stamps);
}

#endif
