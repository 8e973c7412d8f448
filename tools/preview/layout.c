/* Lays the window out, and has each panel draw itself. */
#include "tools/preview/view.h"

enum { HEADER_HEIGHT = 60, SIDEBAR_WIDTH = 196 };

/* Only the kinds that the show has get a panel. */
static void draw_panels(view *view, rect area)
{
    const sl_monitor *monitor = view->monitor;
    bool lasers = monitor->laser_count > 0;
    bool dmx = monitor->universe_count > 0;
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
        {"G", "go on from a cue that waits or loops"},
        {"L", "loop"},
        {"B  Esc", "blackout: lasers stay dark until armed again"},
        {"A", "arm the lasers"},
        {"X  R", "all-stop: dark, silent and at safe levels; reset it"},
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
    double height = (double)count * (double)ROW + 64;
    rect card = {(whole.w - (double)WIDTH) / 2, fmax((whole.h - height) / 2, 0), WIDTH, height};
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
    draw_panels(view, area);
    canvas_unclip(to);
    if (view->message)
        draw_message(view, area);
    if (view->look.help)
        draw_help(view, whole);
}
