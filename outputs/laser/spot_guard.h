/* The second half of the static-beam guard: finds a beam that as good as stands, because most of
 * its light, weighted by time and brightness, has stayed inside a small square for too long. A
 * faint or short move elsewhere does not excuse it. Real-time safe.
 *
 * It follows one place, as a majority vote does. The place is a square twice as wide as the spot,
 * around one lit sample, so it holds any spot that has this sample. Light there adds to a balance
 * and light elsewhere takes from it, in such a ratio that the balance over the last `limit` is
 * positive just while the place has its share. When the balance is spent, the next lit sample gives
 * a new place. A place that lasts gets a map of its light, which tells whether that share lies on
 * one spot. */
#ifndef SL_OUTPUTS_LASER_SPOT_GUARD_H
#define SL_OUTPUTS_LASER_SPOT_GUARD_H

#include "outputs/laser/guard.h"

enum { SL_SPOT_CELLS = 32 }; /* across the place */

typedef struct {
    float cells[SL_SPOT_CELLS][SL_SPOT_CELLS];
    float total; /* with the light outside the place */
} sl_light_map;

typedef struct {
    int64_t limit, slice; /* in the caller's unit of time */
    int32_t size;         /* the side of the spot */
    int64_t share;        /* in thousandths */

    sl_beam centre; /* of the place */
    int64_t age;    /* of the place, in slices */
    int64_t last_lit, slice_end;
    int64_t slices[SL_GUARD_SLICES], balance; /* the second is the sum of the first */
    sl_light_map maps[2]; /* each is judged when it is `limit` old; they are half of that apart */
    bool is_one_spot;     /* by the last map */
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
