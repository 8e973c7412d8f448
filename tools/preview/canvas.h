/* Drawing into pixels in memory, so that the window and a PNG file get the same picture. Sizes are
 * in points, of `scale` pixels each. */
#ifndef SL_TOOLS_PREVIEW_CANVAS_H
#define SL_TOOLS_PREVIEW_CANVAS_H

#include "base/util.h"

/* 0xRRGGBB; the top byte is its transparency, so that a plain colour is opaque. */
typedef uint32_t colour;

static inline colour faded(colour solid, double opacity)
{
    return solid | (uint32_t)(255.5 - 255 * opacity) << 24;
}

typedef struct {
    double x, y, w, h;
} rect;

typedef struct {
    int left, top, right, bottom;
} pixel_box;

typedef struct {
    uint32_t *pixels;
    int width, height, stride;
    double scale;
    pixel_box clip;
} canvas;

rect rect_inset(rect area, double by);
bool rect_holds(rect area, double x, double y);

/* These take a strip off one side of `area`, and `gap` more. */
rect cut_top(rect *area, double size, double gap);
rect cut_bottom(rect *area, double size, double gap);
rect cut_left(rect *area, double size, double gap);
rect cut_right(rect *area, double size, double gap);

/* How many columns make `count` cells of that width-to-height ratio the largest in an area. */
int rect_best_columns(rect area, size_t count, double aspect);

/* The pixels of an area, not clipped. */
pixel_box canvas_box(const canvas *to, rect area);

/* Keeps drawing inside an area. */
void canvas_clip(canvas *to, rect area);
void canvas_unclip(canvas *to);

/* One pixel, with `coverage` from 0 to 255. */
void canvas_blend(canvas *to, int x, int y, colour paint, unsigned coverage);

void canvas_fill(canvas *to, rect area, colour paint);
void canvas_round(canvas *to, rect area, double radius, colour paint);
void canvas_disc(canvas *to, double x, double y, double radius, colour paint);
void canvas_line(canvas *to, double x0, double y0, double x1, double y1, double width,
                 colour paint);

/* `corners` are x, y pairs; there are at most 32. */
void canvas_polygon(canvas *to, const double *corners, size_t count, colour paint);

#endif
