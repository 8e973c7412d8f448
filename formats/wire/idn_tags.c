#include "formats/wire/idn_tags.h"

#include <stdlib.h>

enum {
    TAG_BREAK = 0x1000,
    TAG_PRECISION = 0x4010,
    TAG_HINT = 0x4100,
    TAG_HINT_SHUTTER = 0x4101,
    TAG_X = 0x4200,
    TAG_Y = 0x4210,
    TAG_COLOUR = 0x5000,
    NO_FIELD = -1,
};

#define XY 0x42, 0x00, 0x40, 0x10, 0x42, 0x10, 0x40, 0x10
#define RGB 0x52, 0x7E, 0x52, 0x14, 0x51, 0xCC

sl_cursor sl_idn_tags_xyrgb(void)
{
    static const uint8_t tags[] = {XY, RGB, 0x00, 0x00};
    return sl_cursor_over(tags, sizeof tags);
}

sl_cursor sl_idn_tags_xyzrgb(void)
{
    static const uint8_t tags[] = {XY, 0x42, 0x20, 0x40, 0x10, RGB, 0x00, 0x00};
    return sl_cursor_over(tags, sizeof tags);
}

sl_cursor sl_idn_tags_xyrgbi(void)
{
    static const uint8_t tags[] = {XY, RGB, 0x5C, 0x10};
    return sl_cursor_over(tags, sizeof tags);
}

/* The primary that a line stands in for, if it is the best so far. Lines that the eye cannot see
 * never drive a visible one. */
static int primary_for(int nanometres, int *distances)
{
    static const int primaries[] = {638, 532, 460};
    if (nanometres < 400 || nanometres > 700)
        return NO_FIELD;
    int nearest = 0;
    for (int i = 1; i < 3; i++)
        if (abs(nanometres - primaries[i]) < abs(nanometres - primaries[nearest]))
            nearest = i;
    int distance = abs(nanometres - primaries[nearest]);
    if (distance >= distances[nearest])
        return NO_FIELD;
    distances[nearest] = distance;
    return SL_IDN_RED + nearest;
}

static int field_for(unsigned tag, int *distances)
{
    if (tag == TAG_X || tag == TAG_Y)
        return tag == TAG_X ? SL_IDN_X : SL_IDN_Y;
    if (tag == TAG_HINT || tag == TAG_HINT_SHUTTER)
        return SL_IDN_HINT;
    return (tag & 0xFC00) == TAG_COLOUR ? primary_for((int)(tag & 0x3FF), distances) : NO_FIELD;
}

bool sl_idn_read_tags(sl_cursor tags, sl_idn_layout *layout)
{
    *layout = (sl_idn_layout){0};
    int distances[] = {1000, 1000, 1000};
    int field = NO_FIELD;
    bool first_scanner = true;
    while (tags.left) {
        unsigned tag = (unsigned)sl_get_be(&tags, 2);
        unsigned group = tag >> 8; /* category and subcategory */
        if (group == 0x00) {
            sl_take(&tags, (size_t)2 * (tag & 0xF));
        } else if (group == 0x10 || group == 0x11) {
            first_scanner &= (tag & 0xFFF0) != TAG_BREAK;
        } else if (tag == TAG_PRECISION) {
            if (field != NO_FIELD)
                layout->fields[field].size++;
            layout->size++;
        } else if ((group >= 0x40 && group <= 0x42) || (group >= 0x50 && group <= 0x53) ||
                   group == 0x5C) {
            field = first_scanner ? field_for(tag, distances) : NO_FIELD;
            if (field != NO_FIELD) {
                layout->fields[field].offset = (uint16_t)layout->size;
                layout->fields[field].size = 1;
                layout->shutter |= tag == TAG_HINT_SHUTTER;
            }
            layout->size++;
        } else {
            return false;
        }
    }
    return !tags.failed && layout->fields[SL_IDN_X].size && layout->fields[SL_IDN_Y].size &&
           (layout->fields[SL_IDN_RED].size || layout->fields[SL_IDN_GREEN].size ||
            layout->fields[SL_IDN_BLUE].size);
}

/* A field's top 16 bits. One byte is widened by `fill`: 256 for a coordinate, 257 for a colour. */
static uint16_t field_value(const sl_idn_layout *layout, int field, sl_cursor sample, unsigned fill)
{
    size_t size = layout->fields[field].size;
    sl_take(&sample, layout->fields[field].offset);
    return (uint16_t)(size >= 2 ? sl_get_be(&sample, 2) : sl_get_be(&sample, size) * fill);
}

sl_beam sl_idn_read_beam(const sl_idn_layout *layout, sl_cursor *samples)
{
    sl_cursor sample = sl_take(samples, layout->size);
    unsigned hint = field_value(layout, SL_IDN_HINT, sample, 256) >> 8;
    unsigned shift = layout->shutter && !(hint & 1) ? 16 : (hint >> 6) * 2;
    return (sl_beam){
        (int16_t)field_value(layout, SL_IDN_X, sample, 256),
        (int16_t)field_value(layout, SL_IDN_Y, sample, 256),
        (uint16_t)(field_value(layout, SL_IDN_RED, sample, 257) >> shift),
        (uint16_t)(field_value(layout, SL_IDN_GREEN, sample, 257) >> shift),
        (uint16_t)(field_value(layout, SL_IDN_BLUE, sample, 257) >> shift),
    };
}

void sl_idn_write_xyrgb(sl_buffer *out, sl_beam beam)
{
    sl_put_be(out, (uint16_t)beam.x, 2);
    sl_put_be(out, (uint16_t)beam.y, 2);
    sl_put_u8(out, beam.red >> 8);
    sl_put_u8(out, beam.green >> 8);
    sl_put_u8(out, beam.blue >> 8);
}

void sl_idn_write_xyrgbi(sl_buffer *out, sl_beam beam)
{
    sl_idn_write_xyrgb(out, beam);
    sl_put_u8(out, (uint64_t)sl_max(beam.red, sl_max(beam.green, beam.blue)) >> 8);
}
