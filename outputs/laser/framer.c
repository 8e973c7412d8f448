#include "outputs/laser/framer.h"
#include <stdlib.h>

enum {
    KEEP_ALIVE_MS = 100,
    DARK_RATE = 1000, /* the dark frame's two points last a millisecond */
};

bool sl_framer_init(sl_framer *framer, const sl_framer_config *config,
                    const sl_selection *selection, sl_error *err)
{
    *framer = (sl_framer){.config = *config};
    sl_laser_frame_limits limits = config->open_ended
                                       ? SL_LASER_FRAME_LIMITS
                                       : sl_laser_frame_limits_of(selection, config->lane);
    framer->guard = sl_projector_guard(framer->config.projector);
    framer->spot_guard = sl_projector_spot_guard(framer->config.projector);
    framer->lit = sl_box_empty();
    framer->wave_start.n = framer->wave_end.n = framer->next_watch.n = SL_NEVER;
    bool ok =
        sl_frame_layout_init(&framer->layout, framer->config.projector, limits, err) &&
        sl_laser_frame_init(&framer->picture, limits.points, err) &&
        (framer->uncut = sl_alloc_resident(framer->layout.capacity, sizeof *framer->uncut, err));
    return ok;
}

void sl_framer_free(sl_framer *framer)
{
    sl_laser_frame_free(&framer->picture);
    sl_frame_layout_free(&framer->layout);
    free(framer->uncut);
    framer->uncut = NULL;
}

static void emit_dark(sl_framer *framer, sl_samples at, bool cut)
{
    sl_beam beams[] = {framer->layout.joint, framer->layout.joint};
    framer->config.emit(
        framer->config.context,
        &(sl_sent_frame){framer->config.lane, at, beams, SL_COUNT(beams), DARK_RATE, false, cut});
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

static bool is_watched(const sl_framer *framer)
{
    return framer->config.projector->guard && framer->lit.left <= framer->lit.right;
}

/* The projector does the scanning, so the spot guard is shown the points that it draws until `at`.
 */
static void follow_scan(sl_framer *framer, sl_samples at)
{
    const sl_frame_layout *layout = &framer->layout;
    int64_t until = at.n * framer->config.projector->sample_ticks;
    if (!is_watched(framer)) {
        framer->scan.tick = until;
        return;
    }
    int64_t period = SL_TICKS_A_SECOND / framer->scan.rate;
    framer->scan.tick = sl_max(framer->scan.tick, until - framer->guard.limit); /* after a stall */
    for (; framer->scan.tick < until; framer->scan.tick += period) {
        framer->scan.index = framer->scan.index + 1 < layout->count ? framer->scan.index + 1 : 0;
        sl_beam beam = framer->uncut[framer->scan.index];
        /* What the frame itself has cut is no reason for a dark frame, nor for ending one. */
        bool is_cut = framer->is_dot || (!sl_beam_lit(layout->beams[framer->scan.index]) &&
                                         !framer->spot_guard.standing);
        sl_spot_guard_take(&framer->spot_guard, framer->scan.tick, period, beam, is_cut);
    }
}

/* The other half of the guard is shown how far the lit part of the frame reaches. */
static bool stands_still(sl_framer *framer, sl_samples at)
{
    const sl_box *lit = &framer->lit;
    int64_t tick = at.n * framer->config.projector->sample_ticks;
    framer->next_watch.n = SL_NEVER;
    follow_scan(framer, at);
    if (!is_watched(framer))
        return false;
    framer->next_watch.n =
        at.n + sl_max(framer->guard.slice / framer->config.projector->sample_ticks / 2, 1);
    sl_guard_cuts(&framer->guard, tick,
                  (sl_beam){(int16_t)lit->left, (int16_t)lit->bottom, .red = 1});
    framer->is_dot = sl_guard_cuts(&framer->guard, tick,
                                   (sl_beam){(int16_t)lit->right, (int16_t)lit->top, .red = 1});
    return framer->is_dot || sl_spot_guard_cuts(&framer->spot_guard, tick);
}

static void make_frame(sl_framer *framer, sl_sent_frame *frame)
{
    sl_frame_layout *layout = &framer->layout;
    sl_frame_layout_make(layout, &framer->picture, frame->rate);
    if (layout->shortened)
        framer->shortened = true;
    if (layout->count > SL_LARGEST_FRAME)
        framer->oversized = true;
    frame->count = layout->count;
    for (size_t i = 0; framer->level != SL_FULL && i < layout->count; i++)
        layout->beams[i] = sl_beam_dimmed(layout->beams[i], framer->level);
    sl_chain_frame(framer->config.projector, layout->beams, layout->count, frame->rate);
    memcpy(framer->uncut, layout->beams, layout->count * sizeof *layout->beams);
    frame->cut =
        sl_chain_guard_frame(framer->config.projector, layout->beams, layout->count, frame->rate);
    for (size_t i = 0; i < layout->count; i++)
        if (sl_beam_lit(layout->beams[i]))
            framer->lit = sl_box_with(framer->lit, layout->beams[i]);
    framer->scan.rate = frame->rate;
}

static void send_current(sl_framer *framer, sl_samples at)
{
    sl_sent_frame frame = {framer->config.lane, at, framer->layout.beams,
                           .once = framer->picture.once || framer->picture.wave,
                           .rate = sl_min(framer->picture.rate, framer->config.projector->max_pps)};
    sl_beam joint = framer->layout.joint;
    follow_scan(framer, at);
    framer->lit = sl_box_empty();
    if (framer->live && framer->picture.count)
        make_frame(framer, &frame);
    if (frame.once)
        framer->scan.index = 0;
    framer->standing = stands_still(framer, at);
    if (framer->standing) /* the frame is not sent, so the mirrors stay */
        framer->layout.joint = joint;
    if (frame.count && !framer->standing)
        framer->config.emit(framer->config.context, &frame);
    else if (frame.count || !framer->dark)
        emit_dark(framer, at, framer->standing);
    if (frame.count || !framer->dark)
        framer->sent = at;
    framer->dark = frame.count == 0;
    framer->due = false;
}

static void watch(sl_framer *framer, sl_samples at)
{
    bool standing = stands_still(framer, at);
    if (standing && !framer->standing) {
        framer->standing = true;
        emit_dark(framer, at, true);
        framer->sent = at;
    } else if (!standing && framer->standing && !framer->picture.once && !framer->picture.wave) {
        send_current(framer, at);
    }
}

/* The frame is said again, in case it was lost: an old one could be a standing beam. */
static void keep_alive(sl_framer *framer, sl_samples at)
{
    if (framer->dark || framer->standing || framer->blanked)
        emit_dark(framer, at, framer->standing);
    else if (framer->picture.once || framer->picture.wave)
        framer->config.emit(framer->config.context,
                            &(sl_sent_frame){framer->config.lane, .at = at});
    else
        send_current(framer, at);
}

static void run_until(sl_framer *framer, sl_samples until)
{
    int64_t quiet =
        KEEP_ALIVE_MS * (SL_TICKS_A_SECOND / framer->config.projector->sample_ticks) / 1000;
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
            framer->picture.count = 0;
            send_current(framer, at);
        } else if (at.n != framer->next_watch.n) {
            keep_alive(framer, at);
            framer->sent = at;
        } else {
            watch(framer, at);
        }
    }
    framer->reached = until;
}

static void take_event(sl_framer *framer, const sl_cycle_event *due)
{
    bool wave = due->event->length > 0;
    if (wave && due->at.n == framer->wave_start.n && !framer->due)
        return; /* it has been sent */
    run_until(framer, due->at);
    if (!sl_laser_frame_load(&framer->picture, due->event, framer->config.projector))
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
                   (level != framer->level && !framer->picture.once && !framer->picture.wave);
    framer->level = level;
    framer->live = sl_cycle_live(cycle);
    if (cycle->jump || cycle->missing) {
        framer->picture.count = 0;
        framer->wave_end.n = SL_NEVER;
    }
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);)
        if (due.track->kind == SL_KIND_LASER && due.lane == framer->config.lane)
            take_event(framer, &due);
    run_until(framer, cycle->end);
}
