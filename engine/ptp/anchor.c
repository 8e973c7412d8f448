#include "engine/ptp/anchor.h"

#include <math.h>
#include <stdlib.h>

#define CLOSING_TIME (0.5 * SL_SECOND) /* in which an error would be steered away */
#define FASTEST_SLEW 500e-6
#define SETTLING SL_SECOND

/* An error of up to FURTHEST is slewed away, so that machines stay on one sample through a
 * holdover. Beyond it the epoch moves by whole GRAINs, so that each of them moves it alike. */
#define FURTHEST (20 * SL_MILLISECOND)
#define GRAIN (10 * SL_MILLISECOND)

/* While the count is this far out, stamps follow PTP and not the count, or packets would miss their
 * times. */
#define OUT (250 * SL_MICROSECOND)
#define BACK (5 * SL_MICROSECOND)

static double slew(int64_t error)
{
    return fmax(-FASTEST_SLEW, fmin((double)error / CLOSING_TIME, FASTEST_SLEW));
}

sl_anchor sl_anchor_at(bool master, const sl_ptp_view *view, const sl_clock_map *map,
                       sl_nanos monotonic)
{
    sl_nanos running = sl_clock_running(map, monotonic);
    sl_nanos ptp = sl_clock_running(&view->line, monotonic);
    return (sl_anchor){master,
                       {ptp.ns - running.ns},
                       {running, ptp, 0},
                       .breaks = view->breaks,
                       .uncertain_until = monotonic,
                       .exact = master};
}

static void steer_count(sl_anchor *anchor, const sl_ptp_view *view, sl_clock_map *map,
                        sl_nanos monotonic)
{
    int64_t error = sl_clock_running(&view->line, monotonic).ns - anchor->epoch.ns -
                    sl_clock_running(map, monotonic).ns;
    if (llabs(error) > FURTHEST) {
        int64_t move = sl_scale_round(error, 1, GRAIN) * GRAIN;
        anchor->epoch.ns += move;
        error -= move;
        anchor->exact = false;
    }
    anchor->exact = llabs(error) < (anchor->exact ? OUT : BACK);
    *map = sl_clock_steered(map, monotonic, view->line.skew + slew(error));
}

void sl_anchor_update(sl_anchor *anchor, const sl_ptp_view *view, sl_clock_map *map,
                      sl_nanos monotonic)
{
    bool locked = view->state == SL_CLOCK_LOCKED;
    if (anchor->master)
        steer_count(anchor, view, map, monotonic);
    sl_nanos running = sl_clock_running(map, monotonic);
    sl_nanos ptp = sl_clock_running(&view->line, monotonic);
    int64_t error = ptp.ns - sl_clock_running(&anchor->stamps, running).ns;
    double skew = (1 + view->line.skew) / (1 + map->skew) - 1;
    if (anchor->exact)
        anchor->stamps = (sl_clock_map){SL_NANOS(0), anchor->epoch, 0};
    else if (llabs(error) > OUT)
        anchor->stamps = (sl_clock_map){running, ptp, skew};
    else
        anchor->stamps = sl_clock_steered(&anchor->stamps, running, skew + slew(error));

    if (locked && view->breaks != anchor->breaks) {
        anchor->breaks = view->breaks;
        anchor->restarts += anchor->master;
    }
    if (!locked || llabs(error) > OUT)
        anchor->uncertain_until.ns = monotonic.ns + SETTLING;
    anchor->uncertain = monotonic.ns < anchor->uncertain_until.ns;
}
