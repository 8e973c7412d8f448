/* The top strip: title, timecode, sync signal, clock, and whether lasers are armed. */
#include "base/text.h"
#include "tools/preview/view.h"

static void draw_badge(view *view, rect area)
{
    const sl_status *status = &view->status;
    const char *word = "DARK";
    char detail[64];
    colour face = RAISED;
    colour ink = INK;
    sl_format(detail, sizeof detail, "%s",
              status->has_lasers ? "A arms the lasers" : "no laser output");
    if (status->all_stop) {
        word = "ALL STOP";
        sl_format(detail, sizeof detail, "R resets it");
        face = CAUTION;
        ink = BACKDROP;
    } else if (!status->has_lasers && status->lasers == SL_LASERS_DARK) {
        sl_format(detail, sizeof detail, "blackout; A lifts it");
    } else if (status->has_lasers && status->lasers == SL_LASERS_ARMING) {
        word = "ARMING";
        sl_format(detail, sizeof detail, "light in %.1f s", (double)status->arming.ns / SL_SECOND);
        face = CAUTION;
        ink = BACKDROP;
    } else if (status->has_lasers && status->lasers == SL_LASERS_ARMED) {
        word = "ARMED";
        sl_format(detail, sizeof detail, "B or Esc: blackout");
        face = DANGER;
        ink = 0xFFFFFF;
    }
    view_button(view, rect_inset(area, 2), false, SL_CONTROL_BLACKOUT, NULL);
    canvas_round(&view->canvas, area, 6, face);
    area = rect_inset(area, 8);
    view_text(view, cut_top(&area, 26, 0), FONT_BADGE, ALIGN_CENTRE, ink, "%s", word);
    view_text(view, area, FONT_SMALL, ALIGN_CENTRE, faded(ink, 0.8), "%s", detail);
}

static void draw_reading(view *view, rect area, const char *label, colour light, const char *text)
{
    cut_top(&area, 5, 0);
    view_text(view, cut_top(&area, 16, 0), FONT_LABEL, ALIGN_LEFT, FAINT, "%s", label);
    rect line = cut_top(&area, 20, 0);
    canvas_disc(&view->canvas, line.x + 4, line.y + line.h / 2, 4, light);
    cut_left(&line, 14, 0);
    view_text(view, line, FONT_BODY, ALIGN_LEFT, light == FAINT ? DIM : INK, "%s", text);
}

static void draw_sync(view *view, rect area)
{
    const sl_core *core = view->monitor->core;
    sl_play_state state = view->status.state == SL_ENDED ? SL_STOPPED : view->status.state;
    bool emitted = false;
    for (size_t i = 0; i < core->port_count; i++)
        emitted |= core->ports[i]->output.caps.sync && !core->ports[i]->output.dry;
    char text[64] = "not sent";
    if (emitted)
        sl_format(text, sizeof text, "%s %lld", sl_play_state_name(state),
                  (long long)view->monitor->unit.index);
    colour light = state == SL_PLAYING ? GOOD : CAUTION;
    draw_reading(view, area, "SYNC SIGNAL", emitted ? light : FAINT, text);
}

static void draw_clock(view *view, rect area)
{
    static const colour lights[] = {[SL_CLOCK_UNLOCKED] = DANGER,
                                    [SL_CLOCK_LOCKING] = CAUTION,
                                    [SL_CLOCK_LOCKED] = GOOD,
                                    [SL_CLOCK_HOLDOVER] = DANGER};
    char text[64] = "none";
    if (view->live)
        sl_format(text, sizeof text, "%s %s", view->status.clock,
                  sl_clock_state_name(view->status.lock));
    draw_reading(view, area, "CLOCK", view->live ? lights[view->status.lock] : FAINT, text);
}

static void draw_time(view *view, rect area)
{
    static const char *const words[] = {"STOPPED", "PAUSED", "PLAYING", "ENDED"};
    const sl_playlist *playlist = &view->monitor->core->context.playlist;
    const sl_status *status = &view->status;
    sl_timebase base = view->monitor->show->base;
    view_text(view, cut_left(&area, 190, 10), FONT_CLOCK, ALIGN_LEFT, INK, "%s",
              sl_timecode_text(status->position, base).text);
    cut_top(&area, 6, 0);
    rect line = cut_top(&area, 16, 1);
    if (status->waiting.n > base.rate / 4)
        view_text(view, line, FONT_LABEL, ALIGN_LEFT, CAUTION, "STARTS IN %s",
                  sl_time_text(status->waiting, base.rate).text);
    else if (status->held_by)
        view_text(view, line, FONT_LABEL, ALIGN_LEFT, CAUTION, "%s: PRESS G",
                  status->held_by->action == SL_CUE_WAITS ? "WAITING" : "LOOPING");
    else
        view_text(view, line, FONT_LABEL, ALIGN_LEFT,
                  status->state == SL_PLAYING && view->live ? GOOD : CAUTION, "%s",
                  view->live ? words[status->state] : "STILL");
    view_text(view, cut_top(&area, 16, 0), FONT_DIGITS, ALIGN_LEFT, DIM, "-%s",
              sl_time_text(SL_SAMPLES(playlist->length.n - status->position.n), base.rate).text);
}

static void draw_title(view *view, rect area)
{
    const sl_manifest *show = view->monitor->show;
    cut_left(&area, GAP, 0);
    cut_top(&area, 4, 0);
    view_text(view, cut_top(&area, 22, 0), FONT_TITLE, ALIGN_LEFT, INK, "%s", show->title);
    view_text(view, cut_top(&area, 16, 0), FONT_SMALL, ALIGN_LEFT, DIM,
              "%s \u00B7 %d kHz \u00B7 %.4g fps",
              sl_time_text(show->duration, show->base.rate).text, show->base.rate / 1000,
              (double)show->base.edit_rate.num / (double)show->base.edit_rate.den);
}

void header_draw(view *view, rect area)
{
    canvas_clip(&view->canvas, area);
    draw_badge(view, cut_right(&area, fmin(196, (area.w + 2 * GAP) * 0.215), GAP));
    canvas_round(&view->canvas, area, 6, PANEL);
    area = rect_inset(area, 7);
    bool narrow = area.w < 720;
    draw_clock(view, cut_right(&area, narrow ? 104 : 140, GAP));
    draw_sync(view, cut_right(&area, narrow ? 96 : 140, GAP));
    if (area.w > 420)
        draw_title(view, cut_left(&area, fmin(area.w - 310, fmax(230, area.w / 2 - 20)), GAP));
    draw_time(view, area);
}
