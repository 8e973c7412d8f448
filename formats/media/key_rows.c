#include "formats/media/key_rows.h"

#include "base/table.h"

#define TURN INT64_C(360000000)

typedef struct {
    uint64_t address;
    bool placed;
    sl_transform_row row; /* its latest key, which waits for the next to say how fast it leaves */
} point;

typedef struct {
    sl_sorter *out;
    sl_ratio per_second;
    int rate;
    const sl_log *log;
} filling;

static bool add_between(const filling *fill, const sl_transform_row *from,
                        const sl_transform_row *to, sl_error *err)
{
    int64_t span = to->key.major - from->key.major;
    int64_t moved[3];
    int64_t turned[3];
    bool still = true;
    sl_transform_row row = *from;
    row.pose.has_rates = true;
    for (size_t axis = 0; axis < 3; axis++) {
        moved[axis] = to->pose.position[axis] - from->pose.position[axis];
        turned[axis] =
            from->pose.has_rotation
                ? sl_mod(to->pose.rotation[axis] - from->pose.rotation[axis] + TURN / 2, TURN) -
                      TURN / 2
                : 0;
        row.pose.velocity[axis] = span ? sl_scale_round(moved[axis], fill->rate, span) : 0;
        row.pose.spin[axis] = span ? sl_scale_round(turned[axis], fill->rate, span) : 0;
        still &= !moved[axis] && !turned[axis];
    }
    for (int64_t frame = sl_frame_at(SL_SAMPLES(from->key.major), fill->per_second, fill->rate) + 1;
         ; frame++) {
        if (!sl_sorter_add(fill->out, &row, err) ||
            (frame % 4096 == 0 && !sl_progress(fill->log, "interpolating", 0, err)))
            return false;
        row.key.major = sl_frame_start(frame, fill->per_second, fill->rate).n;
        if (still || row.key.major >= to->key.major)
            return true;
        for (size_t axis = 0; axis < 3; axis++) {
            row.pose.position[axis] =
                from->pose.position[axis] +
                sl_scale_round(moved[axis], row.key.major - from->key.major, span);
            row.pose.rotation[axis] =
                from->pose.rotation[axis] +
                sl_scale_round(turned[axis], row.key.major - from->key.major, span);
        }
    }
}

static bool take_key(const filling *fill, sl_table *points, sl_transform_row key, sl_error *err)
{
    point *moving = sl_table_get(points, sl_point_address(key.id), err);
    if (!moving)
        return false;
    if (!key.pose.has_rotation && moving->placed) {
        key.pose.has_rotation = moving->row.pose.has_rotation;
        memcpy(key.pose.rotation, moving->row.pose.rotation, sizeof key.pose.rotation);
    }
    bool ok = !moving->placed || add_between(fill, &moving->row, &key, err);
    moving->row = key;
    moving->placed = true;
    return ok;
}

bool sl_interpolate_rows(sl_sorter **rows, sl_ratio per_second, int rate, const sl_log *log,
                         sl_error *err)
{
    filling fill = {sl_sorter_open(sizeof(sl_transform_row), err), per_second, rate, log};
    sl_table points = SL_TABLE_OF(point);
    bool ok = fill.out && sl_sorter_rewind(*rows, err);
    for (const sl_transform_row *key; ok && (key = sl_sorter_peek(*rows));)
        ok = take_key(&fill, &points, *key, err) && sl_sorter_drop(*rows, err);
    for (size_t i = 0; ok && i < points.count; i++) {
        const point *resting = sl_table_at(&points, i);
        ok = add_between(&fill, &resting->row, &resting->row, err);
    }
    sl_table_free(&points);
    sl_sorter_free(*rows);
    *rows = fill.out;
    return ok;
}

/* The last row of each channel of a universe; its slot is 0 until there is one. */
typedef struct {
    uint64_t universe;
    sl_dmx_row rows[SL_DMX_SLOTS];
} last_levels;

static bool add_levels_between(const filling *fill, const sl_dmx_row *from, const sl_dmx_row *to,
                               sl_error *err)
{
    sl_dmx_row row = *from;
    int64_t frame = sl_frame_at(SL_SAMPLES(from->key.major), fill->per_second, fill->rate);
    while (row.value != to->value) {
        row.key.major = sl_frame_start(++frame, fill->per_second, fill->rate).n;
        if (row.key.major >= to->key.major)
            break;
        int64_t before = row.value;
        row.value =
            from->value + sl_scale_round(to->value - from->value, row.key.major - from->key.major,
                                         to->key.major - from->key.major);
        if ((row.value != before && !sl_sorter_add(fill->out, &row, err)) ||
            (frame % 4096 == 0 && !sl_progress(fill->log, "interpolating", 0, err)))
            return false;
    }
    return true;
}

bool sl_interpolate_levels(sl_sorter **rows, sl_ratio per_second, int rate, const sl_log *log,
                           sl_error *err)
{
    filling fill = {sl_sorter_open(sizeof(sl_dmx_row), err), per_second, rate, log};
    sl_table universes = SL_TABLE_OF(last_levels);
    bool ok = fill.out && sl_sorter_rewind(*rows, err);
    for (const sl_dmx_row *key; ok && (key = sl_sorter_peek(*rows));) {
        last_levels *last = sl_table_get(&universes, (uint64_t)key->universe, err);
        sl_dmx_row *before = last ? &last->rows[key->slot - 1] : NULL;
        ok = before && (!before->slot || add_levels_between(&fill, before, key, err)) &&
             sl_sorter_add(fill.out, key, err);
        if (ok)
            *before = *key;
        ok = ok && sl_sorter_drop(*rows, err);
    }
    sl_table_free(&universes);
    sl_sorter_free(*rows);
    *rows = fill.out;
    return ok;
}
