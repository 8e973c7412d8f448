#include "tools/preview/canvas.h"

#include <math.h>
#include <stdlib.h>

rect rect_inset(rect area, double by)
{
    return (rect){area.x + by, area.y + by, fmax(area.w - 2 * by, 0), fmax(area.h - 2 * by, 0)};
}

bool rect_holds(rect area, double x, double y)
{
    return x >= area.x && x < area.x + area.w && y >= area.y && y < area.y + area.h;
}

rect cut_top(rect *area, double size, double gap)
{
    rect strip = {area->x, area->y, area->w, fmin(size, area->h)};
    area->y += size + gap;
    area->h = fmax(area->h - size - gap, 0);
    return strip;
}

rect cut_bottom(rect *area, double size, double gap)
{
    rect strip = {area->x, area->y + area->h - size, area->w, size};
    area->h = fmax(area->h - size - gap, 0);
    return strip;
}

rect cut_left(rect *area, double size, double gap)
{
    rect strip = {area->x, area->y, fmin(size, area->w), area->h};
    area->x += size + gap;
    area->w = fmax(area->w - size - gap, 0);
    return strip;
}

rect cut_right(rect *area, double size, double gap)
{
    rect strip = {area->x + area->w - size, area->y, size, area->h};
    area->w = fmax(area->w - size - gap, 0);
    return strip;
}

int rect_best_columns(rect area, size_t count, double aspect)
{
    int best = 1;
    double widest = 0;
    for (int columns = 1; columns <= (int)count && area.w / columns > widest; columns++) {
        double width = fmin(area.w / columns, aspect * area.h / ceil((double)count / columns));
        if (width > widest) {
            widest = width;
            best = columns;
        }
    }
    return best;
}

static int pixel(double value)
{
    return (int)lrint(fmax(-1e6, fmin(value, 1e6)));
}

pixel_box canvas_box(const canvas *to, rect area)
{
    return (pixel_box){pixel(area.x * to->scale), pixel(area.y * to->scale),
                       pixel((area.x + area.w) * to->scale), pixel((area.y + area.h) * to->scale)};
}

static pixel_box clipped(const canvas *to, pixel_box box)
{
    return (pixel_box){(int)sl_max(box.left, to->clip.left), (int)sl_max(box.top, to->clip.top),
                       (int)sl_min(box.right, to->clip.right),
                       (int)sl_min(box.bottom, to->clip.bottom)};
}

void canvas_unclip(canvas *to)
{
    to->clip = (pixel_box){0, 0, to->width, to->height};
}

void canvas_clip(canvas *to, rect area)
{
    canvas_unclip(to);
    to->clip = clipped(to, canvas_box(to, area));
}

static uint32_t mixed(uint32_t under, colour paint, unsigned share)
{
    uint32_t outer =
        ((paint & 0xFF00FF) * share + (under & 0xFF00FF) * (256 - share)) >> 8 & 0xFF00FF;
    uint32_t green = ((paint & 0xFF00) * share + (under & 0xFF00) * (256 - share)) >> 8 & 0xFF00;
    return outer | green;
}

static unsigned share_of(colour paint, unsigned coverage)
{
    return ((255 - (paint >> 24)) * coverage * 259) >> 16;
}

void canvas_blend(canvas *to, int x, int y, colour paint, unsigned coverage)
{
    if (x < to->clip.left || x >= to->clip.right || y < to->clip.top || y >= to->clip.bottom)
        return;
    uint32_t *at = to->pixels + (ptrdiff_t)y * to->stride + x;
    *at = mixed(*at, paint, share_of(paint, coverage));
}

static void fill_box(canvas *to, pixel_box box, colour paint)
{
    box = clipped(to, box);
    unsigned share = share_of(paint, 255);
    for (int y = box.top; y < box.bottom; y++) {
        uint32_t *row = to->pixels + (ptrdiff_t)y * to->stride;
        if (paint >> 24)
            for (int x = box.left; x < box.right; x++)
                row[x] = mixed(row[x], paint, share);
        else
            for (int x = box.left; x < box.right; x++)
                row[x] = paint;
    }
}

void canvas_fill(canvas *to, rect area, colour paint)
{
    pixel_box box = canvas_box(to, area);
    box.right += box.right == box.left && area.w > 0; /* a hairline does not vanish */
    box.bottom += box.bottom == box.top && area.h > 0;
    fill_box(to, box, paint);
}

static unsigned coverage_at(double inside)
{
    return inside <= -0.5 ? 0 : (unsigned)(255 * (inside < 0.5 ? inside + 0.5 : 1));
}

void canvas_round(canvas *to, rect area, double radius, colour paint)
{
    pixel_box box = canvas_box(to, area);
    int r = (int)sl_clamp(pixel(radius * to->scale), 0,
                          sl_max(sl_min(box.right - box.left, box.bottom - box.top) / 2, 0));
    fill_box(to, (pixel_box){box.left, box.top + r, box.right, box.bottom - r}, paint);
    fill_box(to, (pixel_box){box.left + r, box.top, box.right - r, box.top + r}, paint);
    fill_box(to, (pixel_box){box.left + r, box.bottom - r, box.right - r, box.bottom}, paint);
    for (int y = 0; y < r; y++) {
        for (int x = 0; x < r; x++) {
            unsigned coverage = coverage_at(r - hypot(r - x - 0.5, r - y - 0.5));
            for (int corner = 0; corner < 4; corner++)
                canvas_blend(to, corner & 1 ? box.right - 1 - x : box.left + x,
                             corner & 2 ? box.bottom - 1 - y : box.top + y, paint, coverage);
        }
    }
}

void canvas_disc(canvas *to, double x, double y, double radius, colour paint)
{
    pixel_box box = clipped(to, canvas_box(to, rect_inset((rect){x, y, 0, 0}, -radius - 1)));
    for (int row = box.top; row < box.bottom; row++)
        for (int column = box.left; column < box.right; column++)
            canvas_blend(to, column, row, paint,
                         coverage_at(radius * to->scale - hypot(column + 0.5 - x * to->scale,
                                                                row + 0.5 - y * to->scale)));
}

/* Steps along the longer axis, and covers the pixels across it by their distance from the line. */
void canvas_line(canvas *to, double x0, double y0, double x1, double y1, double width, colour paint)
{
    bool steep = fabs(y1 - y0) > fabs(x1 - x0);
    double from = (steep ? y0 : x0) * to->scale;
    double until = (steep ? y1 : x1) * to->scale;
    if (from == until)
        return;
    double slope = (steep ? x1 - x0 : y1 - y0) * to->scale / (until - from);
    double lean = 1 / sqrt(1 + slope * slope);
    double half = width * to->scale / 2;
    int reach = (int)ceil(half / lean);
    int first = (int)sl_max(pixel(fmin(from, until)), steep ? to->clip.top : to->clip.left);
    int end = (int)sl_min(pixel(fmax(from, until)), steep ? to->clip.bottom : to->clip.right);
    for (int along = first; along < end; along++) {
        double centre = (steep ? x0 : y0) * to->scale + slope * (along + 0.5 - from);
        int middle = pixel(centre - 0.5);
        for (int across = middle - reach; across <= middle + reach; across++)
            canvas_blend(to, steep ? across : along, steep ? along : across, paint,
                         coverage_at(half - fabs(across + 0.5 - centre) * lean));
    }
}

typedef struct {
    double x;
    int direction;
} crossing;

static int by_place(const void *a, const void *b)
{
    double own_thread = ((const crossing *)a)->x - ((const crossing *)b)->x;
    return (own_thread > 0) - (own_thread < 0);
}

static void fill_span(canvas *to, int y, double from, double until, colour paint)
{
    int left = (int)floor(from);
    int right = (int)floor(until);
    canvas_blend(to, left, y, paint, (unsigned)(255 * (fmin(left + 1, until) - from)));
    fill_box(to, (pixel_box){left + 1, y, right, y + 1}, paint);
    if (right > left)
        canvas_blend(to, right, y, paint, (unsigned)(255 * (until - right)));
}

void canvas_polygon(canvas *to, const double *corners, size_t count, colour paint)
{
    for (int y = to->clip.top; y < to->clip.bottom; y++) {
        crossing crossings[32];
        size_t found = 0;
        double level = (y + 0.5) / to->scale;
        for (size_t i = 0; i < count && i < SL_COUNT(crossings); i++) {
            const double *a = corners + 2 * i;
            const double *b = corners + 2 * ((i + 1) % count);
            if ((a[1] <= level) != (b[1] <= level))
                crossings[found++] =
                    (crossing){(a[0] + (b[0] - a[0]) * (level - a[1]) / (b[1] - a[1])) * to->scale,
                               a[1] < b[1] ? 1 : -1};
        }
        qsort(crossings, found, sizeof *crossings, by_place);
        int winding = 0;
        for (size_t i = 0; i + 1 < found; i++) {
            winding += crossings[i].direction;
            if (winding)
                fill_span(to, y, crossings[i].x, crossings[i + 1].x, paint);
        }
    }
}
