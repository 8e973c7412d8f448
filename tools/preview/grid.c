/* The DMX panel: a grid of universes, each a grid of levels or of RGB pixels. Cells are drawn by
 * the screen's pixel, so thousands of universes cost no more than a few. */
#include "base/text.h"
#include "tools/preview/view.h"

typedef struct {
    int columns, rows, slots; /* slots to a square */
} shape;

static shape shape_of(const view *view)
{
    return view->look.levels ? (shape){32, 16, 1} : (shape){17, 10, 3};
}

static size_t shown_count(const view *view)
{
    size_t all = view->monitor->universe_count;
    return view->universes_shown ? sl_min_size(view->universes_shown, all) : all;
}

static void show_range(view *view, int64_t first, size_t count)
{
    size_t all = view->monitor->universe_count;
    view->universes_shown = count < all ? count : 0;
    view->first_universe = (size_t)sl_clamp(first, 0, (int64_t)(all - shown_count(view)));
}

void grid_zoom(view *view, int steps)
{
    double count = (double)shown_count(view);
    size_t wanted = (size_t)fmax(1, fmin(ceil(count * exp2(-steps)), UINT16_MAX + 1));
    size_t centre =
        view->hovered_universe == SIZE_MAX ? view->first_universe : view->hovered_universe;
    show_range(view,
               (int64_t)centre -
                   (int64_t)((double)(centre - view->first_universe) / count * (double)wanted),
               wanted);
}

void grid_page(view *view, int pages)
{
    size_t count = shown_count(view);
    show_range(view, (int64_t)view->first_universe + pages * (int64_t)count, count);
}

static colour square_colour(const sl_universe *universe, int square, int slots)
{
    const uint8_t *levels = universe->levels + (ptrdiff_t)square * slots;
    if (!universe->present || square * slots >= universe->slots)
        return WELL;
    if (slots == 3)
        return (colour)(levels[0] << 16 | levels[1] << 8 | levels[2]);
    unsigned level = levels[0] ? 40 + levels[0] * 215U / 255 : 0;
    return level << 16 | level * 200 / 255 << 8 | level * level / 255 * 110 / 255;
}

static void draw_squares(view *view, rect area, const sl_universe *universe)
{
    canvas *to = &view->canvas;
    shape grid = shape_of(view);
    pixel_box box = canvas_box(to, area);
    int width = box.right - box.left;
    int height = box.bottom - box.top;
    int seam = width >= 5 * grid.columns;
    if (box.left < to->clip.left || box.right > to->clip.right || box.top < to->clip.top ||
        box.bottom > to->clip.bottom)
        return;
    for (int y = 0; y < height; y++) {
        uint32_t *line = to->pixels + (ptrdiff_t)(box.top + y) * to->stride + box.left;
        int row = y * grid.rows / height;
        if (seam && (y + 1) * grid.rows / height != row)
            continue;
        for (int column = 0, x = 0; column < grid.columns; column++) {
            int end = (column + 1) * width / grid.columns;
            colour paint =
                x < end ? square_colour(universe, row * grid.columns + column, grid.slots) : 0;
            for (; x < end - seam; x++)
                line[x] = paint;
            x = end;
        }
    }
}

static void draw_numbers(view *view, rect area, const sl_universe *universe)
{
    shape grid = shape_of(view);
    double width = area.w / grid.columns;
    double height = area.h / grid.rows;
    for (int slot = 0; universe->present && slot < universe->slots; slot++) {
        int row = slot / grid.columns;
        uint8_t level = universe->levels[slot];
        colour ink = level ? INK : RULE;
        view_text(
            view,
            (rect){area.x + slot % grid.columns * width, area.y + row * height, width, height},
            FONT_DIGITS, ALIGN_CENTRE, level > 130 ? BACKDROP : ink, "%u", level);
    }
}

static void describe_hovered(const view *view, rect area, const sl_universe *universe, char *text,
                             size_t size)
{
    shape grid = shape_of(view);
    int column = (int)((view->mouse_x - area.x) * grid.columns / area.w);
    int row = (int)((view->mouse_y - area.y) * grid.rows / area.h);
    int slot = (int)sl_clamp((int64_t)(row * grid.columns + column) * grid.slots, 0,
                             SL_DMX_SLOTS - grid.slots);
    sl_format(text, size, "universe %d, slot %d:", (int)universe->number, slot + 1);
    for (int i = slot; i < slot + grid.slots; i++)
        sl_append(text, size, universe->present && i < universe->slots ? " %u" : " -",
                  universe->levels[i]);
}

static void describe_range(const view *view, char *text, size_t size)
{
    const sl_universe *const *shown = view->monitor->universes + view->first_universe;
    size_t count = shown_count(view);
    sl_format(text, size, "universe%s %d", sl_plural((int64_t)count), (int)shown[0]->number);
    if (count > 1)
        sl_append(text, size, "\u2013%d", (int)shown[count - 1]->number);
    if (count < view->monitor->universe_count)
        sl_append(text, size, " of %zu", view->monitor->universe_count);
}

void grid_draw(view *view, rect area)
{
    rect bar;
    rect inside = view->grid = view_panel(view, area, "DMX", view_kind_colour(SL_KIND_DMX), &bar);
    shape grid = shape_of(view);
    size_t count = shown_count(view);
    double aspect = (double)grid.columns / grid.rows;
    size_t columns = (size_t)rect_best_columns(inside, count, aspect * 0.8);
    size_t rows = (count + columns - 1) / columns;
    double width = inside.w / (double)columns;
    double height = fmin(inside.h / (double)rows, 1.15 * width / aspect + 14);
    double label = width >= 44 && height >= 36 ? 14 : 0;
    double gap = fmin(floor(width / 14), 4);
    char text[96];
    describe_range(view, text, sizeof text);
    view->hovered_universe = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        const sl_universe *universe = view->monitor->universes[view->first_universe + i];
        size_t row = i / columns;
        rect cell = {inside.x + (double)(i % columns) * width,
                     inside.y + (inside.h - (double)rows * height) / 2 + (double)row * height,
                     width - gap, height - gap};
        if (rect_holds(cell, view->mouse_x, view->mouse_y))
            view->hovered_universe = view->first_universe + i;
        if (label > 0)
            view_text(view, cut_top(&cell, label, 0), FONT_DIGITS, ALIGN_LEFT, FAINT, "%d",
                      (int)universe->number);
        draw_squares(view, cell, universe);
        if (view->look.levels && cell.w / grid.columns >= 21 && cell.h / grid.rows >= 12)
            draw_numbers(view, cell, universe);
        if (rect_holds(cell, view->mouse_x, view->mouse_y))
            describe_hovered(view, cell, universe, text, sizeof text);
    }
    view_switch(view, &bar, "levels", view->look.levels, &view->look.levels);
    view_text(view, bar, FONT_SMALL, ALIGN_LEFT, view->hovered_universe == SIZE_MAX ? FAINT : INK,
              "%s", text);
}
