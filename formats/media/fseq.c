/* FSEQ sequences, versions 1 and 2, and ESEQ effects. The packed blocks lie end to end, so they are
 * read as one stream; the block table only serves to notice a short or disordered file early. */
#include <inttypes.h>
#include <stdlib.h>

#include "base/text.h"
#include "formats/media/source.h"
#include "formats/media/unpacker.h"
#include "formats/wire/sacn.h"

#define LARGEST_SEQUENCE (UINT64_C(2) << 40)

enum { V1_HEADER = 28, V2_HEADER = 32, EFFECT_HEADER = 20, EFFECT_FPS = 20, MOST_RANGES = 255 };

typedef struct {
    size_t first, count;
} range;

typedef struct {
    uint64_t data_offset;
    size_t stored; /* channels in a stored frame */
    int64_t frame_count;
    sl_ratio fps;
    sl_packing packing;
    range ranges[MOST_RANGES];
    size_t range_count;

    size_t first_universe, slots;
    uint16_t *used_slots; /* for each universe; 0 where no range touches it */
    size_t universe_count;
    uint8_t *levels;

    sl_buffer header;
    sl_unpacker *unpacker;
    int64_t frame, passes;
} fseq;

static bool recognises(sl_cursor head)
{
    return sl_starts_with(head, "PSEQ", 4) || sl_starts_with(head, "FSEQ", 4) ||
           sl_starts_with(head, "ESEQ", 4);
}

static bool check_blocks(const sl_source *source, sl_cursor table, sl_error *err)
{
    const fseq *fseq = source->state;
    uint64_t end = fseq->data_offset;
    int64_t previous = -1;
    for (size_t entry = V2_HEADER; fseq->packing != SL_PACKING_NONE && table.left; entry += 8) {
        int64_t first_frame = (int64_t)sl_get_le(&table, 4);
        uint64_t size = sl_get_le(&table, 4);
        if (size == 0)
            continue;
        if (first_frame <= previous)
            return sl_fail(err,
                           "byte %zu: the block table is out of order; render the sequence "
                           "again",
                           entry);
        previous = first_frame;
        end += size;
    }
    if (fseq->packing == SL_PACKING_NONE)
        end += (uint64_t)fseq->frame_count * fseq->stored;
    if (end > source->file.size)
        return sl_fail(err,
                       "byte %" PRIu64 ": the file is cut off: its %" PRId64 " frames run to "
                       "byte %" PRIu64 "; copy it again",
                       source->file.size, fseq->frame_count, end);
    return true;
}

static bool read_version_2(const sl_source *source, sl_cursor *in, sl_cursor *blocks, sl_error *err)
{
    fseq *fseq = source->state;
    unsigned packing = sl_get_u8(in);
    size_t block_count = (packing & 0xF0) << 4 | sl_get_u8(in);
    fseq->range_count = sl_get_u8(in);
    if ((packing & 0xF) > SL_PACKING_ZLIB)
        return sl_fail(err,
                       "byte 20: compression type %u is unknown; 0 to 2 are raw, zstd and zlib",
                       packing & 0xF);
    fseq->packing = (sl_packing)(packing & 0xF);
    sl_take(in, 9);
    *blocks = sl_take(in, block_count * 8);
    size_t total = 0;
    for (size_t i = 0; i < fseq->range_count; i++) {
        fseq->ranges[i].first = sl_get_le(in, 3);
        fseq->ranges[i].count = sl_get_le(in, 3);
        total += fseq->ranges[i].count;
    }
    if (in->failed)
        return sl_fail(err, "byte 21: the block and range tables run into the data");
    if (fseq->range_count && total != fseq->stored)
        return sl_fail(err,
                       "byte 10: a frame has %zu channels, but the sparse ranges add up to %zu",
                       fseq->stored, total);
    return true;
}

/* An effect states no step and no count of frames. Falcon Player takes 50 ms. */
static bool read_effect_header(const sl_source *source, sl_error *err)
{
    fseq *fseq = source->state;
    sl_cursor in = sl_buffer_cursor(&fseq->header);
    sl_take(&in, 8);
    fseq->stored = sl_get_le(&in, 4);
    size_t first = sl_get_le(&in, 4);
    uint64_t size = source->file.size - EFFECT_HEADER;
    if (fseq->stored == 0 || first == 0 || size == 0)
        return sl_fail(err, "byte 8: the effect has no channels, or no frames");
    if (size % fseq->stored)
        return sl_fail(err, "byte %" PRIu64 ": the file is cut off in a frame; copy it again",
                       source->file.size);
    fseq->data_offset = EFFECT_HEADER;
    fseq->frame_count = (int64_t)(size / fseq->stored);
    fseq->fps = (sl_ratio){1000, 1000 / EFFECT_FPS};
    fseq->ranges[fseq->range_count++] = (range){first - 1, fseq->stored};
    return true;
}

static bool read_header(sl_source *source, sl_error *err)
{
    fseq *fseq = source->state;
    if (!sl_infile_load(&source->file, 0, &fseq->header, EFFECT_HEADER, "the header", err))
        return false;
    if (sl_starts_with(sl_buffer_cursor(&fseq->header), "ESEQ", 4))
        return read_effect_header(source, err);
    if (!sl_infile_load(&source->file, 0, &fseq->header, V1_HEADER, "the header", err))
        return false;
    sl_cursor in = sl_buffer_cursor(&fseq->header);
    sl_take(&in, 4);
    fseq->data_offset = sl_get_le(&in, 2);
    if (fseq->data_offset < V1_HEADER)
        return sl_fail(err, "byte 4: the data would start inside the header");
    if (!sl_infile_load(&source->file, 0, &fseq->header, fseq->data_offset, "the header", err))
        return false;
    in = sl_buffer_cursor(&fseq->header);
    sl_take(&in, 7);
    unsigned version = sl_get_u8(&in);
    sl_take(&in, 2);
    fseq->stored = sl_get_le(&in, 4);
    fseq->frame_count = (int64_t)sl_get_le(&in, 4);
    fseq->fps = (sl_ratio){1000, sl_get_u8(&in)};
    sl_take(&in, 1);
    if (version != 1 && version != 2)
        return sl_fail(err, "byte 7: this is FSEQ version %u; versions 1 and 2 can be read",
                       version);
    if (fseq->stored == 0 || fseq->frame_count == 0)
        return sl_fail(err, "byte 10: the sequence has no %s",
                       fseq->stored ? "frames" : "channels");
    if ((uint64_t)fseq->frame_count > LARGEST_SEQUENCE / fseq->stored)
        return sl_fail(err,
                       "byte 10: it claims %" PRId64 " frames of %zu channels, and the limit is "
                       "2 TiB in all",
                       fseq->frame_count, fseq->stored);
    if (fseq->fps.den == 0)
        return sl_fail(err, "byte 18: the step between frames is 0 ms");
    sl_cursor blocks = {0};
    if (version == 2 && !read_version_2(source, &in, &blocks, err))
        return false;
    if (fseq->range_count == 0)
        fseq->ranges[fseq->range_count++] = (range){0, fseq->stored};
    return check_blocks(source, blocks, err);
}

static bool map_universes(sl_source *source, sl_error *err)
{
    fseq *fseq = source->state;
    const sl_source_settings *given = &source->settings;
    fseq->first_universe = given->universe ? (size_t)given->universe : 1;
    fseq->slots = given->slots ? (size_t)given->slots : SL_DMX_SLOTS;
    size_t width = 0;
    for (size_t i = 0; i < fseq->range_count; i++)
        width = sl_max_size(width, fseq->ranges[i].first + fseq->ranges[i].count);
    fseq->universe_count = (width + fseq->slots - 1) / fseq->slots;
    size_t last = fseq->first_universe + fseq->universe_count - 1;
    if (last > SL_SACN_LAST_UNIVERSE)
        return sl_fail(err, "byte 10: %zu channels would reach universe %zu, and the last is %d",
                       width, last, SL_SACN_LAST_UNIVERSE);
    fseq->levels = sl_alloc(width, 1, err);
    fseq->used_slots = sl_alloc(fseq->universe_count, sizeof *fseq->used_slots, err);
    if (!fseq->levels || !fseq->used_slots)
        return false;
    for (size_t i = 0; i < fseq->range_count; i++) {
        size_t end = fseq->ranges[i].first + fseq->ranges[i].count;
        for (size_t at = fseq->ranges[i].first; at < end; at += fseq->slots - at % fseq->slots) {
            uint16_t *used = &fseq->used_slots[at / fseq->slots];
            size_t reach = sl_min_size(end - (at - at % fseq->slots), fseq->slots);
            *used = (uint16_t)sl_max_size(*used, reach);
        }
    }
    bool is_sparse = fseq->range_count > 1 || fseq->ranges[0].first > 0;
    source->layout = (sl_channel_layout){(int64_t)fseq->first_universe, (int64_t)fseq->slots,
                                         is_sparse ? 0 : (int64_t)width};
    sl_format(source->mapping, sizeof source->mapping,
              "%zu channels from universe %zu, %zu in each, every %d ms", width,
              fseq->first_universe, fseq->slots, (int)fseq->fps.den);
    return true;
}

static bool start_pass(sl_source *source, sl_error *err)
{
    fseq *fseq = source->state;
    sl_unpacker_free(fseq->unpacker);
    fseq->unpacker = sl_unpacker_open(&source->file, fseq->data_offset, fseq->packing, err);
    fseq->passes++;
    return fseq->unpacker != NULL;
}

static bool open_fseq(sl_source *source, sl_error *err)
{
    fseq *fseq = source->state;
    if (!read_header(source, err) || !map_universes(source, err))
        return false;
    source->kind = SL_KIND_DMX;
    source->uses = SL_USES_UNIVERSES;
    source->length = sl_frame_start(fseq->frame_count, fseq->fps, source->base.rate);
    return start_pass(source, err);
}

static bool next_frame(sl_source *source, sl_event *event, sl_error *err)
{
    fseq *fseq = source->state;
    event->position = sl_frame_start(fseq->frame, fseq->fps, source->base.rate);
    if (fseq->frame == fseq->passes * fseq->frame_count)
        return true;
    for (size_t i = 0; i < fseq->range_count; i++) {
        const range *range = &fseq->ranges[i];
        if (!sl_unpacker_read(fseq->unpacker, fseq->levels + range->first, range->count, err))
            return sl_fail_at(err, "frame %" PRId64 " of %" PRId64,
                              fseq->frame % fseq->frame_count + 1, fseq->frame_count);
    }
    for (size_t i = 0; i < fseq->universe_count; i++) {
        sl_dmx_entry entry = {.universe = (uint16_t)(fseq->first_universe + i),
                              .priority = SL_DEFAULT_PRIORITY,
                              .slots = fseq->used_slots[i],
                              .levels = fseq->levels + i * fseq->slots};
        if (entry.slots)
            sl_dmx_write(&source->payload, &entry);
    }
    fseq->frame++;
    return true;
}

static void close_fseq(sl_source *source)
{
    fseq *fseq = source->state;
    sl_unpacker_free(fseq->unpacker);
    sl_buffer_free(&fseq->header);
    free(fseq->used_slots);
    free(fseq->levels);
}

const sl_importer sl_fseq_importer = {sizeof(fseq), recognises, open_fseq,
                                      next_frame,   start_pass, close_fseq};
