#include "outputs/laser/guard.h"

#include "timeline/time.h"

sl_box sl_box_empty(void)
{
    return (sl_box){INT16_MAX + 1, INT16_MIN - 1, INT16_MAX + 1, INT16_MIN - 1};
}

static bool is_empty(sl_box box)
{
    return box.left > box.right;
}

static sl_box joined(sl_box a, sl_box b)
{
    return (sl_box){(int32_t)sl_min(a.left, b.left), (int32_t)sl_max(a.right, b.right),
                    (int32_t)sl_min(a.bottom, b.bottom), (int32_t)sl_max(a.top, b.top)};
}

sl_box sl_box_with(sl_box box, sl_beam beam)
{
    return joined(box, (sl_box){beam.x, beam.x, beam.y, beam.y});
}

sl_guard sl_guard_for(int64_t limit, int32_t size)
{
    return (sl_guard){.limit = limit,
                      .slice = sl_max(limit / SL_GUARD_SLICES, 1),
                      .size = size,
                      .last_lit = -SL_NEVER};
}

static void start_afresh(sl_guard *guard, int64_t time)
{
    for (size_t i = 0; i < SL_COUNT(guard->slices); i++)
        guard->slices[i] = sl_box_empty();
    guard->elder = guard->so_far = sl_box_empty();
    guard->slice_end = time + guard->slice;
}

static void move_on(sl_guard *guard, int64_t time)
{
    for (; guard->slice_end <= time; guard->slice_end += guard->slice) {
        guard->current = (guard->current + 1) % SL_COUNT(guard->slices);
        if (!is_empty(guard->slices[guard->current]))
            guard->elder = guard->slices[guard->current];
        guard->slices[guard->current] = sl_box_empty();
    }
    guard->so_far = guard->elder;
    for (size_t i = 0; i < SL_COUNT(guard->slices); i++)
        guard->so_far = joined(guard->so_far, guard->slices[i]);
}

bool sl_guard_cuts(sl_guard *guard, int64_t time, sl_beam beam)
{
    if (!sl_beam_lit(beam))
        return false;
    if (time - guard->last_lit >= guard->limit)
        start_afresh(guard, time);
    else if (time >= guard->slice_end)
        move_on(guard, time);
    guard->last_lit = time;
    guard->slices[guard->current] = sl_box_with(guard->slices[guard->current], beam);
    sl_box box = guard->so_far = sl_box_with(guard->so_far, beam);
    return !is_empty(guard->elder) && box.right - box.left <= guard->size &&
           box.top - box.bottom <= guard->size;
}
