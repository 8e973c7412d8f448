#include "outputs/laser/spot_guard.h"

#include <math.h>
#include <stdlib.h>

#include "timeline/time.h"

enum { WHOLE = 1000, MAP_EVERY = SL_GUARD_SLICES / 2 - 1, SPOT_CELLS = SL_SPOT_CELLS / 2 + 1 };

sl_spot_guard sl_spot_guard_for(int64_t limit, int32_t size, double share)
{
    return (sl_spot_guard){.limit = limit,
                           .slice = sl_max(limit / SL_GUARD_SLICES, 1),
                           .size = size,
                           .share = llrint(share * (double)WHOLE),
                           .last_lit = -SL_NEVER};
}

/* Once cut, a beam stays so down to a lower share, or one near the limit would flicker. */
static int64_t share_now(const sl_spot_guard *guard)
{
    return guard->standing ? guard->share * 7 / 8 : guard->share;
}

static void choose_place(sl_spot_guard *guard, int64_t time, sl_beam beam)
{
    /* A moving picture comes here at most samples, and has then used only the first slice. */
    if (guard->age)
        memset(guard->slices, 0, sizeof guard->slices);
    guard->slices[0] = guard->balance = guard->age = 0;
    guard->centre = beam;
    guard->slice_end = time + guard->slice;
    guard->is_one_spot = guard->standing = false;
}

/* The most light in any square of the spot's size. It uses the map up. */
static float brightest_spot(sl_light_map *map)
{
    float(*sums)[SL_SPOT_CELLS] = map->cells; /* of all cells up to each */
    float most = 0;
    for (int y = 0; y < SL_SPOT_CELLS; y++) {
        float row = 0;
        for (int x = 0; x < SL_SPOT_CELLS; x++) {
            row += sums[y][x];
            sums[y][x] = row + (y ? sums[y - 1][x] : 0);
            int left = x - SPOT_CELLS;
            int top = y - SPOT_CELLS;
            float light = sums[y][x] - (left >= 0 ? sums[y][left] : 0);
            if (top >= 0)
                light -= sums[top][x] - (left >= 0 ? sums[top][left] : 0);
            most = fmaxf(most, light);
        }
    }
    return most;
}

/* Maps start only after a place's first slice, which spares moving pictures the work. */
static void move_on(sl_spot_guard *guard, int64_t time)
{
    for (; guard->slice_end <= time; guard->slice_end += guard->slice) {
        int64_t *oldest = &guard->slices[++guard->age % SL_GUARD_SLICES];
        guard->balance -= *oldest;
        *oldest = 0;
        if (guard->age % MAP_EVERY != 1)
            continue;
        sl_light_map *map = &guard->maps[guard->age / MAP_EVERY % 2];
        if (guard->age > 2 * MAP_EVERY && map->total > 0)
            guard->is_one_spot =
                brightest_spot(map) * (float)WHOLE >= map->total * (float)share_now(guard);
        guard->standing &= guard->is_one_spot;
        memset(map, 0, sizeof *map);
    }
}

static void add_to_maps(sl_spot_guard *guard, sl_beam beam, bool inside, int64_t light)
{
    int32_t width = 2 * guard->size + 1;
    int32_t x = (beam.x - guard->centre.x + guard->size) * SL_SPOT_CELLS / width;
    int32_t y = (beam.y - guard->centre.y + guard->size) * SL_SPOT_CELLS / width;
    for (size_t i = 0; i < SL_COUNT(guard->maps); i++) {
        guard->maps[i].total += (float)light;
        if (inside)
            guard->maps[i].cells[y][x] += (float)light;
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
    bool inside = abs(beam.x - guard->centre.x) <= guard->size &&
                  abs(beam.y - guard->centre.y) <= guard->size;
    int64_t vote = light * (inside ? WHOLE - share_now(guard) : -share_now(guard));
    if (was_dark || guard->balance + vote < 0) {
        choose_place(guard, time, beam);
        vote = light * (WHOLE - guard->share);
    } else if (inside) {
        guard->standing = !is_cut && guard->is_one_spot;
    }
    if (guard->age)
        add_to_maps(guard, beam, inside, light);
    guard->slices[guard->age % SL_GUARD_SLICES] += vote;
    guard->balance += vote;
}
