/* The static-beam guard: finds a lit beam that has stayed inside a small square for too long. Dark
 * moves elsewhere do not excuse it; only a darkness as long as the limit does. It acts between
 * 30/32 of the limit and the limit. Real-time safe. */
#ifndef SL_OUTPUTS_LASER_GUARD_H
#define SL_OUTPUTS_LASER_GUARD_H

#include "formats/wire/idn_tags.h"

enum { SL_GUARD_SLICES = 32 };

typedef struct {
    int32_t left, right, bottom, top; /* empty if left > right */
} sl_box;

typedef struct {
    int64_t limit, slice; /* in the caller's unit of time */
    int32_t size;         /* the side of the square */

    int64_t last_lit, slice_end;
    sl_box slices[SL_GUARD_SLICES - 1]; /* where it was lit; `current` is being filled */
    size_t current;
    sl_box elder;  /* the latest lit slice that is older than those */
    sl_box so_far; /* all of them together */
} sl_guard;

sl_guard sl_guard_for(int64_t limit, int32_t size);

/* Takes the next commanded sample, at a time that never goes back. True if it must be dark. */
bool sl_guard_cuts(sl_guard *guard, int64_t time, sl_beam beam);

sl_box sl_box_empty(void);
sl_box sl_box_with(sl_box box, sl_beam beam);

#endif
