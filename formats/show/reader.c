/* Opening a show: the footer, the summary and the manifest. chunk.c reads the events. */
#include "formats/show/reader.h"

#include <inttypes.h>
#include <stdlib.h>

#include "formats/show/manifest_json.h"
#include "formats/show/mcap.h"

enum { LARGEST_SUMMARY = 512 << 20, LARGEST_MANIFEST = 64 << 20 };

static bool read_header(const sl_show *show, sl_buffer *buffer, sl_error *err)
{
    if (!sl_infile_load(&show->file, 0, buffer, sl_min_size(show->file.size, 64), "the header",
                        err))
        return false;
    sl_cursor in = sl_buffer_cursor(buffer);
    if (!sl_starts_with(in, SL_MCAP_MAGIC, sl_min_size(in.left, SL_MCAP_MAGIC_SIZE)))
        return sl_fail(err, "byte 0: this is not a show file");
    sl_take(&in, SL_MCAP_MAGIC_SIZE + SL_MCAP_PREFIX_SIZE);
    if (!sl_mcap_is(sl_mcap_field(&in), SL_SHOW_PROFILE) && show->file.size >= 64)
        return sl_fail(err, "byte 17: this is an MCAP file, but its profile is not 'showlock'");
    return true;
}

/* Leaves the summary in `buffer`, without the footer. */
static bool read_summary(sl_show *show, sl_buffer *buffer, sl_error *err)
{
    uint64_t size = show->file.size;
    uint64_t footer = size > SL_MCAP_TAIL_SIZE ? size - SL_MCAP_TAIL_SIZE : 0;
    if (!sl_infile_load(&show->file, footer, buffer, size - footer, "the footer", err))
        return false;
    sl_cursor in = sl_buffer_cursor(buffer);
    sl_take(&in, SL_MCAP_PREFIX_SIZE);
    uint64_t start = sl_get_le(&in, 8);
    sl_take(&in, 8);
    uint64_t crc = sl_get_le(&in, 4);
    if (!sl_starts_with(in, SL_MCAP_MAGIC, SL_MCAP_MAGIC_SIZE))
        return sl_fail(err,
                       "byte %" PRIu64 ": the file is cut off: it ends without its index; "
                       "showlock recover saves what is there",
                       size);
    if (start < SL_MCAP_DATA_END_SIZE || start > footer || footer - start > LARGEST_SUMMARY)
        return sl_fail(err, "byte %" PRIu64 ": the footer is damaged; copy or build the show again",
                       footer);
    if (!sl_infile_load(&show->file, start, buffer, size - 12 - start, "the index", err))
        return false;
    if (sl_crc32(0, buffer->data, buffer->size) != crc)
        return sl_fail(err,
                       "byte %" PRIu64 ": the index is damaged (its CRC is wrong); copy or "
                       "build the show again",
                       start);
    buffer->size = footer - start;
    show->summary_start = start;
    return true;
}

static bool read_manifest(sl_show *show, sl_cursor summary, sl_error *err)
{
    uint8_t opcode = 0;
    sl_cursor body;
    while (sl_mcap_next(&summary, &opcode, &body)) {
        uint64_t offset = sl_get_le(&body, 8);
        uint64_t size = sl_get_le(&body, 8);
        sl_take(&body, 24);
        if (opcode != SL_MCAP_ATTACHMENT_INDEX || size > LARGEST_MANIFEST ||
            !sl_mcap_is(sl_mcap_field(&body), SL_SHOW_MANIFEST))
            continue;
        sl_buffer record = {0};
        bool ok =
            sl_infile_load(&show->file, offset, &record, size, "the manifest", err) &&
            (sl_manifest_from_attachment(sl_buffer_cursor(&record), true, &show->manifest, err) ||
             sl_fail_at(err, "byte %" PRIu64 ": the manifest", offset));
        sl_buffer_free(&record);
        return ok;
    }
    return sl_fail(err, "byte %" PRIu64 ": the index lists no manifest", show->summary_start);
}

static bool add_place(sl_show *show, sl_chunk_place place, sl_error *err)
{
    sl_chunk_place *chunks = sl_grow(show->chunks, show->chunk_count, sizeof *chunks, err);
    if (!chunks)
        return false;
    show->chunks = chunks;
    chunks[show->chunk_count++] = place;
    return true;
}

static bool read_places(sl_show *show, sl_cursor summary, sl_error *err)
{
    uint8_t opcode = 0;
    sl_cursor body;
    int64_t previous = -1;
    while (sl_mcap_next(&summary, &opcode, &body)) {
        if (opcode != SL_MCAP_CHUNK_INDEX)
            continue;
        uint64_t time = sl_get_le(&body, 8);
        sl_take(&body, 8);
        uint64_t offset = sl_get_le(&body, 8);
        uint64_t size = sl_get_le(&body, 8);
        sl_mcap_field(&body);
        sl_take(&body, 8);
        sl_mcap_field(&body);
        sl_take(&body, 8);
        uint64_t unpacked = sl_get_le(&body, 8);
        sl_samples start =
            sl_samples_of(SL_NANOS((int64_t)(time & INT64_MAX)), show->manifest.base.rate);
        if (body.failed || start.n <= previous || size == 0 || size / 2 > SL_LARGEST_CHUNK ||
            unpacked > SL_LARGEST_CHUNK)
            return sl_fail(err,
                           "byte %" PRIu64 ": chunk %zu of the index is out of order or "
                           "larger than %d MiB",
                           show->summary_start, show->chunk_count + 1, SL_LARGEST_CHUNK >> 20);
        previous = start.n;
        if (!add_place(show, (sl_chunk_place){start, offset, (uint32_t)size, (uint32_t)unpacked},
                       err))
            return false;
    }
    if (summary.failed)
        return sl_fail(err, "byte %" PRIu64 ": the index is malformed", show->summary_start);
    if (show->chunk_count == 0)
        return add_place(show, (sl_chunk_place){0}, err);
    show->chunks[0].start.n = 0;
    return true;
}

sl_show *sl_show_read(sl_infile file, const char *name, const sl_log *log, sl_error *err)
{
    sl_show *show = sl_alloc(1, sizeof *show, err);
    if (!show) {
        sl_infile_close(&file);
        return NULL;
    }
    show->file = file;
    show->name = sl_duplicate(name, err);
    sl_buffer buffer = {0};
    bool ok = show->name && read_header(show, &buffer, err) && read_summary(show, &buffer, err) &&
              read_manifest(show, sl_buffer_cursor(&buffer), err) &&
              read_places(show, sl_buffer_cursor(&buffer), err);
    sl_buffer_free(&buffer);
    if (!ok) {
        sl_error_prefix(err, "%s", name);
        sl_show_close(show);
        return NULL;
    }
    for (size_t i = 0; i < show->manifest.track_count; i++)
        if (show->manifest.tracks[i].kind == SL_KIND_UNKNOWN)
            sl_warn(log,
                    "%s: track '%s' is of a kind that this showlock does not know; it is "
                    "skipped",
                    name, show->manifest.tracks[i].name);
    return show;
}

void sl_show_close(sl_show *show)
{
    if (!show || show->sharers-- > 0)
        return;
    sl_infile_close(&show->file);
    sl_manifest_free(&show->manifest);
    sl_file_set_free(&show->inputs);
    free(show->chunks);
    free(show->name);
    free(show);
}

size_t sl_show_chunk_at(const sl_show *show, sl_samples position)
{
    size_t low = 0;
    for (size_t high = show->chunk_count; high - low > 1;) {
        size_t middle = low + (high - low) / 2;
        if (show->chunks[middle].start.n <= position.n)
            low = middle;
        else
            high = middle;
    }
    return low;
}

sl_samples sl_show_chunk_end(const sl_show *show, size_t chunk)
{
    return chunk + 1 < show->chunk_count ? show->chunks[chunk + 1].start : SL_SAMPLES(SL_NEVER);
}
