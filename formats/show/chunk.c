/* Reading a show's chunks: unpacking, walking and checking them. */
#include <inttypes.h>
#include <zstd.h>

#include "formats/show/mcap.h"
#include "formats/show/payload.h"
#include "formats/show/reader.h"

bool sl_show_fetch(const sl_show *show, size_t chunk, sl_chunk_store *store, sl_error *err)
{
    const sl_chunk_place *place = &show->chunks[chunk];
    return sl_infile_load(&show->file, place->offset, &store->packed, place->size, "a chunk",
                          err) ||
           sl_fail_at(err, "%s", show->name);
}

static bool decompress(const sl_chunk_place *place, sl_chunk_store *store, sl_error *err)
{
    sl_cursor in = sl_buffer_cursor(&store->packed);
    uint8_t opcode = 0;
    sl_cursor body = {0};
    sl_mcap_next(&in, &opcode, &body);
    sl_take(&body, 16);
    uint64_t size = sl_get_le(&body, 8);
    uint64_t crc = sl_get_le(&body, 4);
    bool zstd = sl_mcap_is(sl_mcap_field(&body), "zstd");
    sl_cursor packed = sl_take(&body, sl_get_le(&body, 8));
    if (opcode != SL_MCAP_CHUNK || body.failed || !zstd || size != place->unpacked_size)
        return sl_fail(err, "it is damaged (its header does not match the index)");
    uint8_t *records = sl_extend(&store->records, size);
    if (!records)
        return sl_out_of_memory(err);
    size_t got = ZSTD_decompress(records, size, packed.at, packed.left);
    if (got != size)
        return sl_fail(err, "it is damaged (zstd: %s)",
                       ZSTD_isError(got) ? ZSTD_getErrorName(got) : "too short");
    if (sl_crc32(0, records, size) != crc)
        return sl_fail(err, "it is damaged (its CRC is wrong)");
    return true;
}

static bool list_events(const sl_manifest *manifest, sl_chunk_store *store, sl_error *err)
{
    sl_chunk *chunk = &store->chunk;
    sl_cursor in = sl_buffer_cursor(&store->records);
    sl_samples earliest = chunk->start;
    uint8_t opcode = 0;
    sl_cursor body;
    while (sl_mcap_next(&in, &opcode, &body)) {
        if (opcode != SL_MCAP_MESSAGE)
            continue;
        sl_event event = {.track = (uint16_t)(sl_get_le(&body, 2) - 1)};
        sl_take(&body, 4);
        event.position = sl_samples_of(SL_NANOS((int64_t)sl_get_le(&body, 8)), manifest->base.rate);
        sl_take(&body, 8);
        if (event.track < manifest->track_count &&
            manifest->tracks[event.track].kind == SL_KIND_UNKNOWN)
            continue;
        event.flags = sl_get_u8(&body);
        event.length = (uint32_t)sl_get_le(&body, 4);
        event.age = (uint32_t)sl_get_le(&body, 4);
        event.data = body.at;
        event.size = body.left;
        if (body.failed || event.track >= manifest->track_count || event.position.n < earliest.n ||
            event.position.n >= chunk->end.n)
            return sl_fail(err, "message %zu is malformed or out of order", chunk->count + 1);
        if (!sl_payload_check(&manifest->tracks[event.track], &event, err))
            return false;
        sl_put(&store->events, &event, sizeof event);
        earliest = event.position;
        chunk->longest = (uint32_t)sl_max(chunk->longest, event.length);
        chunk->count++;
    }
    if (in.failed)
        return sl_fail(err, "its last record is cut off");
    chunk->events = (const void *)store->events.data;
    return !store->events.failed || sl_out_of_memory(err);
}

bool sl_show_unpack(const sl_show *show, size_t chunk, sl_chunk_store *store, sl_error *err)
{
    const sl_chunk_place *place = &show->chunks[chunk];
    store->chunk = (sl_chunk){.start = place->start, .end = sl_show_chunk_end(show, chunk)};
    sl_buffer_clear(&store->records);
    sl_buffer_clear(&store->events);
    if (place->size == 0 ||
        (decompress(place, store, err) && list_events(&show->manifest, store, err)))
        return true;
    int rate = show->manifest.base.rate;
    sl_samples end = {sl_min(store->chunk.end.n, show->manifest.duration.n)};
    store->chunk = (sl_chunk){0};
    return sl_fail_at(err, "%s: byte %" PRIu64 ": the chunk from %s to %s", show->name,
                      place->offset, sl_time_text(place->start, rate).text,
                      sl_time_text(end, rate).text);
}

bool sl_show_load(const sl_show *show, size_t chunk, sl_chunk_store *store, sl_error *err)
{
    return sl_show_fetch(show, chunk, store, err) && sl_show_unpack(show, chunk, store, err);
}

void sl_chunk_store_free(sl_chunk_store *store)
{
    sl_buffer_free(&store->packed);
    sl_buffer_free(&store->records);
    sl_buffer_free(&store->events);
    store->chunk = (sl_chunk){0};
}

bool sl_show_walk(const sl_show *show, sl_samples from, sl_samples to, sl_event_visitor *visit,
                  void *context, sl_error *err)
{
    sl_chunk_store store = {0};
    bool ok = true;
    for (size_t chunk = sl_show_chunk_at(show, from);
         ok && chunk < show->chunk_count && show->chunks[chunk].start.n < to.n; chunk++) {
        ok = sl_show_load(show, chunk, &store, err);
        for (size_t i = 0; ok && i < store.chunk.count; i++) {
            const sl_event *event = &store.chunk.events[i];
            if (event->position.n >= from.n && event->position.n < to.n &&
                !(event->flags & SL_EVENT_RESTATED))
                ok = visit(context, event, err);
        }
    }
    sl_chunk_store_free(&store);
    return ok;
}

/* The one CRC that covers the records between the chunks too. */
static bool check_data_section(const sl_show *show, sl_buffer *buffer, const sl_log *log,
                               sl_error *err)
{
    uint64_t end = show->summary_start - SL_MCAP_DATA_END_SIZE;
    uint32_t crc = 0;
    for (uint64_t at = 0; at < end; at += buffer->size) {
        if (!sl_infile_load(&show->file, at, buffer, sl_min_size(end - at, 1 << 20), "data", err) ||
            !sl_progress(log, "checking", 0.8 + 0.2 * (double)at / (double)end, err))
            return false;
        crc = sl_crc32(crc, buffer->data, buffer->size);
    }
    if (!sl_infile_load(&show->file, end, buffer, SL_MCAP_DATA_END_SIZE, "the data's CRC", err))
        return false;
    sl_cursor in = sl_buffer_cursor(buffer);
    if (sl_get_u8(&in) != SL_MCAP_DATA_END || sl_get_le(&in, 8) != 4 || sl_get_le(&in, 4) != crc)
        return sl_fail(err,
                       "bytes 0 to %" PRIu64 ": the CRC of the data section is wrong. Every "
                       "chunk is sound, so the show plays; copy or build it again",
                       end);
    return true;
}

bool sl_show_check(const sl_show *show, const sl_log *log, sl_error *err)
{
    sl_chunk_store store = {0};
    size_t damaged = 0;
    bool ok = true;
    for (size_t chunk = 0; ok && chunk < show->chunk_count; chunk++) {
        if (!sl_show_load(show, chunk, &store, err)) {
            sl_warn(log, "%s", err->text);
            damaged++;
        }
        ok = sl_progress(log, "checking", 0.8 * (double)chunk / (double)show->chunk_count, err);
    }
    if (ok && damaged)
        ok = sl_fail(err, "%zu of %zu chunks %s damaged; copy or build the show again", damaged,
                     show->chunk_count, damaged == 1 ? "is" : "are");
    ok = ok && check_data_section(show, &store.packed, log, err);
    sl_chunk_store_free(&store);
    return ok || sl_fail_at(err, "%s", show->name);
}
