/* The transform panel: points in a 3D view, with their names, axes and trails. X is right, Y is
 * away and Z is up. */
#include "base/text.h"
#include "formats/wire/otp.h"
#include "tools/preview/view.h"

enum { MOST_LABELS = 24, MOST_TRAILS = 200 };

#define DISTANCE 4.5 /* of the eye from the centre, in radii */

typedef struct {
    view *view;
    double centre[3], radius;
    double right[3], up[3], away[3];
    double x, y, size;
} camera;

typedef struct {
    double x, y;
} spot;

static spot project(const camera *eye, const double place[3])
{
    double seen[3] = {0};
    for (size_t axis = 0; axis < 3; axis++) {
        double offset = (place[axis] - eye->centre[axis]) / eye->radius;
        seen[0] += offset * eye->right[axis];
        seen[1] += offset * eye->up[axis];
        seen[2] += offset * eye->away[axis];
    }
    double scale = eye->size * DISTANCE / fmax(DISTANCE + seen[2], 0.5);
    return (spot){eye->x + seen[0] * scale, eye->y - seen[1] * scale};
}

static void draw_line(const camera *eye, const double from[3], const double to[3], double width,
                      colour paint)
{
    spot a = project(eye, from);
    spot b = project(eye, to);
    canvas_line(&eye->view->canvas, a.x, a.y, b.x, b.y, width, paint);
}

static bool locate(const sl_point *point, sl_pose *pose, double place[3])
{
    *pose = sl_otp_read_pose(sl_buffer_cursor(&point->modules));
    for (size_t axis = 0; axis < 3; axis++)
        place[axis] = (double)pose->position[axis] / 1e6;
    return point->present && pose->has_position;
}

static void take_in(view *view, size_t axis, double value)
{
    view->low[axis] = fmin(view->low[axis], value);
    view->high[axis] = fmax(view->high[axis], value);
}

/* The view takes in all that the points have reached, and so never pumps. */
static camera aim(view *view, rect area)
{
    const sl_monitor *monitor = view->monitor;
    for (size_t i = 0; i < monitor->points.points.count; i++) {
        const sl_trail *trail = &monitor->trails[i];
        sl_pose pose;
        double place[3];
        bool placed = locate(sl_table_at(&monitor->points.points, i), &pose, place);
        for (size_t axis = 0; placed && axis < 3; axis++) {
            take_in(view, axis, place[axis]);
            take_in(view, axis, trail->count ? trail->places[trail->count - 1][axis] : place[axis]);
        }
    }
    take_in(view, 2, 0);
    double yaw = view->yaw;
    double pitch = view->pitch;
    camera eye = {
        view,
        .right = {cos(yaw), -sin(yaw), 0},
        .up = {sin(yaw) * sin(pitch), cos(yaw) * sin(pitch), cos(pitch)},
        .away = {sin(yaw) * cos(pitch), cos(yaw) * cos(pitch), -sin(pitch)},
        .x = area.x + area.w / 2,
        .y = area.y + area.h * 0.42,
        .size = view->zoom * fmin(area.w * 0.42, area.h * 0.62),
    };
    for (size_t axis = 0; axis < 3; axis++) {
        eye.centre[axis] = isnan(view->low[axis]) ? 0 : (view->low[axis] + view->high[axis]) / 2;
        eye.radius = hypot(eye.radius, fmax(view->high[axis] - eye.centre[axis], 0.6));
    }
    return eye;
}

/* Returns the size of a square, in metres. */
static double draw_floor(const camera *eye)
{
    double decade = pow(10, floor(log10(eye->radius / 2)));
    double step = decade * (eye->radius / decade > 10 ? 5 : 1 + (eye->radius / decade > 5));
    int reach = (int)ceil(eye->radius * 0.85 / step);
    double middle[] = {round(eye->centre[0] / step) * step, round(eye->centre[1] / step) * step};
    for (size_t axis = 0; axis < 2; axis++) {
        for (int i = -reach; i <= reach; i++) {
            double from[3] = {0};
            double to[3] = {0};
            from[axis] = to[axis] = middle[axis] + i * step;
            from[1 - axis] = middle[1 - axis] - reach * step;
            to[1 - axis] = middle[1 - axis] + reach * step;
            draw_line(eye, from, to, 1,
                      fabs(from[axis]) < step / 2 ? faded(FAINT, 0.7) : faded(RULE, 0.8));
        }
    }
    return step;
}

/* A rotation is about Z, then the new Y, then the new X. */
static void draw_axes(const camera *eye, const double place[3], const sl_pose *pose)
{
    static const colour colours[] = {0xFF5C5C, 0x5CE07A, 0x5C9DFF};
    for (size_t axis = 0; axis < 3; axis++) {
        double tip[3] = {0};
        tip[axis] = eye->radius * 0.13;
        for (size_t about = 0; about < 3; about++) {
            double angle = (double)pose->rotation[about] * M_PI / 180e6;
            double a = tip[(about + 1) % 3];
            double b = tip[(about + 2) % 3];
            tip[(about + 1) % 3] = a * cos(angle) - b * sin(angle);
            tip[(about + 2) % 3] = a * sin(angle) + b * cos(angle);
        }
        draw_line(eye, place, (double[]){place[0] + tip[0], place[1] + tip[1], place[2] + tip[2]},
                  1.6, colours[axis]);
    }
}

static void draw_trail(const camera *eye, const double place[3], const sl_trail *trail)
{
    spot from = project(eye, place);
    for (size_t i = 0; i < trail->count; i++) {
        const float *at = trail->places[i];
        spot to = project(eye, (double[]){at[0], at[1], at[2]});
        canvas_line(&eye->view->canvas, from.x, from.y, to.x, to.y, 1.5,
                    faded(ACCENT, 0.75 * (1 - (double)i / (double)SL_TRAIL)));
        from = to;
    }
    draw_line(eye, place, (double[]){place[0], place[1], 0}, 1, faded(DIM, 0.25));
}

static void draw_point(const camera *eye, size_t index)
{
    view *view = eye->view;
    const sl_table *points = &view->monitor->points.points;
    const sl_point *point = sl_table_at(points, index);
    sl_pose pose;
    double place[3];
    if (!locate(point, &pose, place))
        return;
    spot at = project(eye, place);
    bool hovered = hypot(at.x - view->mouse_x, at.y - view->mouse_y) < 6;
    if (points->count <= MOST_TRAILS || hovered)
        draw_trail(eye, place, &view->monitor->trails[index]);
    if (pose.has_rotation && (points->count <= MOST_TRAILS || hovered))
        draw_axes(eye, place, &pose);
    canvas_disc(&view->canvas, at.x, at.y, points->count <= MOST_LABELS ? 3.5 : 2, INK);
    if (points->count > MOST_LABELS && !hovered)
        return;
    char text[128];
    sl_point_id id = sl_point_at(point->address);
    sl_copy_name(text, sizeof text, point->name);
    if (!text[0])
        sl_format(text, sizeof text, "%u/%u/%u", id.system, id.group, id.point);
    if (hovered)
        sl_append(text, sizeof text, "  %.2f %.2f %.2f m", place[0], place[1], place[2]);
    view_text(view, (rect){at.x + 8, at.y - 18, 300, 14}, FONT_SMALL, ALIGN_LEFT,
              hovered ? INK : DIM, "%s", text);
}

void space_draw(view *view, rect area)
{
    rect bar;
    rect inside = view->space =
        view_panel(view, area, "TRANSFORMS", view_kind_colour(SL_KIND_TRANSFORM), &bar);
    size_t count = view->monitor->points.points.count;
    canvas_clip(&view->canvas, inside);
    canvas_fill(&view->canvas, inside, WELL);
    camera eye = aim(view, inside);
    double step = draw_floor(&eye);
    for (size_t i = 0; i < count; i++)
        draw_point(&eye, i);
    canvas_clip(&view->canvas, area);
    view_text(view, bar, FONT_SMALL, ALIGN_LEFT, FAINT, "%zu point%s \u00B7 %g m grid", count,
              sl_plural((int64_t)count), step);
}
