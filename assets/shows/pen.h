/* Draws laser frames that real scanners can follow: even steps, rests at corners, dark moves. The
 * field runs from -1 to 1. */
#ifndef SL_ASSETS_SHOWS_PEN_H
#define SL_ASSETS_SHOWS_PEN_H

#include "assets/shows/parts.h"

typedef struct {
    sl_buffer *out;
    double x, y;
    sl_tint tint;
    bool down;
} sl_pen;

/* Starts a frame of 30000 points a second in `out`. */
sl_pen sl_pen_begin(sl_buffer *out);

/* One point in the pen's tint, or a dark move to it if the pen is not down. */
void sl_pen_dot(sl_pen *pen, double x, double y);

void sl_pen_move(sl_pen *pen, double x, double y);
void sl_pen_line(sl_pen *pen, double x, double y);

/* An arc between two angles, in turns, that starts with a move if the pen is elsewhere. */
void sl_pen_arc(sl_pen *pen, double x, double y, double radius, double from, double to);

#endif
