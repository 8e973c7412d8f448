#include "engine/record/position_map.h"

#include <math.h>
#include <stdlib.h>

#define STEP (SL_SECOND / 2)
#define FURTHEST_STRAY (100 * SL_MILLISECOND)
#define CLOSING_TIME (2.0 * SL_SECOND) /* in which an error would be steered away */
#define MOST_SKEW 2e-3

/* Timecode that starts with the show may lose its first frames to the reader. */
#define MISSED_START (150 * SL_MILLISECOND)

static const sl_mark *mark_at(const sl_position_map *map, int64_t number)
{
    return &map->marks[number % SL_KEPT_MARKS];
}

static int64_t oldest(const sl_position_map *map)
{
    return sl_max(map->count - SL_KEPT_MARKS, 0);
}

static int64_t error_of(const sl_clock_map *line, const sl_mark *mark)
{
    return mark->position.ns - sl_clock_running(line, mark->time).ns;
}

void sl_position_map_add(sl_position_map *map, sl_mark mark)
{
    const sl_mark *last = map->count ? mark_at(map, map->count - 1) : &mark;
    sl_clock_map line = map->started ? map->line : (sl_clock_map){last->time, last->position, 0};
    bool agrees =
        !map->freewheel.ns ||
        (llabs(error_of(&line, &mark)) < FURTHEST_STRAY && mark.position.ns >= last->position.ns &&
         mark.time.ns - last->time.ns <= last->length.ns + map->freewheel.ns);
    if (map->ending)
        return;
    if (!agrees && !map->started)
        map->count = 0;
    if (agrees || !map->started)
        map->marks[map->count++ % SL_KEPT_MARKS] = mark;
    map->has_other = !agrees && (map->has_other || mark.time.ns - last->time.ns <=
                                                       last->length.ns + map->freewheel.ns / 2);
}

static int compare(const void *a, const void *b)
{
    int64_t left = *(const int64_t *)a;
    int64_t right = *(const int64_t *)b;
    return (left > right) - (left < right);
}

/* Of the marks in the step that begins at `from`. The median keeps late packets out. False if there
 * are none. */
static bool usual_error(const sl_position_map *map, const sl_clock_map *line, int64_t from,
                        int64_t *error)
{
    int64_t errors[SL_KEPT_MARKS];
    size_t count = 0;
    for (int64_t i = oldest(map); i < map->count; i++)
        if (mark_at(map, i)->time.ns >= from && mark_at(map, i)->time.ns < from + STEP)
            errors[count++] = error_of(line, mark_at(map, i));
    qsort(errors, count, sizeof *errors, compare);
    *error = count ? errors[count / 2] : 0;
    return count > 0;
}

/* Returns the time at which the recording starts, or might. */
static int64_t try_to_start(sl_position_map *map, bool is_over)
{
    const sl_mark *first = mark_at(map, oldest(map));
    const sl_mark *last = mark_at(map, map->count - 1);
    int64_t from = sl_nanos_of(map->from, map->rate).ns;
    bool is_late = map->freewheel.ns && first->position.ns > from + MISSED_START;
    int64_t position = is_late ? first->position.ns : from;
    int64_t time = last->time.ns + position - last->position.ns;
    if (is_late && (from || (map->to.n && position >= sl_nanos_of(map->to, map->rate).ns)))
        return SL_NEVER;
    /* Timecode that only begins to roll and stops again is a false start. */
    bool has_all = is_over && map->to.n && last->position.ns >= sl_nanos_of(map->to, map->rate).ns;
    if (!has_all && last->position.ns < position + (map->freewheel.ns ? STEP : 0))
        return time - FURTHEST_STRAY;
    int64_t shift = 0;
    if (!usual_error(map, &(sl_clock_map){0}, time, &shift))
        shift = position - time;
    /* By whole samples, so that sound keeps its own count. */
    shift = sl_nanos_of(sl_samples_of(SL_NANOS(shift), map->rate), map->rate).ns;
    map->line = (sl_clock_map){{position - shift}, {position}, 0};
    map->start = sl_samples_of(SL_NANOS(position), map->rate);
    map->started = true;
    map->has_other = false;
    return position - shift;
}

sl_nanos sl_position_map_latest(const sl_position_map *map)
{
    return mark_at(map, map->count - 1)->time;
}

sl_nanos sl_position_map_end(const sl_position_map *map)
{
    const sl_mark *last = mark_at(map, map->count - 1);
    return map->freewheel.ns
               ? sl_clock_monotonic(&map->line, SL_NANOS(last->position.ns + last->length.ns))
               : SL_NANOS(SL_NEVER);
}

sl_nanos sl_position_map_settle(sl_position_map *map, sl_nanos settled)
{
    if (map->count == 0)
        return map->freewheel.ns ? settled : SL_NANOS(-SL_NEVER);
    const sl_mark *last = mark_at(map, map->count - 1);
    int64_t known_until = last->time.ns + last->length.ns;
    bool is_over = map->freewheel.ns && settled.ns > known_until + map->freewheel.ns;
    int64_t start = map->started ? 0 : try_to_start(map, is_over);
    if (!map->started)
        return is_over ? settled : SL_NANOS(sl_min(start, settled.ns));
    if (is_over && !map->ending)
        map->ending = map->has_other ? "the timecode jumped, paused or left its rate"
                                     : "the timecode stopped";
    if (is_over)
        return sl_position_map_end(map);
    /* A step is taken by the marks within it, so those have to be there. */
    return SL_NANOS(sl_min(settled.ns, known_until - (map->freewheel.ns ? STEP : 0)));
}

sl_nanos sl_position_map_next_step(const sl_position_map *map)
{
    return SL_NANOS(map->line.monotonic.ns + STEP);
}

static double bounded(double skew)
{
    return fmax(-MOST_SKEW, fmin(skew, MOST_SKEW));
}

/* The loop is critically damped. */
void sl_position_map_step(sl_position_map *map, sl_nanos slack)
{
    sl_nanos time = sl_position_map_next_step(map);
    int64_t error = 0;
    if (!usual_error(map, &map->line, time.ns, &error))
        usual_error(map, &map->line, time.ns - STEP, &error);
    map->is_steered |= llabs(error) > slack.ns;
    double pull = map->is_steered ? (double)error / CLOSING_TIME : 0;
    map->drift = bounded(map->drift + pull * (double)STEP / (4 * CLOSING_TIME));
    map->line = sl_clock_steered(&map->line, time, bounded(map->drift + pull));
}
