#include "formats/wire/idn_tags.h"

enum {
    TAG_BREAK = 0x1000,
    TAG_PRECISION = 0x4010,
    TAG_HINT = 0x4100,
    TAG_HINT_SHUTTER = 0x4101,
    TAG_X = 0x4200,
    TAG_COLOUR = 0x5000,
    TAG_WAVELENGTH = 0x5C00,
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

static bool describes_an_octet(unsigned tag)
{
    unsigned group = tag >> 8; /* category and subcategory */
    return (group >= 0x40 && group <= 0x42) || (group >= 0x50 && group <= 0x53) || group == 0x5C;
}

/* The field that a tag fills for scanner number `head` of one laser, or NULL. A scanner that has no
 * coordinate of its own shares the first one's, as a stereoscopic pair shares Y. */
static sl_idn_field *field_for(sl_idn_layout *layout, unsigned tag, unsigned head,
                               sl_idn_field *prefix)
{
    unsigned axis = tag >> 4 & 0xF;
    if (tag >> 8 == TAG_X >> 8 && axis <= SL_IDN_Z) {
        layout->heads = (unsigned)sl_max(layout->heads, (tag & 0xF) + 1);
        return (tag & 0xF) == head || ((tag & 0xF) == 0 && !layout->axes[axis].size)
                   ? &layout->axes[axis]
                   : NULL;
    }
    if (tag == TAG_HINT || tag == TAG_HINT_SHUTTER) {
        layout->shutter = tag == TAG_HINT_SHUTTER;
        return &layout->hint;
    }
    if (tag == TAG_WAVELENGTH)
        return prefix;
    if ((tag & 0xFC00) != TAG_COLOUR || layout->line_count == SL_IDN_MOST_LINES)
        return NULL;
    sl_idn_line *line = &layout->lines[layout->line_count++];
    line->nanometres = tag & 0x3FF;
    line->wavelength = line->nanometres ? (sl_idn_field){0} : *prefix;
    return &line->level;
}

static bool read_group(sl_cursor tags, unsigned wanted, unsigned head, sl_idn_layout *layout)
{
    *layout = (sl_idn_layout){.groups = 1, .heads = 1};
    sl_idn_field prefix = {0};
    sl_idn_field *field = NULL;
    while (tags.left) {
        unsigned tag = (unsigned)sl_get_be(&tags, 2);
        if (tag >> 8 == 0x00) {
            sl_take(&tags, (size_t)2 * (tag & 0xF));
        } else if (tag >> 8 == 0x10 || tag >> 8 == 0x11) {
            layout->groups += (tag & 0xFFF0) == TAG_BREAK;
        } else if (!describes_an_octet(tag)) {
            layout->size = 0;
            return false;
        } else {
            if (tag != TAG_PRECISION &&
                (field =
                     layout->groups == wanted + 1 ? field_for(layout, tag, head, &prefix) : NULL))
                *field = (sl_idn_field){.offset = (uint16_t)layout->size};
            if (field)
                field->size++;
            layout->size++;
        }
    }
    return !tags.failed && layout->axes[SL_IDN_X].size && layout->axes[SL_IDN_Y].size &&
           layout->line_count;
}

bool sl_idn_read_scanner(sl_cursor tags, unsigned scanner, sl_idn_layout *layout)
{
    static const uint8_t plain[] = {XY, RGB};
    if (!read_group(tags, 0, scanner, layout))
        return false;
    layout->is_plain = sl_starts_with(tags, plain, sizeof plain) && layout->line_count == 3 &&
                       layout->lines[2].level.size == 1 && layout->axes[SL_IDN_X].offset == 0 &&
                       layout->axes[SL_IDN_Y].offset == 2 && !layout->hint.size;
    return layout->groups > 1 && scanner > 0 ? read_group(tags, scanner, 0, layout)
                                             : scanner < layout->heads;
}

bool sl_idn_read_tags(sl_cursor tags, sl_idn_layout *layout)
{
    return sl_idn_read_scanner(tags, 0, layout);
}

/* A field's top 16 bits. One byte is widened by `fill`: 256 for a coordinate, 257 for a colour. */
static uint16_t value_of(sl_idn_field field, sl_cursor sample, unsigned fill)
{
    sl_take(&sample, field.offset);
    return (uint16_t)(field.size >= 2 ? sl_get_be(&sample, 2)
                                      : sl_get_be(&sample, field.size) * fill);
}

static void raise_to(uint16_t *colour, uint16_t level)
{
    *colour = level > *colour ? level : *colour;
}

/* Cyan and yellow take two primaries each. A line that the eye cannot see never drives one that it
 * can. */
static void add_line(sl_beam *beam, unsigned nanometres, uint16_t level)
{
    if (nanometres >= 400 && nanometres < 505)
        raise_to(&beam->blue, level);
    if (nanometres >= 480 && nanometres < 600)
        raise_to(&beam->green, level);
    if (nanometres >= 565 && nanometres <= 700)
        raise_to(&beam->red, level);
}

static inline void read_plain(sl_cursor sample, sl_beam *beam)
{
    sample = sl_take(&sample, 7);
    beam->x = (int16_t)sl_get_be(&sample, 2);
    beam->y = (int16_t)sl_get_be(&sample, 2);
    beam->red = (uint16_t)(sl_get_u8(&sample) * 257U);
    beam->green = (uint16_t)(sl_get_u8(&sample) * 257U);
    beam->blue = (uint16_t)(sl_get_u8(&sample) * 257U);
}

static sl_beam read_tagged(const sl_idn_layout *layout, sl_cursor sample)
{
    unsigned hint = layout->hint.size ? value_of(layout->hint, sample, 256) >> 8U : 0;
    unsigned shift = layout->shutter && !(hint & 1) ? 16 : (hint >> 6) * 2;
    sl_beam beam = {.x = (int16_t)value_of(layout->axes[SL_IDN_X], sample, 256),
                    .y = (int16_t)value_of(layout->axes[SL_IDN_Y], sample, 256)};
    for (const sl_idn_line *line = layout->lines; line < layout->lines + layout->line_count; line++)
        add_line(&beam,
                 line->nanometres ? line->nanometres
                                  : value_of(line->wavelength, sample, 256) >> 6U,
                 (uint16_t)(value_of(line->level, sample, 257) >> shift));
    return beam;
}

void sl_idn_read_beams(const sl_idn_layout *layout, sl_cursor *samples, sl_beam *beams,
                       size_t count)
{
    sl_cursor in = *samples;
    for (size_t i = 0; layout->is_plain && i < count; i++)
        read_plain(sl_take(&in, layout->size), &beams[i]);
    for (size_t i = 0; !layout->is_plain && i < count; i++)
        beams[i] = read_tagged(layout, sl_take(&in, layout->size));
    *samples = in;
}

sl_beam sl_idn_read_beam(const sl_idn_layout *layout, sl_cursor *samples)
{
    sl_beam beam;
    sl_idn_read_beams(layout, samples, &beam, 1);
    return beam;
}

int16_t sl_idn_read_depth(const sl_idn_layout *layout, sl_cursor sample)
{
    return (int16_t)value_of(layout->axes[SL_IDN_Z], sample, 256);
}

static uint64_t packed(sl_beam beam)
{
    return (uint64_t)(uint16_t)beam.x << 40 | (uint64_t)(uint16_t)beam.y << 24 |
           (uint64_t)(beam.red >> 8 << 16 | beam.green >> 8 << 8 | beam.blue >> 8);
}

void sl_idn_write_xyrgb(sl_buffer *out, sl_beam beam)
{
    sl_put_be(out, packed(beam), 7);
}

void sl_idn_write_xyrgbi(sl_buffer *out, const sl_beam *beams, size_t count)
{
    uint8_t *to = sl_extend(out, count * SL_IDN_XYRGBI_SIZE);
    for (size_t i = 0; to && i < count; i++) {
        sl_buffer sample = sl_buffer_over(to + i * SL_IDN_XYRGBI_SIZE, SL_IDN_XYRGBI_SIZE);
        int64_t brightest = sl_beam_intensity(beams[i]);
        sl_put_be(&sample, packed(beams[i]) << 8 | (uint64_t)brightest >> 8, SL_IDN_XYRGBI_SIZE);
    }
}
