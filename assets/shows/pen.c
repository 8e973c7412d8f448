#include "assets/shows/pen.h"

#include "formats/wire/idn_tags.h"

#define LIT_STEP 0.028
#define DARK_STEP 0.07

enum { POINTS_A_SECOND = 30000, REST = 3 };

sl_pen sl_pen_begin(sl_buffer *out)
{
    sl_laser_write(out, &(sl_laser_entry){.type = SL_LASER_FRAME,
                                          .points = POINTS_A_SECOND,
                                          .micros = 1000000,
                                          .config = sl_idn_tags_xyrgb()});
    return (sl_pen){.out = out};
}

static uint16_t level(double share)
{
    return (uint16_t)lrint(fmax(0, fmin(share, 1)) * UINT16_MAX);
}

static void put(sl_pen *pen, double x, double y, sl_tint tint)
{
    pen->x = fmax(-1, fmin(x, 1));
    pen->y = fmax(-1, fmin(y, 1));
    sl_idn_write_xyrgb(pen->out, (sl_beam){(int16_t)lrint(pen->x * INT16_MAX),
                                           (int16_t)lrint(pen->y * INT16_MAX), level(tint.red),
                                           level(tint.green), level(tint.blue)});
}

static void stroke(sl_pen *pen, double x, double y, double step, sl_tint tint)
{
    double from_x = pen->x;
    double from_y = pen->y;
    int steps = (int)ceil(hypot(x - from_x, y - from_y) / step);
    for (int i = 1; i < steps + REST; i++) {
        double share = i >= steps ? 1 : (double)i / steps;
        put(pen, from_x + (x - from_x) * share, from_y + (y - from_y) * share, tint);
    }
}

void sl_pen_move(sl_pen *pen, double x, double y)
{
    if (pen->down && hypot(x - pen->x, y - pen->y) < 1e-3)
        return;
    if (!pen->down) {
        pen->x = x;
        pen->y = y;
    }
    pen->down = true;
    stroke(pen, x, y, DARK_STEP, (sl_tint){0});
}

void sl_pen_dot(sl_pen *pen, double x, double y)
{
    if (pen->down)
        put(pen, x, y, pen->tint);
    else
        sl_pen_move(pen, x, y);
}

void sl_pen_line(sl_pen *pen, double x, double y)
{
    stroke(pen, x, y, LIT_STEP, pen->tint);
}

void sl_pen_arc(sl_pen *pen, double x, double y, double radius, double from, double to)
{
    int steps = (int)ceil(fabs(to - from) * fmax(SL_TURN * radius / LIT_STEP, 24));
    sl_pen_move(pen, x + radius * cos(from * SL_TURN), y + radius * sin(from * SL_TURN));
    for (int i = 1; i <= steps; i++) {
        double angle = (from + (to - from) * i / steps) * SL_TURN;
        put(pen, x + radius * cos(angle), y + radius * sin(angle), pen->tint);
    }
}
