#include "outputs/laser/spot_guard.h"

#include <math.h>

#include "timeline/time.h"

enum { WHOLE = 1000 };

sl_spot_guard sl_spot_guard_for(int64_t limit, int32_t size, double share)
{
    return (sl_spot_guard){.limit = limit,
                           .slice = sl_max(limit / SL_GUARD_SLICES, 1),
                           .size = size,
                           .share = llrint(share * WHOLE),
                           .last_lit = -SL_NEVER};
}

static void choose_spot(sl_spot_guard *guard, int64_t time, sl_beam beam)
{
    /* A moving picture comes here at most samples, and has then used one slice only. */
    if (guard->slice_end != guard->since + guard->slice)
        memset(guard->slices, 0, sizeof guard->slices);
    guard->slices[guard->current] = guard->balance = 0;
    guard->spot = (sl_box){beam.x, beam.x, beam.y, beam.y};
    guard->since = time;
    guard->slice_end = time + guard->slice;
    guard->standing = false;
}

static void move_on(sl_spot_guard *guard, int64_t time)
{
    for (; guard->slice_end <= time; guard->slice_end += guard->slice) {
        guard->current = (guard->current + 1) % SL_GUARD_SLICES;
        guard->balance -= guard->slices[guard->current];
        guard->slices[guard->current] = 0;
    }
}

void sl_spot_guard_take(sl_spot_guard *guard, int64_t time, int64_t duration, sl_beam beam,
                        bool is_cut)
{
    if (!sl_beam_lit(beam) || guard->share == WHOLE)
        return;
    int64_t light = duration * ((beam.red + beam.green + beam.blue) >> 8);
    bool was_dark = time - guard->last_lit >= guard->limit;
    guard->last_lit = time;
    if (!was_dark)
        move_on(guard, time);
    sl_box grown = sl_box_with(guard->spot, beam);
    bool on_spot =
        grown.right - grown.left <= guard->size && grown.top - grown.bottom <= guard->size;
    int64_t vote = light * (on_spot ? WHOLE - guard->share : -guard->share);
    if (was_dark || guard->balance + vote < 0) {
        choose_spot(guard, time, beam);
        vote = light * (WHOLE - guard->share);
    } else if (on_spot) {
        guard->spot = grown;
        guard->standing = !is_cut && time - guard->since >= guard->limit - guard->slice;
    }
    guard->slices[guard->current] += vote;
    guard->balance += vote;
}
