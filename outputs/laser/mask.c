#include "outputs/laser/mask.h"

#include <math.h>

#include "base/text.h"
#include "formats/options/option.h"

enum { HALF_FIELD = 32768 };

static void add_corner(sl_mask *mask, double x, double y)
{
    sl_corner corner = {(int32_t)lrint(x * (double)HALF_FIELD),
                        (int32_t)lrint(y * (double)HALF_FIELD)};
    if (mask->count == 0)
        mask->low = mask->high = corner;
    mask->corners[mask->count++] = corner;
    mask->low =
        (sl_corner){(int32_t)sl_min(mask->low.x, corner.x), (int32_t)sl_min(mask->low.y, corner.y)};
    mask->high = (sl_corner){(int32_t)sl_max(mask->high.x, corner.x),
                             (int32_t)sl_max(mask->high.y, corner.y)};
}

/* Positive if `point` lies to the left of the line from `a` to `b`, and 0 on it. */
static int side(sl_corner a, sl_corner b, sl_corner point)
{
    return sl_compare((int64_t)(b.x - a.x) * (point.y - a.y),
                      (int64_t)(b.y - a.y) * (point.x - a.x));
}

static bool has_area(const sl_mask *mask)
{
    for (size_t i = 1; i < mask->count; i++)
        for (size_t j = i + 1; j < mask->count; j++)
            if (side(mask->corners[0], mask->corners[i], mask->corners[j]) != 0)
                return true;
    return false;
}

static bool crosses_itself(const sl_mask *mask)
{
    for (size_t i = 0; i < mask->count; i++) {
        for (size_t j = i + 2; j < mask->count; j++) {
            sl_corner a = mask->corners[i];
            sl_corner b = mask->corners[i + 1];
            sl_corner c = mask->corners[j];
            sl_corner d = mask->corners[(j + 1) % mask->count];
            if (side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) < 0)
                return true;
        }
    }
    return false;
}

bool sl_masks_parse(const char *text, void *masks, sl_error *err)
{
    sl_masks *all = masks;
    if (all->count == SL_MOST_MASKS)
        return sl_fail(err, "a projector takes at most %d masks", SL_MOST_MASKS);
    char outline[2048];
    const char *at = strchr(text, '@');
    size_t length = at ? (size_t)(at - text) : strlen(text);
    if (length >= sizeof outline)
        return sl_fail(err, "it is too long");
    sl_format(outline, sizeof outline, "%.*s", (int)length, text);
    double numbers[2 * SL_MOST_CORNERS];
    double level = 0;
    int count = sl_parse_numbers(outline, -1, 1, numbers, 2 * SL_MOST_CORNERS, err);
    if (count < 0)
        return false;
    if (at && sl_parse_numbers(at + 1, 0, 1, &level, 1, err) < 0)
        return sl_fail_at(err, "level");
    if (count < 4 || count % 2)
        return sl_fail(err, "it needs X and Y for each of two or more corners, as in -1/-1+1/0");

    sl_mask mask = {.level = (uint16_t)(level * (double)SL_FULL_LEVEL)};
    for (int i = 0; i < count; i += 2) {
        add_corner(&mask, numbers[i], numbers[i + 1]);
        if (count == 4)
            add_corner(&mask, numbers[2 - i], numbers[i + 1]);
    }
    if (!has_area(&mask))
        return sl_fail(err, "its corners lie on one line, so it covers nothing");
    if (crosses_itself(&mask))
        return sl_fail(err, "its edges cross; give the corners in order around the outline");
    all->masks[all->count++] = mask;
    return true;
}

static bool contains(const sl_mask *mask, sl_corner point)
{
    int winding = 0;
    for (size_t i = 0, before = mask->count - 1; i < mask->count; before = i++) {
        sl_corner a = mask->corners[before];
        sl_corner b = mask->corners[i];
        if (a.y <= point.y && b.y > point.y && side(a, b, point) > 0)
            winding++;
        else if (a.y > point.y && b.y <= point.y && side(a, b, point) < 0)
            winding--;
    }
    return winding != 0;
}

static bool boxes_meet(sl_corner a, sl_corner b, sl_corner c, sl_corner d)
{
    return sl_max(a.x, b.x) >= sl_min(c.x, d.x) && sl_max(c.x, d.x) >= sl_min(a.x, b.x) &&
           sl_max(a.y, b.y) >= sl_min(c.y, d.y) && sl_max(c.y, d.y) >= sl_min(a.y, b.y);
}

static bool touches(const sl_mask *mask, sl_corner from, sl_corner to)
{
    if (!boxes_meet(from, to, mask->low, mask->high))
        return false;
    for (size_t i = 0, before = mask->count - 1; i < mask->count; before = i++) {
        sl_corner a = mask->corners[before];
        sl_corner b = mask->corners[i];
        if (boxes_meet(from, to, a, b) && side(a, b, from) * side(a, b, to) <= 0 &&
            side(from, to, a) * side(from, to, b) <= 0)
            return true;
    }
    return contains(mask, from);
}

uint16_t sl_masks_level(const sl_masks *masks, sl_beam from, sl_beam to)
{
    uint16_t level = SL_FULL_LEVEL;
    for (const sl_mask *mask = masks->masks; mask < masks->masks + masks->count; mask++)
        if (mask->level < level &&
            touches(mask, (sl_corner){from.x, from.y}, (sl_corner){to.x, to.y}))
            level = mask->level;
    return level;
}

sl_beam sl_beam_dimmed(sl_beam beam, uint16_t level)
{
    beam.red = (uint16_t)((uint32_t)beam.red * level / SL_FULL_LEVEL);
    beam.green = (uint16_t)((uint32_t)beam.green * level / SL_FULL_LEVEL);
    beam.blue = (uint16_t)((uint32_t)beam.blue * level / SL_FULL_LEVEL);
    return beam;
}
