/* Ties the running count to PTP time. If PTP is master, the count is steered to stay a fixed epoch
 * behind it, and a new timescale moves the epoch and not the count. Either way it keeps the map
 * that gives stamps. It reads no clock. */
#ifndef SL_ENGINE_PTP_ANCHOR_H
#define SL_ENGINE_PTP_ANCHOR_H

#include "engine/ptp/fit.h"

typedef struct {
    bool master;
    sl_nanos epoch;      /* the PTP time of running sample 0 */
    sl_clock_map stamps; /* from the count's timescale, as `monotonic`, to PTP time */
    bool uncertain;
    int64_t restarts; /* how often the count has changed the clock that it follows */

    int64_t breaks;
    sl_nanos uncertain_until;
    bool exact; /* stamps are the epoch plus the count */
} sl_anchor;

/* `view` is locked, and `map` has just been set going. */
sl_anchor sl_anchor_at(bool master, const sl_ptp_view *view, const sl_clock_map *map,
                       sl_nanos monotonic);

/* For every few hundredths of a second. Steers `map` if PTP is master. */
void sl_anchor_update(sl_anchor *anchor, const sl_ptp_view *view, sl_clock_map *map,
                      sl_nanos monotonic);

#endif
