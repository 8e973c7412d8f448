/* ILDA .ild files. Real ones stray from the format in many ways, so only each section's format and
 * record count are believed: frame numbers, totals, projector and last-point bits are not. */
#include <inttypes.h>

#include "base/text.h"
#include "formats/media/source.h"
#include "formats/wire/idn_tags.h"

enum {
    HEADER_SIZE = 32,
    SHORT_HEADER_SIZE = 16,
    FORMAT_PALETTE = 2,
    FORMAT_COLOURS = 3, /* withdrawn: true colours for the next indexed frame */
    BLANKED = 0x40,
    DEFAULT_FPS = 30,
    DEFAULT_SCAN = 30000,
};

typedef struct {
    uint64_t offset; /* of the next section */
    int64_t frame;   /* counted through all passes */
    sl_ratio fps;
    uint32_t points_per_second;
    uint32_t palette[256];
    size_t palette_size;
    int64_t beyond; /* points of the first pass that are dark only for want of a colour */
    bool rewound;
    sl_buffer records, colours;
} ild;

typedef struct {
    unsigned format;
    size_t count;          /* 0 at the end of the file */
    uint64_t offset, size; /* of its records */
} section;

static bool recognises(sl_cursor head)
{
    return sl_starts_with(head, "ILDA", 4) && (head.left < 5 || head.at[4] == 0);
}

static void reset_palette(ild *ild)
{
    static const uint32_t standard[64] = {
        0xFF0000, 0xFF1000, 0xFF2000, 0xFF3000, 0xFF4000, 0xFF5000, 0xFF6000, 0xFF7000,
        0xFF8000, 0xFF9000, 0xFFA000, 0xFFB000, 0xFFC000, 0xFFD000, 0xFFE000, 0xFFF000,
        0xFFFF00, 0xE0FF00, 0xC0FF00, 0xA0FF00, 0x80FF00, 0x60FF00, 0x40FF00, 0x20FF00,
        0x00FF00, 0x00FF24, 0x00FF49, 0x00FF6D, 0x00FF92, 0x00FFB6, 0x00FFDB, 0x00FFFF,
        0x00E3FF, 0x00C6FF, 0x00AAFF, 0x008EFF, 0x0071FF, 0x0055FF, 0x0038FF, 0x001CFF,
        0x0000FF, 0x2000FF, 0x4000FF, 0x6000FF, 0x8000FF, 0xA000FF, 0xC000FF, 0xE000FF,
        0xFF00FF, 0xFF20FF, 0xFF40FF, 0xFF60FF, 0xFF80FF, 0xFFA0FF, 0xFFC0FF, 0xFFE0FF,
        0xFFFFFF, 0xFFE0E0, 0xFFC0C0, 0xFFA0A0, 0xFF8080, 0xFF6060, 0xFF4040, 0xFF2020,
    };
    /* An index beyond the palette is dark: some fonts use one in place of the blanking bit. */
    memset(ild->palette, 0, sizeof ild->palette);
    memcpy(ild->palette, standard, sizeof standard);
    ild->palette_size = SL_COUNT(standard);
}

static bool read_section(const sl_source *source, uint64_t offset, section *section, sl_error *err)
{
    static const size_t record_sizes[] = {8, 6, 3, 3, 10, 8};
    uint8_t header[HEADER_SIZE];
    sl_cursor in = sl_cursor_over(header, sl_min_size(source->file.size - offset, HEADER_SIZE));
    section->count = 0;
    if (!sl_infile_read(&source->file, offset, header, in.left, "a header", err))
        return false;
    /* Many files have no closing header, and some have stray bytes in its place. */
    if (!sl_starts_with(sl_take(&in, 4), "ILDA", 4))
        return true;
    section->format = (unsigned)sl_get_be(&in, 4) & 0xFF;
    uint64_t length = sl_get_be(&in, 4);
    uint64_t count = sl_get_be(&in, 4);
    section->offset = offset + SHORT_HEADER_SIZE;
    if (section->format != FORMAT_COLOURS || length != 4 + 3 * count || count > UINT16_MAX) {
        sl_take(&in, 8);
        count = sl_get_be(&in, 2);
        sl_take(&in, 6);
        section->offset = offset + HEADER_SIZE;
    }
    if (in.failed)
        return sl_fail(err, "byte %" PRIu64 ": the file is cut off inside a header; copy it again",
                       offset);
    if (count == 0)
        return true;
    if (section->format >= SL_COUNT(record_sizes))
        return sl_fail(err, "byte %" PRIu64 ": a section has format %u; ILDA formats are 0 to 5",
                       offset + 7, section->format);
    section->count = count;
    section->size = count * record_sizes[section->format];
    if (section->size > source->file.size - section->offset)
        return sl_fail(err,
                       "byte %" PRIu64 ": the file is cut off: this section has %zu records, "
                       "but only %" PRIu64 " are there; copy it again",
                       offset, section->count,
                       (source->file.size - section->offset) / record_sizes[section->format]);
    return true;
}

static bool is_frame(const section *section)
{
    return section->format != FORMAT_PALETTE && section->format != FORMAT_COLOURS;
}

/* Stray bytes after the last frame are harmless, but frames after stray bytes would be lost. */
static bool check_tail(sl_source *source, uint64_t offset, sl_error *err)
{
    ild *ild = source->state;
    size_t size = sl_min_size(source->file.size - offset, 1 << 20);
    if (!sl_infile_load(&source->file, offset, &ild->records, size, "the end", err))
        return false;
    sl_cursor tail = sl_buffer_cursor(&ild->records);
    bool closed = sl_starts_with(tail, "ILDA", 4);
    sl_take(&tail, closed ? HEADER_SIZE : 0);
    if (tail.left <= HEADER_SIZE || !memmem(tail.at, tail.left - HEADER_SIZE, "ILDA\0\0\0", 7))
        return true;
    if (!closed)
        return sl_fail(err,
                       "byte %" PRIu64 ": the file is damaged: a section should start here, "
                       "and there are more further on",
                       offset);
    sl_warn(source->log, "%s: byte %" PRIu64 ": the sections after this closing header are ignored",
            source->path, offset);
    return true;
}

static bool open_ild(sl_source *source, sl_error *err)
{
    ild *ild = source->state;
    const sl_source_settings *given = &source->settings;
    ild->fps = given->fps.num ? given->fps : (sl_ratio){DEFAULT_FPS, 1};
    ild->points_per_second =
        given->points_per_second ? (uint32_t)given->points_per_second : DEFAULT_SCAN;
    reset_palette(ild);

    int64_t frames = 0;
    uint64_t offset = 0;
    for (section section;; offset = section.offset + section.size) {
        if (!read_section(source, offset, &section, err))
            return false;
        if (section.count == 0)
            break;
        frames += is_frame(&section);
    }
    if (!check_tail(source, offset, err))
        return false;
    if (frames == 0)
        return sl_fail(err, "byte %" PRIu64 ": the file ends without a single frame", offset);
    source->kind = SL_KIND_LASER;
    source->uses = SL_USES_SCAN;
    source->length = sl_frame_start(frames, ild->fps, source->base.rate);
    sl_format(source->mapping, sizeof source->mapping, "%" PRId64 " frame%s at %s fps", frames,
              sl_plural(frames), sl_ratio_text(ild->fps).text);
    return true;
}

static void convert_frame(sl_source *source, const section *section)
{
    ild *ild = source->state;
    bool has_depth = section->format == 0 || section->format == 4;
    bool indexed = section->format < FORMAT_PALETTE;
    sl_laser_write(&source->payload, &(sl_laser_entry){.type = SL_LASER_FRAME,
                                                       .points = ild->points_per_second,
                                                       .micros = 1000000,
                                                       .config = has_depth ? sl_idn_tags_xyzrgb()
                                                                           : sl_idn_tags_xyrgb()});
    sl_cursor in = sl_buffer_cursor(&ild->records);
    sl_cursor colours = sl_buffer_cursor(&ild->colours);
    for (size_t i = 0; i < section->count; i++) {
        sl_cursor place = sl_take(&in, has_depth ? 6 : 4);
        bool blanked = sl_get_u8(&in) & BLANKED;
        uint64_t colour = indexed ? sl_get_u8(&in) : sl_get_le(&in, 3);
        if (indexed && colours.left) {
            colour = sl_get_be(&colours, 3);
        } else if (indexed) {
            ild->beyond += colour >= ild->palette_size && !blanked && !ild->rewound;
            colour = ild->palette[colour];
        }
        sl_put(&source->payload, place.at, place.left);
        sl_put_be(&source->payload, blanked ? 0 : colour, 3);
    }
    if (indexed)
        sl_buffer_clear(&ild->colours);
}

static bool next_frame(sl_source *source, sl_event *event, sl_error *err)
{
    ild *ild = source->state;
    event->position = sl_frame_start(ild->frame, ild->fps, source->base.rate);
    for (section section;;) {
        if (!read_section(source, ild->offset, &section, err))
            return false;
        if (section.count == 0)
            return true;
        sl_buffer *into = section.format == FORMAT_COLOURS ? &ild->colours : &ild->records;
        if (!sl_infile_load(&source->file, section.offset, into, section.size, "a section", err))
            return false;
        ild->offset = section.offset + section.size;
        if (is_frame(&section)) {
            convert_frame(source, &section);
            ild->frame++;
            return true;
        }
        if (section.format == FORMAT_PALETTE)
            ild->palette_size = section.count;
        sl_cursor entries = sl_buffer_cursor(into);
        for (size_t i = 0; section.format == FORMAT_PALETTE && i < SL_COUNT(ild->palette); i++)
            ild->palette[i] = (uint32_t)sl_get_be(&entries, 3);
    }
}

static bool rewind_ild(sl_source *source, sl_error *err)
{
    ild *ild = source->state;
    ild->offset = 0;
    ild->rewound = true;
    reset_palette(ild);
    sl_buffer_clear(&ild->colours);
    return true;
}

static void close_ild(sl_source *source)
{
    ild *ild = source->state;
    if (ild->beyond)
        sl_warn(source->log,
                "%s: %" PRId64 " point%s a colour number beyond the file's palette, and %s dark; "
                "if that is not meant, save the file with its palette or in true colour",
                source->path, ild->beyond, ild->beyond == 1 ? " has" : "s have",
                ild->beyond == 1 ? "is" : "are");
    sl_buffer_free(&ild->records);
    sl_buffer_free(&ild->colours);
}

const sl_importer sl_ild_importer = {sizeof(ild), recognises, open_ild,
                                     next_frame,  rewind_ild, close_ild};
