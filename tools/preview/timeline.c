/* The bottom panel: transport buttons, ruler, cues, tracks and the playhead. */
#include "base/text.h"
#include "tools/preview/view.h"

enum { NAMES_WIDTH = 168, RULER = 36, ROW = 22, THIN_ROW = 14 };

static const sl_playlist *playlist_of(const view *view)
{
    return &view->monitor->core->context.playlist;
}

double timeline_height(const view *view, double most)
{
    double rows = (double)view->overview->count;
    return RULER + 2 * GAP + 2 +
           fmax(fmin(fmax(rows, 1.6) * (double)ROW, most - (double)RULER - 2 * GAP), ROW);
}

static double x_of(const view *view, int64_t position)
{
    return view->timeline.x +
           view->timeline.w * (double)position / (double)playlist_of(view)->length.n;
}

sl_samples timeline_position(const view *view, double x)
{
    int64_t length = playlist_of(view)->length.n;
    return SL_SAMPLES(sl_clamp(llrint((x - view->timeline.x) / view->timeline.w * (double)length),
                               0, length - 1));
}

static void draw_triangle(view *view, double x, double y, double reach, colour paint)
{
    canvas_polygon(&view->canvas, (double[]){x, y - 5.5, x + reach, y, x, y + 5.5}, 3, paint);
}

static void draw_icon(view *view, rect area, sl_control control)
{
    canvas *to = &view->canvas;
    double x = area.x + area.w / 2;
    double y = area.y + area.h / 2;
    double way = control == SL_CONTROL_CUE_BACK ? -1 : 1;
    if (control == SL_CONTROL_STOP) {
        canvas_fill(to, (rect){x - 5, y - 5, 10, 10}, INK);
    } else if (control == SL_CONTROL_LOOP) {
        view_text(view, area, FONT_BADGE, ALIGN_CENTRE, INK, "\u221E");
    } else if (control != SL_CONTROL_PLAY_PAUSE) {
        draw_triangle(view, x - 5 * way, y, 8 * way, INK);
        canvas_fill(to, (rect){x + 4.5 * way - 1, y - 5, 2, 10}, INK);
    } else if (view->live && view->status.state == SL_PLAYING) {
        canvas_fill(to, (rect){x - 5, y - 5, 4, 10}, INK);
        canvas_fill(to, (rect){x + 1, y - 5, 4, 10}, INK);
    } else {
        draw_triangle(view, x - 4, y, 10, INK);
    }
}

static void draw_buttons(view *view, rect area)
{
    static const sl_control controls[] = {SL_CONTROL_CUE_BACK, SL_CONTROL_PLAY_PAUSE,
                                          SL_CONTROL_STOP, SL_CONTROL_CUE_ON, SL_CONTROL_LOOP};
    area.h = 28;
    for (size_t i = 0; i < SL_COUNT(controls); i++) {
        rect button = cut_left(&area, 29, 3);
        view_button(view, button, controls[i] == SL_CONTROL_LOOP && view->status.repeats != 0,
                    controls[i], NULL);
        draw_icon(view, button, controls[i]);
    }
}

static void draw_ruler(view *view, rect area)
{
    static const int64_t steps[] = {10,     20,      50,      100,      200,     500,    1000,
                                    2000,   5000,    10000,   30000,    60000,   120000, 300000,
                                    600000, 1800000, 3600000, 21600000, 86400000};
    int rate = playlist_of(view)->rate;
    size_t choice = 0;
    while (choice + 1 < SL_COUNT(steps) && x_of(view, steps[choice] * rate / 1000) - area.x < 72)
        choice++;
    for (int64_t at = 0; at < playlist_of(view)->length.n; at += steps[choice] * rate / 1000) {
        double x = x_of(view, at);
        sl_label label = sl_time_text(SL_SAMPLES(at), rate);
        if (steps[choice] >= 1000)
            label.text[strlen(label.text) - 4] = '\0';
        canvas_fill(&view->canvas, (rect){x, area.y + 3, 1, area.h - 3}, RULE);
        if (x + 4 + fonts_width(view->fonts, FONT_DIGITS, label.text) < area.x + area.w)
            view_text(view, (rect){x + 4, area.y, 70, area.h}, FONT_DIGITS, ALIGN_LEFT, FAINT, "%s",
                      label.text);
    }
}

static void draw_cues(view *view, rect area)
{
    const sl_playlist *playlist = playlist_of(view);
    for (const sl_playlist_item *item = playlist->items; item < playlist->items + playlist->count;
         item++) {
        const sl_manifest *show = item->show;
        if (item->start.n > 0)
            canvas_fill(&view->canvas,
                        (rect){x_of(view, item->start.n), area.y, 2, view->timeline.h}, FAINT);
        for (size_t i = 0; i < show->cue_count; i++) {
            int64_t at = item->start.n + show->cues[i].at.n;
            int64_t next =
                item->start.n + (i + 1 < show->cue_count ? show->cues[i + 1].at.n : item->length.n);
            bool current = view->status.position.n >= at && view->status.position.n < next;
            double x = x_of(view, at);
            canvas_fill(&view->canvas, (rect){x, area.y, 1, view->timeline.h}, faded(INK, 0.22));
            canvas_polygon(&view->canvas,
                           (double[]){x, area.y + 2, x + 7, area.y + 6, x, area.y + 10}, 3,
                           current ? ACCENT : DIM);
            view_text(view, (rect){x + 10, area.y, x_of(view, next) - x - 12, 13}, FONT_SMALL,
                      ALIGN_LEFT, current ? INK : DIM, "%s", show->cues[i].name);
        }
    }
}

static void draw_levels(view *view, rect area, const sl_overview_row *row)
{
    canvas *to = &view->canvas;
    pixel_box box = canvas_box(to, area);
    int width = box.right - box.left;
    int height = box.bottom - box.top;
    bool wave = row->track->kind == SL_KIND_AUDIO;
    colour paint = view_kind_colour(row->track->kind);
    unsigned loudest = wave ? 16 : 255;
    for (size_t i = 0; wave && i < SL_OVERVIEW_COLUMNS; i++)
        loudest = (unsigned)sl_max(loudest, row->levels[i]);
    for (int x = 0; x < width; x++) {
        unsigned level = 0;
        int first = x * SL_OVERVIEW_COLUMNS / width;
        for (int i = first; i < sl_max((x + 1) * SL_OVERVIEW_COLUMNS / width, first + 1); i++)
            level = (unsigned)sl_max(level, row->levels[i]);
        int bar = (int)sl_clamp((int64_t)level * height / loudest, 1, height);
        int top = wave ? (height - bar) / 2 : height - bar;
        for (int y = 0; level && y < height; y++) {
            unsigned inside = wave || y == top ? 220 : 84;
            canvas_blend(to, box.left + x, box.top + y, paint,
                         y >= top && y < top + bar ? inside : 26);
        }
    }
}

static void draw_tracks(view *view, rect area)
{
    const sl_overview *overview = view->overview;
    double height = fmax(area.h / (double)sl_max_size(overview->count, 1), THIN_ROW);
    size_t fitting = sl_min_size((size_t)(area.h / height + 0.01), overview->count);
    view->tracks = area;
    view->first_track = sl_min_size(view->first_track, overview->count - fitting);
    if (fitting < overview->count) /* a scroll bar */
        canvas_fill(&view->canvas,
                    (rect){area.x + (double)NAMES_WIDTH - 6,
                           area.y + area.h * (double)view->first_track / (double)overview->count, 3,
                           area.h * (double)fitting / (double)overview->count},
                    FAINT);
    for (size_t i = 0; i < fitting; i++) {
        const sl_overview_row *row = &overview->rows[view->first_track + i];
        rect lane = cut_top(&area, height - 2, 2);
        rect name = cut_left(&lane, NAMES_WIDTH - 12, 12);
        canvas_fill(&view->canvas, cut_left(&name, 3, 7), view_kind_colour(row->track->kind));
        cut_left(&name, view_text(view, name, FONT_SMALL, ALIGN_LEFT, INK, "%s", row->track->name),
                 GAP);
        if (name.w > 56)
            view_text(view, name, FONT_SMALL, ALIGN_RIGHT, FAINT, "%s",
                      sl_kind_name(row->track->kind));
        canvas_fill(&view->canvas, lane, WELL);
        draw_levels(view, lane, row);
    }
}

static void draw_playhead(view *view)
{
    const sl_transport *transport = sl_core_transport(view->monitor->core, 0);
    rect area = view->timeline;
    double x = x_of(view, view->scrubbing ? view->scrubbed_to.n : view->status.position.n);
    double to = x_of(view, transport->to.n);
    canvas_fill(&view->canvas,
                (rect){area.x, area.y, x_of(view, transport->from.n) - area.x, area.h},
                faded(PANEL, 0.7));
    if (transport->to.n < playlist_of(view)->length.n)
        canvas_fill(&view->canvas, (rect){to, area.y, area.x + area.w - to, area.h},
                    faded(PANEL, 0.7));
    if (rect_holds(area, view->mouse_x, view->mouse_y))
        canvas_fill(&view->canvas, (rect){view->mouse_x, area.y, 1, area.h}, faded(INK, 0.35));
    canvas_fill(&view->canvas, (rect){x - 1, area.y + 18, 2, area.h - 18}, INK);
    canvas_polygon(&view->canvas,
                   (double[]){x - 6, area.y + 16, x + 6, area.y + 16, x, area.y + 25}, 3, INK);
}

void timeline_draw(view *view, rect area)
{
    canvas_clip(&view->canvas, area);
    canvas_round(&view->canvas, area, 6, PANEL);
    area = rect_inset(area, GAP);
    view->timeline =
        (rect){area.x + (double)NAMES_WIDTH, area.y, fmax(area.w - (double)NAMES_WIDTH, 1), area.h};
    rect top = cut_top(&area, RULER, 2);
    draw_buttons(view, cut_left(&top, NAMES_WIDTH, 0));
    draw_tracks(view, area);
    rect cues = cut_top(&top, 16, 2);
    draw_ruler(view, top);
    draw_cues(view, cues);
    draw_playhead(view);
}
