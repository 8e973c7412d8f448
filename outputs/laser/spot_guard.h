/* The second half of the static-beam guard: finds a beam that as good as stands, because most of
 * its light, weighted by time and brightness, has stayed inside a small square for too long. A
 * faint or short move elsewhere does not excuse it. Real-time safe.
 *
 * It follows one spot, as a majority vote does. Light on the spot adds to a balance and light
 * elsewhere takes from it, in such a ratio that the balance over the last `limit` is positive just
 * while the spot has its share. When the balance is spent, the next lit sample is the new spot. */
#ifndef SL_OUTPUTS_LASER_SPOT_GUARD_H
#define SL_OUTPUTS_LASER_SPOT_GUARD_H

#include "outputs/laser/guard.h"

typedef struct {
    int64_t limit, slice; /* in the caller's unit of time */
    int32_t size;         /* the side of the square */
    int64_t share;        /* in thousandths */

    sl_box spot;
    int64_t since, last_lit, slice_end;
    int64_t slices[SL_GUARD_SLICES], balance; /* the second is the sum of the first */
    size_t current;
    bool standing;
} sl_spot_guard;

/* `share` is from 0.5 to 1. At 1 it never acts. */
sl_spot_guard sl_spot_guard_for(int64_t limit, int32_t size, double share);

/* Takes the next commanded sample, at a time that never goes back. `is_cut` says that the first
 * half of the guard has cut it: then all of the light is on the spot, and the beam may come back as
 * soon as it leaves. */
void sl_spot_guard_take(sl_spot_guard *guard, int64_t time, int64_t duration, sl_beam beam,
                        bool is_cut);

/* Whether the beam must be dark, off the spot too: what remained could itself stand. */
static inline bool sl_spot_guard_cuts(const sl_spot_guard *guard, int64_t time)
{
    return guard->standing && time - guard->last_lit < guard->limit;
}

#endif
