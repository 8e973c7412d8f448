#include "engine/follow/chaser.h"

#include <math.h>
#include <stdlib.h>

#define CLOSING_TIME (0.7 * SL_SECOND) /* in which an error would be steered away */
#define MOST_SKEW 0.02

enum { SCORE_A_JUMP = 8, SCORE_ALLOWED = 2 * SCORE_A_JUMP, HIGHEST_SCORE = 4 * SCORE_A_JUMP };

bool sl_chaser_is_jumping(const sl_chaser *chaser)
{
    return chaser->jump_score > SCORE_ALLOWED;
}

static double bounded(double skew)
{
    return fmax(-MOST_SKEW, fmin(skew, MOST_SKEW));
}

/* False if the signal has strayed too far for that. An exact signal leaves the warp exact. */
static bool steer(sl_chaser *chaser, const sl_sync_position *place, int rate, sl_nanos now)
{
    sl_samples run = {chaser->move.run.n + place->position.n - chaser->move.position.n};
    int64_t error = sl_nanos_of(run, rate).ns - sl_clock_running(&chaser->map, place->time).ns;
    if (llabs(error) > place->tolerance.ns)
        return false;
    double pull = llabs(error) < SL_SECOND / rate ? 0 : (double)error / CLOSING_TIME;
    double since = fmin((double)(place->time.ns - chaser->last.ns), CLOSING_TIME);
    /* Where frames are far apart, the same pull would overshoot before the next. */
    pull *= fmin(1, CLOSING_TIME / 2 / fmax((double)(place->time.ns - chaser->last.ns), 1));
    chaser->drift = bounded(chaser->drift + pull * since / (4 * CLOSING_TIME));
    chaser->map = sl_clock_steered(&chaser->map, now, bounded(chaser->drift + pull));
    return true;
}

static bool goes_on(sl_chaser *chaser, const sl_sync_position *place, int rate, sl_nanos now)
{
    const sl_move *move = &chaser->move;
    if (!chaser->has_move || move->blank != place->blank || move->state != place->state ||
        move->playlist != place->playlist || place->time.ns - chaser->last.ns > place->good_for.ns)
        return false;
    return move->state == SL_PLAYING ? steer(chaser, place, rate, now)
                                     : move->position.n == place->position.n;
}

/* The signal decides where the show is, so no cue holds it. */
static sl_move move_on(const sl_playlist *playlist, sl_move move)
{
    move.playlist = playlist;
    move.range.to.n = playlist ? playlist->length.n : 0;
    move.released = playlist ? playlist->hold_count : 0;
    return move;
}

size_t sl_chaser_take(sl_chaser *chaser, const sl_sync_position *place, int rate, sl_nanos now,
                      sl_move moves[2])
{
    sl_samples run = sl_samples_of(sl_clock_running(&chaser->map, place->time), rate);
    bool steady = goes_on(chaser, place, rate, now);
    bool jumps = !steady && place->state == SL_PLAYING && chaser->move.state == SL_PLAYING;
    chaser->jump_score =
        (int)sl_clamp(chaser->jump_score + (jumps ? SCORE_A_JUMP : -1), 0, HIGHEST_SCORE);
    if (!steady) {
        chaser->move = move_on(
            place->playlist, (sl_move){run, place->state, place->position, .blank = place->blank});
        chaser->map = sl_clock_steered(&chaser->map, now, chaser->drift);
    }
    chaser->has_move = true;
    chaser->last = place->time;
    chaser->lit_until.ns = place->time.ns + place->lit_for.ns;
    sl_move move = moves[0] = chaser->move;
    if (move.blank)
        return 1;
    int64_t stop = run.n + sl_samples_of(place->good_for, rate).n;
    if (move.state == SL_PLAYING) {
        stop = sl_min(stop, move.run.n + place->end.n - move.position.n);
        move.position.n += stop - move.run.n - 1;
    }
    moves[1] = move_on(move.playlist, (sl_move){{stop}, SL_STOPPED, move.position, .blank = true});
    return 2;
}
