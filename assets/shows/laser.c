/* The demo's laser track, and the test pattern. */
#include "assets/shows/pen.h"

enum { FRAMES_A_SECOND = 30 };

static bool open_laser(sl_source *source, sl_error *err)
{
    source->kind = SL_KIND_LASER;
    return true;
}

static void segment(sl_pen *pen, double from_x, double from_y, double x, double y)
{
    sl_pen_move(pen, from_x, from_y);
    sl_pen_line(pen, x, y);
}

/* A lower-case letter around (x, y), whose body reaches `r` from there. */
static void letter(sl_pen *pen, char name, double x, double y, double r)
{
    if (name == 's') {
        sl_pen_arc(pen, x, y + r / 2, r / 2, 0.05, 0.75);
        sl_pen_arc(pen, x, y - r / 2, r / 2, 0.25, -0.45);
    } else if (name == 'h') {
        segment(pen, x - 0.8 * r, y + 2.2 * r, x - 0.8 * r, y - r);
        sl_pen_arc(pen, x, y + 0.2 * r, 0.8 * r, 0.5, 0);
        sl_pen_line(pen, x + 0.8 * r, y - r);
    } else if (name == 'o' || name == 'c') {
        sl_pen_arc(pen, x, y, r, 0.13, name == 'o' ? 1.13 : 0.87);
    } else if (name == 'w') {
        sl_pen_move(pen, x - 1.3 * r, y + r);
        for (int i = 1; i <= 4; i++)
            sl_pen_line(pen, x + (i - 2) * 0.65 * r, i % 2 ? y - r : y + r);
    } else {
        segment(pen, x, y + 2.2 * r, x, y - r);
    }
    if (name == 'k') {
        segment(pen, x + 1.3 * r, y + r, x, y - 0.1 * r);
        sl_pen_line(pen, x + 1.4 * r, y - r);
    }
}

static void wordmark(sl_pen *pen, double time, double level)
{
    static const double places[] = {-8.3, -6.2, -3.7, -0.9, 1.2, 3.0, 5.5, 7.2};
    for (int i = 0; i < 8; i++) {
        double shown = sl_demo_ease(time, 0.15 * i, 0.15 * i + 0.5);
        pen->tint = sl_demo_hue(0.47 + 0.05 * i + 0.02 * time, level * shown);
        letter(pen, "showlock"[i], places[i] * 0.075, -0.03 + 0.015 * sin(3 * time - i), 0.075);
    }
}

static void opening(sl_pen *pen, double time, double level)
{
    wordmark(pen, time, level);
    for (int i = 0; i < 3; i++) {
        double start = 0.08 * time + i / 3.0;
        pen->tint = sl_demo_hue(0.5 + 0.11 * i, level);
        sl_pen_arc(pen, 0, 0, 0.86, start, start + 0.04 + 0.24 * sl_demo_ease(time, 0, 2.5));
    }
}

static void bloom(sl_pen *pen, double time, double level)
{
    enum { POINTS = 900 };
    double petal = 0.3 + 0.1 * sin(1.3 * time);
    double size = 0.92 + 0.08 * sl_demo_beat(time);
    for (int i = 0; i <= POINTS; i++) {
        double angle = SL_TURN * i / (double)POINTS;
        double slow = 3 * angle + 0.4 * time;
        double fast = -8 * angle + 0.4 * time;
        double x = (0.88 - petal) * cos(slow) + petal * cos(fast);
        double y = (0.88 - petal) * sin(slow) + petal * sin(fast);
        pen->tint = sl_demo_hue(0.15 * time + 0.6 * hypot(x, y), level);
        sl_pen_dot(pen, size * x, size * y);
    }
}

/* Turns a point in space and projects it. Returns its nearness, from about 0 to 1. */
static double project(const double point[3], double time, double size, double *x, double *y)
{
    double across = point[0] * cos(0.7 * time) + point[2] * sin(0.7 * time);
    double depth = point[2] * cos(0.7 * time) - point[0] * sin(0.7 * time);
    double up = point[1] * cos(0.45 * time) - depth * sin(0.45 * time);
    depth = depth * cos(0.45 * time) + point[1] * sin(0.45 * time);
    *x = size * across / (1 - depth / 4);
    *y = size * up / (1 - depth / 4);
    return (depth + 1) / 2;
}

static void crystal(sl_pen *pen, double time, double level)
{
    /* A cuboctahedron's edges are four hexagons, each around one diagonal of a cube. */
    static const double hexagon[6][3] = {{1, -1, 0}, {1, 0, -1}, {0, 1, -1},
                                         {-1, 1, 0}, {-1, 0, 1}, {0, -1, 1}};
    for (int ring = 0; ring < 4; ring++) {
        for (int i = 0; i <= 6; i++) {
            double point[3];
            for (int axis = 0; axis < 3; axis++)
                point[axis] = hexagon[i % 6][axis] * (axis + 1 == ring ? -M_SQRT1_2 : M_SQRT1_2);
            double x = 0;
            double y = 0;
            double near = project(point, time, 0.8 + 0.07 * sl_demo_beat(time), &x, &y);
            pen->tint = sl_demo_hue(0.33 + 0.14 * ring, level * (0.35 + 0.65 * near));
            (i ? sl_pen_line : sl_pen_move)(pen, x, y);
        }
    }
}

static void knot(sl_pen *pen, double time, double level)
{
    enum { POINTS = 900 };
    for (int i = 0; i <= POINTS; i++) {
        double angle = SL_TURN * i / (double)POINTS;
        double tube = 0.3 + 0.05 * sl_demo_beat(time);
        double reach = 0.62 + tube * cos(8 * angle + 2 * time);
        double point[] = {reach * cos(3 * angle), reach * sin(3 * angle),
                          tube * sin(8 * angle + 2 * time)};
        double x = 0;
        double y = 0;
        double near = project(point, 0.9 * sin(time - 14), 0.9, &x, &y);
        pen->tint =
            sl_demo_hue((double)i / (double)POINTS + 0.2 * time, level * (0.25 + 0.75 * near));
        sl_pen_dot(pen, x, y);
    }
}

static void finale(sl_pen *pen, double time, double level)
{
    double within = time - 16;
    if (within >= 2) {
        wordmark(pen, 3 * (within - 2), level);
        return;
    }
    for (int ring = 0; ring < 6; ring++) {
        double age = fmod(within / 2 + ring / 6.0, 1);
        double radius = 0.08 + 0.85 * age * age;
        pen->tint = sl_demo_hue(0.8 + 0.45 * age,
                                level * sin(M_PI * age) * (1 - sl_demo_ease(within, 1.7, 2)));
        for (int i = 0; i <= 5; i++) {
            double angle = SL_TURN * i / 5 + 1.5 * age + 0.5 * within;
            (i ? sl_pen_line : sl_pen_move)(pen, radius * cos(angle), radius * sin(angle));
        }
    }
}

static bool next_demo_frame(sl_source *source, sl_event *event, sl_error *err)
{
    static void (*const scenes[SL_DEMO_SCENES])(sl_pen *, double, double) = {opening, bloom,
                                                                             crystal, knot, finale};
    double time = sl_demo_next_frame(source, FRAMES_A_SECOND, event);
    double within = fmod(time, SL_DEMO_SCENE_SECONDS);
    sl_pen pen = sl_pen_begin(&source->payload);
    scenes[(int)time / SL_DEMO_SCENE_SECONDS](&pen, time, 1 - sl_demo_ease(within, 3.75, 4));
    return true;
}

const sl_importer sl_demo_laser = {sizeof(int64_t), .open = open_laser, .next = next_demo_frame};

/* The field's edge and a circle show size and keystone, the cross the centre, the F a flip or a
 * turn, and three ramps each diode's threshold. */
static bool next_pattern_frame(sl_source *source, sl_event *event, sl_error *err)
{
    enum { RAMP_POINTS = 32 };
    sl_demo_next_frame(source, 1, event);
    sl_pen pen = sl_pen_begin(&source->payload);
    pen.tint = (sl_tint){1, 1, 1};
    segment(&pen, -1, 1, 1, 1);
    sl_pen_line(&pen, 1, -1);
    sl_pen_line(&pen, -1, -1);
    sl_pen_line(&pen, -1, 1);
    pen.tint = (sl_tint){1, 1, 0};
    segment(&pen, -0.5, 0.25, -0.5, 0.6);
    sl_pen_line(&pen, -0.28, 0.6);
    segment(&pen, -0.5, 0.44, -0.33, 0.44);
    pen.tint = (sl_tint){0, 1, 0};
    sl_pen_arc(&pen, 0, 0, 1, 0.25, 1.25);
    pen.tint = (sl_tint){0, 1, 1};
    segment(&pen, 0, 0.25, 0, -0.25);
    segment(&pen, -0.25, 0, 0.25, 0);
    for (int colour = 0; colour < 3; colour++) {
        double y = -0.45 - 0.1 * colour;
        sl_pen_move(&pen, -0.5, y);
        for (int i = 1; i <= RAMP_POINTS; i++) {
            pen.tint = sl_demo_hue(colour / 3.0, (double)i / (double)RAMP_POINTS);
            sl_pen_dot(&pen, -0.5 + (double)i / (double)RAMP_POINTS, y);
        }
    }
    return true;
}

const sl_importer sl_pattern_laser = {sizeof(int64_t), .open = open_laser,
                                      .next = next_pattern_frame};
