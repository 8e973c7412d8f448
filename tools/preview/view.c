#include "tools/preview/view.h"

#include <stdarg.h>

enum { HEADER_HEIGHT = 60, SIDEBAR_WIDTH = 196, TITLE_HEIGHT = 28 };

void view_watch(view *view, const sl_monitor *monitor, const sl_overview *overview)
{
    view->monitor = monitor;
    view->overview = overview;
    view->first_track = view->first_universe = view->universes_shown = 0;
    view->yaw = -0.5;
    view->pitch = 0.45;
    view->zoom = 1;
    view->scrubbing = false;
    for (size_t axis = 0; axis < 3; axis++)
        view->low[axis] = view->high[axis] = NAN;
}

colour view_kind_colour(sl_kind kind)
{
    static const colour colours[] = {
        [SL_KIND_LASER] = 0xFF6FB5, [SL_KIND_DMX] = 0xFFC857, [SL_KIND_TRANSFORM] = 0x4CC2FF,
        [SL_KIND_AUDIO] = 0x3DDC97, [SL_KIND_AUX] = 0xA78BFA, [SL_KIND_VIDEO] = 0xFF9457,
        [SL_KIND_UNKNOWN] = FAINT,
    };
    return colours[kind];
}

double view_text(view *view, rect area, font font, alignment alignment, colour paint,
                 const char *format, ...)
{
    char text[512];
    va_list values;
    va_start(values, format);
    (void)vsnprintf(text, sizeof text, format, values);
    va_end(values);
    return fonts_draw(view->fonts, &view->canvas, area, font, alignment, paint, text);
}

rect view_panel(view *view, rect area, const char *title, colour mark, rect *bar)
{
    canvas_clip(&view->canvas, area);
    canvas_round(&view->canvas, area, 6, PANEL);
    *bar = cut_top(&area, TITLE_HEIGHT, 0);
    canvas_disc(&view->canvas, bar->x + 13, bar->y + bar->h / 2, 3, mark);
    cut_left(bar, 22, 0);
    cut_right(bar, GAP, 0);
    cut_left(bar, view_text(view, *bar, FONT_LABEL, ALIGN_LEFT, DIM, "%s", title), 10);
    return (rect){area.x + GAP, area.y, fmax(area.w - 2 * GAP, 0), fmax(area.h - GAP, 0)};
}

void view_button(view *view, rect area, bool on, control control, bool *toggles)
{
    canvas_round(&view->canvas, area, 4, on ? faded(ACCENT, 0.28) : RAISED);
    if (rect_holds(area, view->mouse_x, view->mouse_y))
        canvas_round(&view->canvas, area, 4, faded(INK, 0.1));
    if (view->hotspot_count < SL_COUNT(view->hotspots)) {
        hotspot *added = &view->hotspots[view->hotspot_count++];
        *added = (hotspot){.area = area, .control = control};
        added->toggles = toggles;
    }
}

void view_switch(view *view, rect *bar, const char *label, bool on, bool *toggles)
{
    double width = fonts_width(view->fonts, FONT_SMALL, label) + 16;
    if (bar->w < width)
        return;
    rect area = cut_right(bar, width, 4);
    area = (rect){area.x, area.y + 5, area.w, area.h - 10};
    view_button(view, area, on, CONTROL_NONE, toggles);
    view_text(view, area, FONT_SMALL, ALIGN_CENTRE, on ? INK : DIM, "%s", label);
}

/* Only the kinds that the show has get a panel. */
static void draw_stage(view *view, rect area)
{
    const sl_monitor *monitor = view->monitor;
    bool lasers = monitor->laser_count > 0;
    bool dmx = monitor->dmx.universes.count > 0;
    bool points = monitor->points.points.count > 0;
    if (!lasers && !dmx && !points) {
        sidebar_draw(view, area);
        return;
    }
    sidebar_draw(view, cut_right(&area, fmin(SIDEBAR_WIDTH, area.w * 0.22), GAP));
    if (lasers) {
        double width = monitor->laser_count > 1 ? area.w * 0.64 : fmin(area.h + 24, area.w * 0.6);
        lasers_draw(view, dmx || points ? cut_left(&area, width, GAP) : area);
    }
    if (dmx && points && area.w > 1.7 * area.h)
        grid_draw(view, cut_left(&area, area.w / 2, GAP));
    else if (dmx)
        grid_draw(view, points ? cut_top(&area, area.h * 0.44, GAP) : area);
    if (points)
        space_draw(view, area);
}

static void draw_help(view *view, rect whole)
{
    static const char *const rows[][2] = {
        {"Space", "play or pause"},
        {"S", "stop, and return to the start"},
        {"\u2190 \u2192", "one frame back or on; with Shift, 5 seconds"},
        {"[  ]", "the cue before or after"},
        {"L", "loop"},
        {"B  Esc", "blackout: lasers stay dark until armed again"},
        {"A", "arm the lasers"},
        {"M  K", "show blanked moves; show masks"},
        {"D", "DMX as levels or as RGB pixels"},
        {"PgUp PgDn", "other universes; the wheel or a click zooms"},
        {"Drag", "scrub the timeline, or orbit the 3D view"},
        {"F", "full screen"},
        {"H  ?", "this help"},
        {"Q", "quit"},
    };
    enum { ROW = 23, WIDTH = 470 };
    size_t count = SL_COUNT(rows);
    double height = (double)count * ROW + 64;
    rect card = {(whole.w - WIDTH) / 2, fmax((whole.h - height) / 2, 0), WIDTH, height};
    cut_top(&whole, HEADER_HEIGHT + GAP, 0); /* whether lasers are armed is never dimmed */
    canvas_fill(&view->canvas, whole, faded(0, 0.6));
    canvas_round(&view->canvas, card, 10, RAISED);
    card = rect_inset(card, 16);
    view_text(view, cut_top(&card, 24, GAP), FONT_TITLE, ALIGN_CENTRE, INK, "Keys");
    if (view->live)
        view_text(view, (rect){card.x, card.y - 32, card.w, 24}, FONT_SMALL, ALIGN_RIGHT, DIM,
                  "%.0f fps", view->frame_rate);
    for (size_t i = 0; i < count; i++) {
        rect row = cut_top(&card, ROW, 0);
        view_text(view, cut_left(&row, 92, 18), FONT_BODY, ALIGN_RIGHT, ACCENT, "%s", rows[i][0]);
        view_text(view, row, FONT_BODY, ALIGN_LEFT, INK, "%s", rows[i][1]);
    }
}

static void draw_message(view *view, rect above)
{
    double width = fmin(fonts_width(view->fonts, FONT_BODY, view->message) + 28, above.w - 2 * GAP);
    rect area = {above.x + (above.w - width) / 2, above.y + above.h - 44, width, 30};
    canvas_round(&view->canvas, area, 6, CAUTION);
    view_text(view, rect_inset(area, 10), FONT_BODY, ALIGN_CENTRE, BACKDROP, "%s", view->message);
}

void view_draw(view *view)
{
    canvas *to = &view->canvas;
    rect whole = {0, 0, to->width / to->scale, to->height / to->scale};
    bool armed = view->status.has_lasers && view->status.lasers == SL_LASERS_ARMED;
    view->hotspot_count = 0;
    view->grid = view->space = (rect){0};
    canvas_unclip(to);
    canvas_fill(to, whole, armed ? DANGER : BACKDROP); /* armed, the whole window has a red rim */
    if (armed)
        canvas_fill(to, rect_inset(whole, 3), BACKDROP);
    rect area = rect_inset(whole, GAP);
    header_draw(view, cut_top(&area, HEADER_HEIGHT, GAP));
    timeline_draw(view, cut_bottom(&area, timeline_height(view, area.h * 0.36), GAP));
    draw_stage(view, area);
    canvas_unclip(to);
    if (view->message)
        draw_message(view, area);
    if (view->look.help)
        draw_help(view, whole);
}
