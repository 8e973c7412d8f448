#include "outputs/laser/projector.h"

#include <math.h>
#include <strings.h>

#include "timeline/manifest.h"

#define HALF_FIELD 32768.0

static const double square[8] = {-1, 1, 1, 1, 1, -1, -1, -1};

/* `count` numbers, or one that stands for them all. */
static bool parse_each(const char *text, double low, double high, double *numbers, int count,
                       sl_error *err)
{
    int found = sl_parse_numbers(text, low, high, numbers, count, err);
    for (int i = 1; found == 1 && i < count; i++)
        numbers[i] = numbers[0];
    return found == 1 || found == count ||
           (found >= 0 && sl_fail(err, "it takes one number, or %d", count));
}

static bool parse_size(const char *text, void *value, sl_error *err)
{
    return parse_each(text, 0.01, 4, value, 2, err);
}

static bool parse_colours(const char *text, void *value, sl_error *err)
{
    return parse_each(text, 0, 1, value, 3, err);
}

static bool parse_position(const char *text, void *value, sl_error *err)
{
    int found = sl_parse_numbers(text, -1, 1, value, 2, err);
    return found == 2 || (found >= 0 && sl_fail(err, "it takes X and Y, as in 0/0.25"));
}

static bool parse_keystone(const char *text, void *value, sl_error *err)
{
    double *corners = value;
    int found = sl_parse_numbers(text, -1, 1, corners, 8, err);
    bool convex = found == 8;
    for (size_t i = 0; convex && i < 8; i += 2) {
        const double *a = &corners[i];
        const double *b = &corners[(i + 2) % 8];
        const double *c = &corners[(i + 4) % 8];
        convex = (b[0] - a[0]) * (c[1] - b[1]) - (b[1] - a[1]) * (c[0] - b[0]) < -1e-4;
    }
    return convex ||
           (found >= 0 && sl_fail(err, "it takes X and Y of four corners of a convex "
                                       "shape: top left, top right, bottom right, bottom left"));
}

static bool parse_step(const char *text, void *value, sl_error *err)
{
    double share = 0;
    if (strcasecmp(text, "off") != 0 && !parse_each(text, 0.002, 1, &share, 1, err))
        return false;
    *(int32_t *)value = (int32_t)(share * 2 * HALF_FIELD);
    return true;
}

#define FIELD(name) offsetof(sl_projector, name)

const sl_option sl_projector_options[] = {
    {"scanner", "N", "which scanner to draw, of a recording that has several", "1", SL_OPTION_INT,
     FIELD(scanner), .low = 1, .high = 16},
    {"size", "W[/H]", "of the picture; 1 is the whole field", "1", SL_OPTION_PARSED, FIELD(size),
     .parse = parse_size},
    {"position", "X/Y", "of its centre; the field runs from -1 to 1, right and up", "0/0",
     SL_OPTION_PARSED, FIELD(position), .parse = parse_position},
    {"rotation", "DEGREES", "anticlockwise", "0", SL_OPTION_REAL, FIELD(rotation), .low = -360,
     .high = 360},
    {"flip", "none|x|y|both", "mirror the picture", "none", SL_OPTION_CHOICE,
     .offset = FIELD(flip)},
    {"keystone", "X/Y+X/Y+X/Y+X/Y", "where the corners go, clockwise from the top left",
     "-1/1+1/1+1/-1+-1/-1", SL_OPTION_PARSED, FIELD(keystone), .parse = parse_keystone},
    {"colour_gain", "R[/G/B]", "the level that full colour is sent as", "1", SL_OPTION_PARSED,
     FIELD(gain), .parse = parse_colours},
    {"colour_min", "R[/G/B]", "the level at which each diode starts to shine", "0",
     SL_OPTION_PARSED, FIELD(least), .parse = parse_colours},
    {"colour_delay", "TIME", "of colour behind position, for slow mirrors", "0", SL_OPTION_TIME,
     FIELD(colour_delay), .high = 0.002},
    {"max_pps", "N", "the most points a second; faster content is resampled", "200000",
     SL_OPTION_INT, FIELD(max_pps), .low = SL_SLOWEST_SCAN, .high = SL_FASTEST_SCAN},
    {"max_step", "SHARE|off", "of the field's width; points are added so that no step is larger",
     "off", SL_OPTION_PARSED, FIELD(max_step), .parse = parse_step},
    {"mask", "X/Y+X/Y+...[@LEVEL]",
     "dark or dimmed inside; two corners give a rectangle; repeatable", NULL, SL_OPTION_PARSED,
     FIELD(masks), .repeats = true, .parse = sl_masks_parse},
    {"guard", "on|off", "cut a lit beam that stands still", "on", SL_OPTION_BOOL,
     .offset = FIELD(guard)},
    {"guard_size", "SHARE", "of the field's width, within which a beam stands still", "1%",
     SL_OPTION_REAL, FIELD(guard_size), .low = 0.0001, .high = 0.5},
    {"guard_time", "TIME", "the longest that it may", "100ms", SL_OPTION_TIME, FIELD(guard_time),
     .low = 0.005, .high = 10},
    {"guard_share", "SHARE", "of the light that has to be there, by time and brightness", "80%",
     SL_OPTION_REAL, FIELD(guard_share), .low = 0.5, .high = 1},
    {0},
};

/* The perspective map of the unit square, from its top left, onto the four corners. */
static void prepare_warp(sl_projector *projector)
{
    const double *c = projector->keystone;
    double *warp = projector->warp;
    double skew_x = c[0] - c[2] + c[4] - c[6];
    double skew_y = c[1] - c[3] + c[5] - c[7];
    double determinant = (c[2] - c[4]) * (c[7] - c[5]) - (c[6] - c[4]) * (c[3] - c[5]);
    warp[6] = (skew_x * (c[7] - c[5]) - (c[6] - c[4]) * skew_y) / determinant;
    warp[7] = ((c[2] - c[4]) * skew_y - skew_x * (c[3] - c[5])) / determinant;
    for (size_t axis = 0; axis < 2; axis++) {
        warp[3 * axis] = c[2 + axis] * (1 + warp[6]) - c[axis];
        warp[3 * axis + 1] = c[6 + axis] * (1 + warp[7]) - c[axis];
        warp[3 * axis + 2] = c[axis];
    }
    for (size_t i = 0; i < SL_COUNT(square); i++)
        projector->warped |= c[i] != square[i];
}

void sl_projector_prepare(sl_projector *projector, int rate)
{
    double angle = projector->rotation * M_PI / 180;
    double width = projector->flip & SL_FLIP_X ? -projector->size[0] : projector->size[0];
    double height = projector->flip & SL_FLIP_Y ? -projector->size[1] : projector->size[1];
    double placing[] = {width * cos(angle), -height * sin(angle), projector->position[0],
                        width * sin(angle), height * cos(angle),  projector->position[1]};
    for (size_t i = 0; i < SL_COUNT(placing); i++) {
        projector->placing[i] = placing[i];
        projector->placed |= placing[i] != (i % 4 == 0);
    }
    for (size_t i = 0; i < 3; i++)
        projector->coloured |= projector->gain[i] != 1 || projector->least[i] != 0;
    projector->sample_ticks = SL_TICKS_A_SECOND / rate;
    prepare_warp(projector);
}

static int16_t coordinate(double value)
{
    return (int16_t)sl_clamp(lrint(value * HALF_FIELD), INT16_MIN, INT16_MAX);
}

/* False if the sample had to be held at the edge. */
static bool place(const sl_projector *projector, sl_beam *beam)
{
    const double *m = projector->placing;
    double x = (m[0] * beam->x + m[1] * beam->y) / HALF_FIELD + m[2];
    double y = (m[3] * beam->x + m[4] * beam->y) / HALF_FIELD + m[5];
    bool inside = fmax(fabs(x), fabs(y)) <= 1 + 0.5 / HALF_FIELD;
    if (projector->warped) {
        const double *w = projector->warp;
        double across = (fmax(-1, fmin(x, 1)) + 1) / 2;
        double down = (1 - fmax(-1, fmin(y, 1))) / 2;
        double depth = w[6] * across + w[7] * down + 1;
        x = (w[0] * across + w[1] * down + w[2]) / depth;
        y = (w[3] * across + w[4] * down + w[5]) / depth;
    }
    beam->x = coordinate(x);
    beam->y = coordinate(y);
    return inside;
}

/* Dark stays dark, and the gain is a ceiling even where it lies below the minimum. */
static uint16_t level(const sl_projector *projector, size_t colour, uint16_t value)
{
    double gain = projector->gain[colour];
    double least = fmin(projector->least[colour], gain);
    return value ? (uint16_t)lrint(least * UINT16_MAX + (gain - least) * value) : 0;
}

void sl_projector_apply(const sl_projector *projector, sl_beam *beams, size_t count)
{
    bool was_inside = true;
    for (size_t i = 0; (projector->placed || projector->warped) && i < count; i++) {
        bool inside = place(projector, &beams[i]);
        if (!inside || !was_inside)
            beams[i] = sl_beam_dark(beams[i]);
        was_inside = inside;
    }
    for (size_t i = 0; projector->coloured && i < count; i++) {
        beams[i].red = level(projector, 0, beams[i].red);
        beams[i].green = level(projector, 1, beams[i].green);
        beams[i].blue = level(projector, 2, beams[i].blue);
    }
}

sl_guard sl_projector_guard(const sl_projector *projector)
{
    return sl_guard_for(projector->guard_time.n * projector->sample_ticks,
                        (int32_t)(projector->guard_size * 2 * HALF_FIELD));
}

sl_spot_guard sl_projector_spot_guard(const sl_projector *projector)
{
    sl_guard guard = sl_projector_guard(projector);
    return sl_spot_guard_for(guard.limit, guard.size, projector->guard_share);
}
