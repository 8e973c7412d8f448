/* Takes the mirrors from one place to another: dark travel, and steps of a limited size. Real-time
 * safe. */
#ifndef SL_OUTPUTS_LASER_TRAVEL_H
#define SL_OUTPUTS_LASER_TRAVEL_H

#include <stdlib.h>

#include "outputs/laser/projector.h"

enum {
    /* Dark travel is a rest, an eased move whose time grows with the root of the distance, and a
     * rest. */
    SL_LEAVE_US = 100,
    SL_CROSS_US = 2000,
    SL_ARRIVE_US = 300,
    SL_LONGEST_TRAVEL_US = SL_LEAVE_US + SL_CROSS_US + SL_ARRIVE_US,
    SL_NO_TRAVEL = 512, /* a step so small that mirrors need no time for it */
};

/* How far the mirror that moves most has to go. */
static inline int32_t sl_step_size(sl_beam from, sl_beam to)
{
    return (int32_t)sl_max(abs(to.x - from.x), abs(to.y - from.y));
}

/* How long a dark travel takes; 0 for a small step. */
int64_t sl_travel_ticks(sl_beam from, sl_beam to);

/* The dark sample `elapsed` ticks into a travel that takes `whole`. */
sl_beam sl_travel_point(sl_beam from, sl_beam to, int64_t elapsed, int64_t whole);

/* How many steps of at most `largest` lead there: 1 or more. A `largest` of 0 is no limit. */
int64_t sl_step_count(sl_beam from, sl_beam to, int32_t largest);

/* Where `done` of `count` equal steps lead, in the colour of `to`. */
sl_beam sl_step_point(sl_beam from, sl_beam to, int64_t done, int64_t count);

/* `to`, if one step of `largest` reaches it; otherwise a dark sample that far towards it. */
sl_beam sl_step_towards(sl_beam from, sl_beam to, int32_t largest);

#endif
