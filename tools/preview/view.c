#include "tools/preview/view.h"

#include <stdarg.h>

enum { TITLE_HEIGHT = 28 };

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
    return (rect){area.x + (double)GAP, area.y, fmax(area.w - 2 * GAP, 0),
                  fmax(area.h - (double)GAP, 0)};
}

void view_button(view *view, rect area, bool on, sl_control control, bool *toggles)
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
    view_button(view, area, on, SL_CONTROL_NONE, toggles);
    view_text(view, area, FONT_SMALL, ALIGN_CENTRE, on ? INK : DIM, "%s", label);
}
