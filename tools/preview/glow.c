#include "tools/preview/glow.h"

#include <math.h>
#include <stdlib.h>

/* The halo is worked out on a grid of cells, each so many pixels wide. */
enum { CELL = 4, RGB = 3, LONGEST_REACH = 12 };

#define USUAL_PATH 12.0F /* the length of a picture's lines, in widths of the field */
#define EXPOSURE 2.4F
#define HALO 0.55F
#define BRIGHTEST 8.0F /* the end of the table of tones */
#define FAINTEST 0.002F
#define WHITENING 0.06F /* a colour this much too bright looks white, as it does to the eye */

void glow_free(glow *glow)
{
    free(glow->light);
    free(glow->halo);
    free(glow->spare);
    glow->light = glow->halo = glow->spare = NULL;
    glow->side = 0;
}

static size_t cells_across(int side)
{
    return (size_t)side / CELL + 2;
}

static bool make_room(glow *glow, int side)
{
    if (side == glow->side)
        return true;
    size_t cells = cells_across(side);
    glow_free(glow);
    glow->light = calloc(cells * cells * CELL * CELL, RGB * sizeof(float));
    glow->halo = calloc(cells * cells, RGB * sizeof(float));
    glow->spare = calloc(cells * cells, RGB * sizeof(float));
    for (size_t i = 0; i < sizeof glow->tones; i++) {
        double root = (double)i / (sizeof glow->tones - 1);
        glow->tones[i] = (uint8_t)lrint(255 * pow(1 - exp(-BRIGHTEST * root * root), 0.7));
    }
    if (glow->light && glow->halo && glow->spare)
        glow->side = side;
    return glow->side == side;
}

static void spread(float *grid, size_t across, float x, float y, const float light[RGB])
{
    size_t column = (size_t)x;
    size_t row = (size_t)y;
    float right = x - (float)column;
    float down = y - (float)row;
    float *at = grid + (row * across + column) * RGB;
    for (size_t c = 0; c < RGB; c++) {
        at[c] += light[c] * (1 - right) * (1 - down);
        at[RGB + c] += light[c] * right * (1 - down);
        at[across * RGB + c] += light[c] * (1 - right) * down;
        at[across * RGB + RGB + c] += light[c] * right * down;
    }
}

static void trace_path(glow *glow, sl_beam from, sl_beam to, float energy, int thickness)
{
    size_t cells = cells_across(glow->side);
    float side = (float)(glow->side - thickness);
    float x = (float)glow_place(from.x) * side;
    float y = (float)glow_place(-from.y) * side;
    float across = (float)glow_place(to.x) * side - x;
    float down = (float)glow_place(-to.y) * side - y;
    float length = sqrtf(across * across + down * down);
    int steps = 1 + (int)(1.5F * length);
    /* The eye has a far wider range than a screen, so the difference that speed makes is halved. */
    float adapted = fmaxf(0.25F, fminf(sqrtf(length / energy), 6));
    float share = EXPOSURE * adapted * energy / (float)(steps * thickness) / UINT16_MAX;
    float light[RGB] = {share * (float)to.red, share * (float)to.green, share * (float)to.blue};
    /* Pure blue is nearly invisible on a screen; a laser's is not. */
    light[0] += 0.04F * light[2];
    light[1] += 0.14F * light[2];
    float halo[RGB];
    for (size_t c = 0; c < RGB; c++)
        halo[c] = light[c] * (float)(thickness * thickness) * HALO / (CELL * CELL);
    for (int step = 0; step < steps; step++) {
        float along = ((float)step + 0.5F) / (float)steps;
        for (int i = 0; i < thickness * thickness; i++) {
            int below = i / thickness;
            spread(glow->light, cells * CELL, x + across * along + (float)(i % thickness),
                   y + down * along + (float)below, light);
        }
        spread(glow->halo, cells, (x + across * along) / (float)CELL,
               (y + down * along) / (float)CELL, halo);
    }
}

/* Blurs each row with a bell, and writes it out as a column, so that two calls blur both ways. */
static void blur(const float *from, float *to, size_t cells, size_t reach)
{
    float weights[LONGEST_REACH + 1];
    float sum = -1;
    for (size_t i = 0; i <= reach; i++) {
        weights[i] = expf(-5.5F * (float)(i * i) / (float)(reach * reach));
        sum += 2 * weights[i];
    }
    memset(to, 0, cells * cells * RGB * sizeof *to);
    for (size_t row = 0; row < cells; row++) {
        for (size_t middle = 0; middle < cells; middle++) {
            const float *cell = from + (row * cells + middle) * RGB;
            if (cell[0] + cell[1] + cell[2] == 0)
                continue;
            for (size_t at = middle - sl_min_size(middle, reach);
                 at <= middle + reach && at < cells; at++) {
                float share = weights[at > middle ? at - middle : middle - at] / sum;
                for (size_t c = 0; c < RGB; c++)
                    to[(at * cells + row) * RGB + c] += share * cell[c];
            }
        }
    }
}

static uint32_t develop(const glow *glow, const float light[RGB])
{
    float excess = WHITENING * (light[0] + light[1] + light[2]);
    excess *= excess < 1 ? excess : 1;
    uint32_t pixel = 0;
    for (size_t c = 0; c < RGB; c++) {
        float level = (light[c] + excess) * (1 / BRIGHTEST);
        pixel = pixel << 8 |
                glow->tones[(int)(sqrtf(level < 1 ? level : 1) * (sizeof glow->tones - 1))];
    }
    return pixel;
}

/* Leaves the cell's light at zero for the next picture. */
static void develop_cell(glow *glow, canvas *to, pixel_box square, int column, int row)
{
    size_t cells = cells_across(glow->side);
    const float *halo = glow->halo + ((size_t)row * cells + (size_t)column) * RGB;
    const float *below = halo + cells * RGB;
    float sum = 0;
    for (size_t c = 0; c < (size_t)2 * RGB; c++)
        sum += halo[c] + below[c];
    for (int down = 0; sum > 0 && down < CELL; down++) {
        int y = square.top + row * CELL + down;
        float *light =
            glow->light + ((size_t)(row * CELL + down) * cells + (size_t)column) * CELL * RGB;
        float edges[2 * RGB];
        for (size_t c = 0; c < SL_COUNT(edges); c++)
            edges[c] = halo[c] + (below[c] - halo[c]) * (float)down / (float)CELL;
        for (int across = 0; sum > FAINTEST && across < CELL; across++) {
            int x = square.left + column * CELL + across;
            float total[RGB];
            for (size_t c = 0; c < RGB; c++)
                total[c] = light[(size_t)across * RGB + c] + edges[c] +
                           (edges[RGB + c] - edges[c]) * (float)across / (float)CELL;
            if (x >= to->clip.left && x < to->clip.right && y >= to->clip.top &&
                y < to->clip.bottom)
                to->pixels[(ptrdiff_t)y * to->stride + x] = develop(glow, total);
        }
        memset(light, 0, sizeof(float) * CELL * RGB);
    }
}

void glow_draw(glow *glow, canvas *to, pixel_box square, const sl_beam *beams, size_t count)
{
    int side = square.right - square.left;
    if (count == 0 || side < 4 * CELL || !make_room(glow, side))
        return;
    size_t cells = cells_across(side);
    int thickness = (int)sl_clamp((side + 250) / 700, 1, 3);
    memset(glow->halo, 0, cells * cells * RGB * sizeof(float));
    for (size_t i = 0; i < count; i++)
        if (sl_beam_lit(beams[i]))
            trace_path(glow, beams[i - (i > 0)], beams[i], USUAL_PATH * (float)side / (float)count,
                       thickness);
    size_t reach = sl_min_size(2 + (size_t)side / 180, LONGEST_REACH);
    blur(glow->halo, glow->spare, cells, reach);
    blur(glow->spare, glow->halo, cells, reach);
    for (int row = 0; row < (int)cells - 1; row++)
        for (int column = 0; column < (int)cells - 1; column++)
            develop_cell(glow, to, square, column, row);
}
