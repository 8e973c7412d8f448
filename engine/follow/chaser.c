#include "engine/follow/chaser.h"

#include <math.h>
#include <stdlib.h>

#define CLOSING_TIME (0.7 * SL_SECOND) /* in which an error would be steered away */
#define MOST_SKEW 0.02

enum { DOUBT_A_JUMP = 8, DOUBT_BORNE = 2 * DOUBT_A_JUMP, MOST_DOUBT = 4 * DOUBT_A_JUMP };

bool sl_chaser_doubts(const sl_chaser *chaser)
{
    return chaser->doubt > DOUBT_BORNE;
}

static double bounded(double skew)
{
    return fmax(-MOST_SKEW, fmin(skew, MOST_SKEW));
}

/* False if the signal has strayed too far for that. An exact signal leaves the warp exact. */
static bool steer(sl_chaser *chaser, const sl_bearing *bearing, int rate, sl_nanos now)
{
    sl_samples run = {chaser->move.run.n + bearing->position.n - chaser->move.position.n};
    int64_t error = sl_nanos_of(run, rate).ns - sl_clock_running(&chaser->warp, bearing->time).ns;
    if (llabs(error) > bearing->tolerance.ns)
        return false;
    double pull = llabs(error) < SL_SECOND / rate ? 0 : (double)error / CLOSING_TIME;
    double since = fmin((double)(bearing->time.ns - chaser->last.ns), CLOSING_TIME);
    /* Where beats are far apart, the same pull would overshoot before the next. */
    pull *= fmin(1, CLOSING_TIME / 2 / fmax((double)(bearing->time.ns - chaser->last.ns), 1));
    chaser->drift = bounded(chaser->drift + pull * since / (4 * CLOSING_TIME));
    chaser->warp = sl_clock_steered(&chaser->warp, now, bounded(chaser->drift + pull));
    return true;
}

static bool goes_on(sl_chaser *chaser, const sl_bearing *bearing, int rate, sl_nanos now)
{
    const sl_move *move = &chaser->move;
    if (!chaser->has_move || move->blank != bearing->blank || move->state != bearing->state ||
        bearing->time.ns - chaser->last.ns > bearing->good_for.ns)
        return false;
    return move->state == SL_PLAYING ? steer(chaser, bearing, rate, now)
                                     : move->position.n == bearing->position.n;
}

size_t sl_chaser_take(sl_chaser *chaser, const sl_bearing *bearing, int rate, sl_nanos now,
                      sl_move moves[2])
{
    sl_samples run = sl_samples_of(sl_clock_running(&chaser->warp, bearing->time), rate);
    bool steady = goes_on(chaser, bearing, rate, now);
    bool jumps = !steady && bearing->state == SL_PLAYING && chaser->move.state == SL_PLAYING;
    chaser->doubt = (int)sl_clamp(chaser->doubt + (jumps ? DOUBT_A_JUMP : -1), 0, MOST_DOUBT);
    if (!steady) {
        chaser->move = (sl_move){run, bearing->state, bearing->position, .blank = bearing->blank};
        chaser->warp = sl_clock_steered(&chaser->warp, now, chaser->drift);
    }
    chaser->has_move = true;
    chaser->last = bearing->time;
    chaser->lit_until.ns = bearing->time.ns + bearing->lit_for.ns;
    sl_move move = moves[0] = chaser->move;
    if (move.blank)
        return 1;
    int64_t stop = run.n + sl_samples_of(bearing->good_for, rate).n;
    if (move.state == SL_PLAYING) {
        stop = sl_min(stop, move.run.n + bearing->end.n - move.position.n);
        move.position.n += stop - move.run.n - 1;
    }
    moves[1] = (sl_move){{stop}, SL_STOPPED, move.position, .blank = true};
    return 2;
}
