/* The picture: what it is drawn from, what the person has chosen, and the panels that draw it. */
#ifndef SL_TOOLS_PREVIEW_VIEW_H
#define SL_TOOLS_PREVIEW_VIEW_H

#include <math.h>
#include <string.h>

#include "engine/monitor/monitor.h"
#include "engine/monitor/overview.h"
#include "engine/play/controls.h"
#include "tools/preview/font.h"
#include "tools/preview/glow.h"
#include "tools/preview/window.h"

enum {
    BACKDROP = 0x0C0E12,
    PANEL = 0x161A21,
    WELL = 0x0F1217,
    RAISED = 0x262C37,
    RULE = 0x2F3644,
    FAINT = 0x6C7688,
    DIM = 0x9AA4B5,
    INK = 0xE8ECF2,
    ACCENT = 0x4CC2FF,
    GOOD = 0x3DDC97,
    CAUTION = 0xFFB340,
    DANGER = 0xF0303F,
};

enum { USUAL_WIDTH = 1280, USUAL_HEIGHT = 800, LEAST_WIDTH = 640, LEAST_HEIGHT = 420, GAP = 8 };

/* What a click on a part of the picture does: a control, or turning a switch over. */
typedef struct {
    rect area;
    sl_control control;
    bool *toggles;
} hotspot;

typedef struct {
    canvas canvas;
    fonts *fonts;
    glow glow;
    look look;

    const sl_monitor *monitor;
    const sl_overview *overview;
    sl_status status;
    bool live;           /* otherwise it is one picture */
    const char *message; /* a warning to show, or NULL */
    double frame_rate;
    double mouse_x, mouse_y;
    bool scrubbing;
    sl_samples scrubbed_to;

    /* Left by drawing, for the mouse. */
    hotspot hotspots[24];
    size_t hotspot_count;
    rect timeline, tracks, grid, space;
    size_t hovered_universe;

    size_t first_track;
    size_t first_universe, universes_shown; /* the latter 0 for all */
    double yaw, pitch, zoom;
    double low[3], high[3]; /* what the points have reached, in metres */
} view;

/* Starts on a monitor, keeping the look. */
void view_watch(view *view, const sl_monitor *monitor, const sl_overview *overview);
void view_draw(view *view);

/* For the panels. */

colour view_kind_colour(sl_kind kind);
double view_text(view *view, rect area, font font, alignment alignment, colour paint,
                 const char *format, ...) SL_PRINTF(6);

/* Draws a panel with its title. Returns the inside, and leaves what is free of the title bar in
 * `bar`. */
rect view_panel(view *view, rect area, const char *title, colour mark, rect *bar);

/* A button's face, which is clicked for `control` or to turn `toggles` over. */
void view_button(view *view, rect area, bool on, sl_control control, bool *toggles);

/* A small labelled switch at the right of a title bar, which shrinks by it. */
void view_switch(view *view, rect *bar, const char *label, bool on, bool *toggles);

void header_draw(view *view, rect area);
void lasers_draw(view *view, rect area);
void grid_draw(view *view, rect area);
void space_draw(view *view, rect area);
void sidebar_draw(view *view, rect area);
double timeline_height(const view *view, double most);
void timeline_draw(view *view, rect area);

/* Shows half as many universes (steps above 0) or twice as many, around the one under the mouse. */
void grid_zoom(view *view, int steps);

/* Turns to the next page of universes, or back. */
void grid_page(view *view, int pages);

/* The timeline position under a point. */
sl_samples timeline_position(const view *view, double x);

#endif
