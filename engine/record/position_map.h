/* Maps the time at which inputs are heard to positions in a show, by marks from timecode or from a
 * player's clock. The map never jumps. It is a plain shift by whole samples until the marks have
 * drifted from that, and follows them by its rate from then on. It reads no clock. */
#ifndef SL_ENGINE_RECORD_POSITION_MAP_H
#define SL_ENGINE_RECORD_POSITION_MAP_H

#include "engine/clock/map.h"

typedef struct {
    sl_nanos time, position;
    sl_nanos length; /* for how long it speaks */
} sl_mark;

enum { SL_KEPT_MARKS = 512 };

/* Starts zeroed. */
typedef struct {
    /* Set by the caller. */
    int rate;
    sl_samples from, to; /* what is wanted; each may be 0. Only without `from` may it start late */
    sl_nanos freewheel;  /* the longest gap between marks; 0 for a clock, which has no gaps */

    sl_mark marks[SL_KEPT_MARKS]; /* the latest that agree with each other, as a ring */
    int64_t count;
    bool has_other; /* one has come since that does not agree */

    bool started, is_steered;
    sl_samples start;
    sl_clock_map line; /* its `monotonic` is the inputs' time, and its `running` the position */
    double drift;
    const char *ending; /* NULL, or why the marks have ended */
} sl_position_map;

/* Marks come in order, and before the time up to which the inputs are settled. */
void sl_position_map_add(sl_position_map *map, sl_mark mark);

/* Starts the map once it can, and sees whether the marks have ended. Returns the time before which
 * what was heard can be dealt with: it can be placed, or it came before the start. */
sl_nanos sl_position_map_settle(sl_position_map *map, sl_nanos settled);

/* Of the latest mark: its time; and once the map has started, where the recording would end if no
 * other came. */
sl_nanos sl_position_map_latest(const sl_position_map *map);
sl_nanos sl_position_map_end(const sl_position_map *map);

/* Once it has started: the time from which the map is next steered, and that step. `slack` is the
 * drift that leaves it a plain shift. */
sl_nanos sl_position_map_next_step(const sl_position_map *map);
void sl_position_map_step(sl_position_map *map, sl_nanos slack);

#endif
