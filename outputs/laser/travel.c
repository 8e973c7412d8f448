#include "outputs/laser/travel.h"

#include <math.h>

#define MICROS(count) ((count)*SL_TICKS_A_MICROSECOND)

int64_t sl_travel_ticks(sl_beam from, sl_beam to)
{
    int32_t distance = sl_step_size(from, to);
    if (distance <= SL_NO_TRAVEL)
        return 0;
    return MICROS(SL_LEAVE_US + SL_ARRIVE_US +
                  (int64_t)((double)SL_CROSS_US * sqrt((double)distance / UINT16_MAX)));
}

sl_beam sl_travel_point(sl_beam from, sl_beam to, int64_t elapsed, int64_t whole)
{
    double share = (double)(elapsed - MICROS(SL_LEAVE_US)) /
                   (double)sl_max(whole - MICROS(SL_LEAVE_US + SL_ARRIVE_US), 1);
    share = fmax(0, fmin(share, 1));
    share *= share * (3 - 2 * share);
    return (sl_beam){.x = (int16_t)(from.x + lrint((to.x - from.x) * share)),
                     .y = (int16_t)(from.y + lrint((to.y - from.y) * share))};
}

int64_t sl_step_count(sl_beam from, sl_beam to, int32_t largest)
{
    return largest ? sl_max((sl_step_size(from, to) + largest - 1) / largest, 1) : 1;
}

sl_beam sl_step_point(sl_beam from, sl_beam to, int64_t done, int64_t count)
{
    to.x = (int16_t)(from.x + (to.x - from.x) * done / count);
    to.y = (int16_t)(from.y + (to.y - from.y) * done / count);
    return to;
}

sl_beam sl_step_towards(sl_beam from, sl_beam to, int32_t largest)
{
    int32_t distance = sl_step_size(from, to);
    return distance <= largest ? to : sl_beam_dark(sl_step_point(from, to, largest, distance));
}
