/* The laser panel: one view for each projector. */
#include <stdlib.h>

#include "outputs/laser/projector.h"
#include "tools/preview/view.h"

static double across(rect square, double x)
{
    return square.x + glow_place(x) * square.w;
}

static double down(rect square, double y)
{
    return square.y + glow_place(-y) * square.h;
}

static void draw_field_corners(view *view, rect square)
{
    double tick = square.w / 40;
    for (int corner = 0; corner < 4; corner++) {
        double x = across(square, corner & 1 ? INT16_MAX : INT16_MIN);
        double y = down(square, corner & 2 ? INT16_MIN : INT16_MAX);
        canvas_fill(&view->canvas, (rect){corner & 1 ? x - tick : x, y, tick, 1}, RULE);
        canvas_fill(&view->canvas, (rect){x, corner & 2 ? y - tick : y, 1, tick}, RULE);
    }
}

static void draw_moves(view *view, rect square, const sl_laser_view *laser)
{
    /* Steps of less than a pixel would vanish, so they are drawn together. */
    int least = (int)(2 * 65536 / (square.w * view->canvas.scale));
    for (size_t i = 1, from = 0; i < laser->count; i++) {
        sl_beam a = laser->beams[from];
        sl_beam b = laser->beams[i];
        if (!sl_beam_lit(b) && abs(b.x - a.x) + abs(b.y - a.y) < least)
            continue;
        if (!sl_beam_lit(b))
            canvas_line(&view->canvas, across(square, a.x), down(square, a.y), across(square, b.x),
                        down(square, b.y), 1, faded(DIM, 0.5));
        from = i;
    }
}

static void draw_mask(view *view, rect square, const sl_mask *mask)
{
    double corners[2 * SL_MOST_CORNERS] = {0};
    colour paint = mask->level ? CAUTION : DANGER;
    for (size_t i = 0; i < mask->count; i++) {
        corners[2 * i] = across(square, mask->corners[i].x);
        corners[2 * i + 1] = down(square, mask->corners[i].y);
    }
    canvas_polygon(&view->canvas, corners, mask->count, faded(paint, 0.1));
    for (size_t i = 0, before = mask->count - 1; i < mask->count; before = i++)
        canvas_line(&view->canvas, corners[2 * before], corners[2 * before + 1], corners[2 * i],
                    corners[2 * i + 1], 1, faded(paint, 0.6));
}

static void draw_laser(view *view, rect cell, const sl_laser_view *laser)
{
    canvas *to = &view->canvas;
    const sl_output *output = &laser->port->output;
    double side = floor(fmin(cell.w, cell.h));
    rect square = {floor(cell.x + (cell.w - side) / 2), floor(cell.y + (cell.h - side) / 2), side,
                   side};
    pixel_box box = canvas_box(to, square);
    box.right =
        box.left + (int)(side * to->scale); /* the same for every view, whatever the rounding */
    canvas_clip(to, cell);
    canvas_fill(to, cell, 0x000000);
    draw_field_corners(view, square);
    glow_draw(&view->glow, to, box, laser->beams, laser->count);
    if (view->look.moves)
        draw_moves(view, square, laser);
    const sl_masks *masks = &output->caps.projector->masks;
    for (size_t i = 0; !view->look.hide_masks && i < masks->count; i++)
        draw_mask(view, square, &masks->masks[i]);

    rect inside = rect_inset(cell, 5);
    rect top = cut_top(&inside, 12, 0);
    cut_left(&top, view_text(view, top, FONT_SMALL, ALIGN_LEFT, DIM, "%s", laser->name), GAP);
    if (strchr(output->name, ' '))
        view_text(view, top, FONT_SMALL, ALIGN_RIGHT, FAINT, "%s", output->name);
    rect bottom = cut_bottom(&inside, 12, 0);
    if (laser->cut)
        view_text(view, bottom, FONT_LABEL, ALIGN_CENTRE, CAUTION, "STANDING BEAM CUT");
    else if (laser->jumps)
        view_text(view, bottom, FONT_LABEL, ALIGN_CENTRE, CAUTION, "STEPS TOO LARGE FOR MIRRORS");
    else if (laser->still && view->live)
        view_text(view, bottom, FONT_SMALL, ALIGN_CENTRE, FAINT,
                  "still; a projector is dark while paused");
}

void lasers_draw(view *view, rect area)
{
    const sl_monitor *monitor = view->monitor;
    rect bar;
    rect inside = view_panel(view, area, "LASERS", view_kind_colour(SL_KIND_LASER), &bar);
    view_switch(view, &bar, "masks", !view->look.hide_masks, &view->look.hide_masks);
    view_switch(view, &bar, "moves", view->look.moves, &view->look.moves);
    size_t columns = (size_t)rect_best_columns(inside, monitor->laser_count, 1);
    size_t rows = (monitor->laser_count + columns - 1) / columns;
    double width = floor((inside.w + 4) / (double)columns);
    double height = floor((inside.h + 4) / (double)rows);
    for (size_t i = 0; i < monitor->laser_count && fmin(width, height) > 8; i++) {
        size_t row = i / columns;
        draw_laser(view,
                   (rect){inside.x + (double)(i % columns) * width, inside.y + (double)row * height,
                          width - 4, height - 4},
                   &monitor->lasers[i]);
    }
}
