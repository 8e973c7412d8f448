#include "outputs/laser/framer.h"

#include <stdlib.h>

enum {
    KEEP_ALIVE_MS = 100,
    DARK_RATE = 1000, /* the dark frame's two points last a millisecond */
    LONGEST_DELAY = SL_CHAIN_HISTORY,
};

bool sl_framer_init(sl_framer *framer, const sl_selection *selection, sl_error *err)
{
    size_t points = sl_figure_limits_of(selection, framer->lane).points;
    framer->most_points = points + 1 + (framer->projector->colour_delay.n ? LONGEST_DELAY : 0);
    framer->guard = sl_projector_guard(framer->projector);
    framer->wave_start.n = framer->wave_end.n = framer->next_watch.n = SL_NEVER;
    framer->beams = sl_alloc_resident(framer->most_points, sizeof *framer->beams, err);
    return framer->beams && sl_figure_init(&framer->figure, points, err);
}

void sl_framer_free(sl_framer *framer)
{
    sl_figure_free(&framer->figure);
    free(framer->beams);
    framer->beams = NULL;
}

static void emit_dark(sl_framer *framer, sl_samples at, bool cut)
{
    sl_beam beams[] = {framer->rest, framer->rest};
    framer->emit(framer->context,
                 &(sl_frame){framer->lane, at, beams, SL_COUNT(beams), DARK_RATE, false, cut});
}

void sl_framer_blank(sl_framer *framer, sl_samples at)
{
    framer->blanked = true;
    if (framer->started)
        emit_dark(framer, at, false);
}

void sl_framer_refresh(sl_framer *framer)
{
    framer->blanked = false;
    framer->due = true;
}

/* The projector does the scanning, so the guard is shown how far the lit part of the frame reaches.
 */
static bool stands_still(sl_framer *framer, sl_samples at)
{
    const sl_box *lit = &framer->lit;
    int64_t tick = at.n * framer->projector->sample_ticks;
    framer->next_watch.n = SL_NEVER;
    if (!framer->projector->guard || lit->left > lit->right)
        return false;
    framer->next_watch.n =
        at.n + sl_max(framer->guard.slice / framer->projector->sample_ticks / 2, 1);
    sl_guard_cuts(&framer->guard, tick,
                  (sl_beam){(int16_t)lit->left, (int16_t)lit->bottom, .red = 1});
    return sl_guard_cuts(&framer->guard, tick,
                         (sl_beam){(int16_t)lit->right, (int16_t)lit->top, .red = 1});
}

static size_t lay_out(sl_framer *framer, int64_t rate)
{
    const sl_figure *figure = &framer->figure;
    int64_t points = sl_figure_count_at(figure, rate);
    sl_beam first = sl_figure_point(figure, 0, points);
    size_t count = 0;
    if (sl_beam_lit(first) || points == 1)
        framer->beams[count++] = sl_beam_dark(first);
    for (int64_t i = 0; i < points; i++)
        framer->beams[count++] = sl_figure_point(figure, i, points);
    for (size_t i = 0; framer->level != SL_FULL && i < count; i++)
        framer->beams[i] = sl_beam_dimmed(framer->beams[i], framer->level);
    /* Room for the colours that are delayed beyond the last point. */
    int64_t delay =
        sl_scale_round(framer->projector->colour_delay.n * framer->projector->sample_ticks, rate,
                       SL_TICKS_A_SECOND);
    for (; delay > 0; delay--, count++)
        framer->beams[count] = sl_beam_dark(framer->beams[count - 1]);
    return count;
}

static void send_current(sl_framer *framer, sl_samples at)
{
    sl_frame frame = {framer->lane, at, framer->beams,
                      .once = framer->figure.once || framer->figure.wave,
                      .rate = sl_min(framer->figure.rate, framer->projector->max_pps)};
    framer->lit = sl_box_empty();
    if (framer->live && framer->figure.count) {
        frame.count = lay_out(framer, frame.rate);
        frame.cut = sl_chain_frame(framer->projector, framer->beams, frame.count, frame.rate);
        framer->rest = sl_beam_dark(framer->beams[frame.count - 1]);
    }
    for (size_t i = 0; i < frame.count; i++)
        if (sl_beam_lit(framer->beams[i]))
            framer->lit = sl_box_with(framer->lit, framer->beams[i]);
    framer->standing = stands_still(framer, at);
    for (size_t i = 0; framer->standing && i < frame.count; i++)
        framer->beams[i] = sl_beam_dark(framer->beams[i]);
    frame.cut |= framer->standing;
    if (frame.count)
        framer->emit(framer->context, &frame);
    else if (!framer->dark)
        emit_dark(framer, at, false);
    if (frame.count || !framer->dark)
        framer->sent = at;
    framer->dark = frame.count == 0;
    framer->due = false;
}

/* The frame is said again, in case it was lost: an old one could be a standing beam. */
static void keep_alive(sl_framer *framer, sl_samples at)
{
    if (framer->dark || framer->standing || framer->blanked)
        emit_dark(framer, at, framer->standing);
    else if (framer->figure.once || framer->figure.wave)
        framer->emit(framer->context, &(sl_frame){framer->lane, .at = at});
    else
        send_current(framer, at);
}

static void run_until(sl_framer *framer, sl_samples until)
{
    int64_t quiet = KEEP_ALIVE_MS * (SL_TICKS_A_SECOND / framer->projector->sample_ticks) / 1000;
    if (until.n <= framer->reached.n)
        return;
    if (framer->due)
        send_current(framer, framer->reached);
    for (;;) {
        sl_samples at = {
            sl_min(sl_min(framer->wave_end.n, framer->next_watch.n), framer->sent.n + quiet)};
        if (at.n >= until.n)
            break;
        if (at.n == framer->wave_end.n) {
            framer->wave_end.n = SL_NEVER;
            framer->figure.count = 0;
            send_current(framer, at);
        } else if (at.n != framer->next_watch.n) {
            keep_alive(framer, at);
            framer->sent = at;
        } else if (stands_still(framer, at) && !framer->standing) {
            framer->standing = true;
            emit_dark(framer, at, true);
            framer->sent = at;
        }
    }
    framer->reached = until;
}

static void take_event(sl_framer *framer, const sl_due *due)
{
    bool wave = due->event->length > 0;
    if (wave && due->at.n == framer->wave_start.n && !framer->due)
        return; /* it has been sent */
    run_until(framer, due->at);
    if (!sl_figure_load(&framer->figure, due->event, framer->projector))
        return;
    framer->due = true;
    framer->wave_start.n = wave ? due->at.n : SL_NEVER;
    framer->wave_end.n = wave ? due->at.n + due->event->length : SL_NEVER;
}

void sl_framer_process(sl_framer *framer, const sl_cycle *cycle)
{
    if (!framer->started || cycle->interrupted) {
        framer->reached = framer->sent = cycle->start;
        framer->started = framer->due = true;
        framer->dark = false;
    }
    uint16_t level = sl_mix_level(&cycle->mix, SL_MASTER_LASERS);
    framer->due |= cycle->jump || sl_cycle_live(cycle) != framer->live ||
                   (level != framer->level && !framer->figure.once && !framer->figure.wave);
    framer->level = level;
    framer->live = sl_cycle_live(cycle);
    if (cycle->jump || cycle->missing) {
        framer->figure.count = 0;
        framer->wave_end.n = SL_NEVER;
    }
    for (sl_due due = {0}; sl_cycle_next(cycle, &due);)
        if (due.track->kind == SL_KIND_LASER && due.lane == framer->lane)
            take_event(framer, &due);
    run_until(framer, cycle->end);
}
