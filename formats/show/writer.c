#include "formats/show/writer.h"

#include <stdlib.h>
#include <uuid/uuid.h>
#include <zstd.h>

#include "base/text.h"
#include "formats/show/manifest_json.h"
#include "formats/show/mcap.h"
#include "formats/show/track_state.h"

/* A small chunk loses the most by standing alone, and costs the least to pack well. */
enum { CHUNK_BYTES = 4 << 20, SMALL_CHUNK = 256 << 10, QUICK_LEVEL = 3, THOROUGH_LEVEL = 9 };

typedef struct {
    sl_track_state track_state;
    sl_buffer index; /* its messages in the open chunk */
    uint64_t messages;
} channel;

struct sl_writer {
    sl_outfile *file;
    sl_manifest *manifest;
    channel *channels; /* room for as many as a show can have */
    size_t channel_count;
    ZSTD_CCtx *zstd;
    sl_buffer record; /* whatever is on its way to the file */
    uint32_t crc;     /* of all that went there */
    uuid_t digest;    /* of the chunks so far */

    sl_buffer chunk;
    size_t restated_bytes;
    bool owes_levels; /* the open chunk has yet to restate those that its first sample leaves alone
                       */
    sl_samples first, chunk_start, latest;

    sl_buffer chunk_indexes, attachment_indexes;
    uint32_t chunk_count;
};

static uint64_t log_time(const sl_writer *writer, sl_samples position)
{
    return (uint64_t)sl_nanos_of(position, writer->manifest->base.rate).ns;
}

static bool flush(sl_writer *writer, sl_error *err)
{
    sl_buffer *record = &writer->record;
    if (record->failed)
        return sl_out_of_memory(err);
    writer->crc = sl_crc32(writer->crc, record->data, record->size);
    bool ok = sl_outfile_write(writer->file, record->data, record->size, err);
    sl_buffer_clear(record);
    return ok;
}

static void mix_digest(sl_writer *writer, const void *data, size_t size)
{
    uuid_t before;
    uuid_copy(before, writer->digest);
    uuid_generate_sha1(writer->digest, before, data, size);
}

/* The UUID leaves `driven` and `layout` out, so that a source keeps the UUID that it has always
 * had. */
static char *manifest_text(const sl_writer *writer, bool is_for_uuid, sl_error *err)
{
    json_t *json = sl_manifest_to_json(writer->manifest);
    const json_t *tracks = json_object_get(json, "tracks");
    for (size_t i = 0; is_for_uuid && i < json_array_size(tracks); i++) {
        json_object_del(json_array_get(tracks, i), "driven");
        json_object_del(json_array_get(tracks, i), "layout");
    }
    char *text = json ? json_dumps(json, JSON_COMPACT) : NULL;
    json_decref(json);
    if (!text)
        sl_out_of_memory(err);
    return text;
}

static bool attach_manifest(sl_writer *writer, const char *name, sl_error *err)
{
    char *text = manifest_text(writer, false, err);
    if (!text)
        return false;
    size_t size = strlen(text);
    sl_buffer *out = &writer->record;
    size_t body = sl_mcap_begin(out, SL_MCAP_ATTACHMENT);
    sl_put_zeros(out, 16); /* log and creation times */
    sl_mcap_put_string(out, name);
    sl_mcap_put_string(out, "application/json");
    sl_put_le(out, size, 8);
    sl_put(out, text, size);
    free(text);
    if (out->failed)
        return sl_out_of_memory(err);
    sl_put_le(out, sl_crc32(0, out->data + body, out->size - body), 4);
    sl_mcap_end(out, body);

    sl_buffer *index = &writer->attachment_indexes;
    body = sl_mcap_begin(index, SL_MCAP_ATTACHMENT_INDEX);
    sl_put_le(index, writer->file->size, 8);
    sl_put_le(index, out->size, 8);
    sl_put_zeros(index, 16);
    sl_put_le(index, size, 8);
    sl_mcap_put_string(index, name);
    sl_mcap_put_string(index, "application/json");
    sl_mcap_end(index, body);
    return flush(writer, err);
}

static void put_channels(sl_buffer *out, const sl_manifest *manifest, size_t first)
{
    for (size_t i = first; i < manifest->track_count; i++) {
        char encoding[32];
        sl_format(encoding, sizeof encoding, "showlock.%s", sl_kind_name(manifest->tracks[i].kind));
        size_t body = sl_mcap_begin(out, SL_MCAP_CHANNEL);
        sl_put_le(out, i + 1, 2);
        sl_put_le(out, 0, 2); /* no schema */
        sl_mcap_put_string(out, manifest->tracks[i].name);
        sl_mcap_put_string(out, encoding);
        sl_put_le(out, 0, 4); /* no metadata */
        sl_mcap_end(out, body);
    }
}

bool sl_writer_adopt_tracks(sl_writer *writer, sl_error *err)
{
    sl_manifest *manifest = writer->manifest;
    put_channels(&writer->record, manifest, writer->channel_count);
    for (size_t i = 0; i < manifest->track_count; i++) {
        if (i >= writer->channel_count)
            writer->channels[i].track_state = sl_track_state_for(manifest->base.rate);
        writer->channels[i].track_state.track = &manifest->tracks[i]; /* they may have moved */
    }
    writer->channel_count = manifest->track_count;
    return flush(writer, err) && attach_manifest(writer, SL_SHOW_OPENING, err);
}

static bool begin(sl_writer *writer, sl_error *err)
{
    writer->channels = sl_alloc(SL_MOST_TRACKS, sizeof *writer->channels, err);
    writer->zstd = ZSTD_createCCtx();
    if (!writer->channels || !writer->zstd)
        return sl_out_of_memory(err);

    sl_buffer *out = &writer->record;
    sl_put(out, SL_MCAP_MAGIC, SL_MCAP_MAGIC_SIZE);
    size_t body = sl_mcap_begin(out, SL_MCAP_HEADER);
    sl_mcap_put_string(out, SL_SHOW_PROFILE);
    sl_mcap_put_string(out, "showlock");
    sl_mcap_end(out, body);
    return sl_writer_adopt_tracks(writer, err);
}

sl_writer *sl_writer_open(sl_outfile *file, sl_manifest *manifest, sl_error *err)
{
    sl_writer *writer = sl_alloc(1, sizeof *writer, err);
    if (!writer)
        return NULL;
    writer->file = file;
    writer->manifest = manifest;
    if (sl_timebase_check(manifest->base, err) && begin(writer, err))
        return writer;
    sl_writer_free(writer);
    return NULL;
}

static bool put_message(sl_writer *writer, const sl_event *event, sl_error *err)
{
    channel *channel = &writer->channels[event->track];
    sl_buffer *out = &writer->chunk;
    uint64_t time = log_time(writer, event->position);
    sl_put_le(&channel->index, time, 8);
    sl_put_le(&channel->index, out->size, 8);
    size_t body = sl_mcap_begin(out, SL_MCAP_MESSAGE);
    sl_put_le(out, event->track + 1U, 2);
    sl_put_le(out, 0, 4); /* no sequence number */
    sl_put_le(out, time, 8);
    sl_put_le(out, time, 8);
    sl_put_u8(out, event->flags);
    sl_put_le(out, event->length, 4);
    sl_put_le(out, event->age, 4);
    sl_put(out, event->data, event->size);
    sl_mcap_end(out, body);
    channel->messages++;
    writer->latest = event->position;
    if (out->size > SL_LARGEST_CHUNK)
        return sl_fail(err, "the show holds more than %d MiB at %s", SL_LARGEST_CHUNK >> 20,
                       sl_time_text(event->position, writer->manifest->base.rate).text);
    return !out->failed || sl_out_of_memory(err);
}

/* Either the DMX tracks or the others. Levels wait until the chunk's first sample is complete,
 * which in a busy show leaves none to restate. */
static bool restate(sl_writer *writer, bool levels, sl_error *err)
{
    size_t before = writer->chunk.size;
    for (size_t i = 0; i < writer->channel_count; i++) {
        sl_track_state *track_state = &writer->channels[i].track_state;
        sl_event event;
        for (size_t next = 0; (track_state->track->kind == SL_KIND_DMX) == levels;) {
            if (!sl_track_state_restate(track_state, writer->chunk_start, &next, &event, err))
                return false;
            if (event.size == 0)
                break;
            event.track = (uint16_t)i;
            if (!put_message(writer, &event, err))
                return false;
        }
    }
    writer->restated_bytes += writer->chunk.size - before;
    writer->owes_levels = !levels;
    return true;
}

/* Appends the message indexes to the chunk's record, and their places to the chunk's index. */
static bool index_messages(sl_writer *writer, sl_error *err)
{
    sl_buffer *out = &writer->record;
    sl_buffer *index = &writer->chunk_indexes;
    size_t chunk_end = out->size;
    sl_put_le(index, 0, 4);
    size_t map = index->size;
    for (size_t i = 0; i < writer->manifest->track_count; i++) {
        sl_buffer *entries = &writer->channels[i].index;
        if (entries->failed)
            return sl_out_of_memory(err);
        if (entries->size == 0)
            continue;
        sl_put_le(index, i + 1, 2);
        sl_put_le(index, writer->file->size + out->size, 8);
        size_t body = sl_mcap_begin(out, SL_MCAP_MESSAGE_INDEX);
        sl_put_le(out, i + 1, 2);
        sl_put_le(out, entries->size, 4);
        sl_put(out, entries->data, entries->size);
        sl_mcap_end(out, body);
        sl_buffer_clear(entries);
    }
    sl_patch_le(index, map - 4, index->size - map, 4);
    sl_put_le(index, out->size - chunk_end, 8);
    return true;
}

static bool close_chunk(sl_writer *writer, sl_error *err)
{
    sl_buffer *chunk = &writer->chunk;
    sl_buffer *out = &writer->record;
    if (writer->owes_levels && !restate(writer, true, err))
        return false;
    if (chunk->size == 0)
        return true;
    size_t body = sl_mcap_begin(out, SL_MCAP_CHUNK);
    sl_put_le(out, log_time(writer, writer->chunk_start), 8);
    sl_put_le(out, log_time(writer, writer->latest), 8);
    sl_put_le(out, chunk->size, 8);
    sl_put_le(out, sl_crc32(0, chunk->data, chunk->size), 4);
    sl_mcap_put_string(out, "zstd");
    sl_put_le(out, 0, 8);
    size_t room = ZSTD_compressBound(chunk->size);
    if (!sl_buffer_reserve(out, room))
        return sl_out_of_memory(err);
    mix_digest(writer, out->data, out->size);
    size_t packed =
        ZSTD_compressCCtx(writer->zstd, out->data + out->size, room, chunk->data, chunk->size,
                          chunk->size <= SMALL_CHUNK ? THOROUGH_LEVEL : QUICK_LEVEL);
    if (ZSTD_isError(packed))
        return sl_fail(err, "cannot compress: %s", ZSTD_getErrorName(packed));
    sl_patch_le(out, out->size - 8, packed, 8);
    out->size += packed;
    sl_mcap_end(out, body);

    sl_buffer *index = &writer->chunk_indexes;
    body = sl_mcap_begin(index, SL_MCAP_CHUNK_INDEX);
    sl_put_le(index, log_time(writer, writer->chunk_start), 8);
    sl_put_le(index, log_time(writer, writer->latest), 8);
    sl_put_le(index, writer->file->size, 8);
    sl_put_le(index, out->size, 8);
    if (!index_messages(writer, err))
        return false;
    sl_mcap_put_string(index, "zstd");
    sl_put_le(index, packed, 8);
    sl_put_le(index, chunk->size, 8);
    sl_mcap_end(index, body);
    writer->chunk_count++;
    sl_buffer_clear(chunk);
    return flush(writer, err);
}

static bool open_chunk(sl_writer *writer, sl_samples position, sl_error *err)
{
    writer->chunk_start = position;
    if (writer->chunk_count == 0)
        writer->first = position;
    writer->restated_bytes = 0;
    return restate(writer, false, err);
}

/* A chunk ends on a whole second, or when it is large next to what restating it all again costs. */
static bool chunk_is_full(const sl_writer *writer, sl_samples position)
{
    int rate = writer->manifest->base.rate;
    size_t fresh = writer->chunk.size - writer->restated_bytes;
    size_t enough = sl_min_size(8 * writer->restated_bytes, SL_LARGEST_CHUNK / 4);
    return position.n > writer->latest.n && (position.n / rate > writer->chunk_start.n / rate ||
                                             fresh > sl_max_size(CHUNK_BYTES, enough));
}

bool sl_writer_add(sl_writer *writer, const sl_event *event, sl_error *err)
{
    sl_track_state *track_state = &writer->channels[event->track].track_state;
    if (event->position.n < writer->latest.n)
        return sl_misuse(err, "track '%s' goes back in time", track_state->track->name);
    if (!sl_payload_check(track_state->track, event, err))
        return false;
    /* Asked first, so that a still picture does not start a new chunk each second. */
    if (!sl_track_state_changes(track_state, event))
        return true;
    if (writer->owes_levels && event->position.n > writer->chunk_start.n &&
        !restate(writer, true, err))
        return false;
    if (chunk_is_full(writer, event->position) && !close_chunk(writer, err))
        return false;
    if (writer->chunk.size == 0 && !writer->owes_levels &&
        !open_chunk(writer, event->position, err))
        return false;
    sl_event kept = *event;
    return sl_track_state_record(track_state, &kept, err) && put_message(writer, &kept, err);
}

bool sl_writer_checkpoint(sl_writer *writer, sl_samples position, sl_error *err)
{
    if (position.n <= writer->latest.n)
        return true;
    return close_chunk(writer, err) && sl_outfile_sync(writer->file, err) &&
           open_chunk(writer, position, err) && restate(writer, true, err);
}

static void put_statistics(sl_writer *writer)
{
    sl_buffer *out = &writer->record;
    size_t tracks = writer->manifest->track_count;
    uint64_t messages = 0;
    for (size_t i = 0; i < tracks; i++)
        messages += writer->channels[i].messages;
    size_t body = sl_mcap_begin(out, SL_MCAP_STATISTICS);
    sl_put_le(out, messages, 8);
    sl_put_le(out, 0, 2); /* schemas */
    sl_put_le(out, tracks, 4);
    sl_put_le(out, 2, 4); /* attachments */
    sl_put_le(out, 0, 4); /* metadata */
    sl_put_le(out, writer->chunk_count, 4);
    sl_put_le(out, log_time(writer, writer->first), 8);
    sl_put_le(out, log_time(writer, writer->latest), 8);
    sl_put_le(out, tracks * 10, 4);
    for (size_t i = 0; i < tracks; i++) {
        sl_put_le(out, i + 1, 2);
        sl_put_le(out, writer->channels[i].messages, 8);
    }
    sl_mcap_end(out, body);
}

static bool write_summary(sl_writer *writer, sl_error *err)
{
    static const uint8_t groups[] = {SL_MCAP_CHANNEL, SL_MCAP_STATISTICS, SL_MCAP_ATTACHMENT_INDEX,
                                     SL_MCAP_CHUNK_INDEX};
    sl_buffer *out = &writer->record;
    uint64_t start = writer->file->size;
    size_t edge[SL_COUNT(groups) + 1] = {0};
    put_channels(out, writer->manifest, 0);
    edge[1] = out->size;
    put_statistics(writer);
    edge[2] = out->size;
    sl_put(out, writer->attachment_indexes.data, writer->attachment_indexes.size);
    edge[3] = out->size;
    sl_put(out, writer->chunk_indexes.data, writer->chunk_indexes.size);
    edge[4] = out->size;
    for (size_t i = 0; i < SL_COUNT(groups); i++) {
        if (edge[i + 1] == edge[i])
            continue;
        size_t body = sl_mcap_begin(out, SL_MCAP_SUMMARY_OFFSET);
        sl_put_u8(out, groups[i]);
        sl_put_le(out, start + edge[i], 8);
        sl_put_le(out, edge[i + 1] - edge[i], 8);
        sl_mcap_end(out, body);
    }
    sl_put_u8(out, SL_MCAP_FOOTER);
    sl_put_le(out, 20, 8);
    sl_put_le(out, start, 8);
    sl_put_le(out, start + edge[4], 8);
    sl_put_le(out, sl_crc32(0, out->data, out->size), 4);
    sl_put(out, SL_MCAP_MAGIC, SL_MCAP_MAGIC_SIZE);
    out->failed |= writer->attachment_indexes.failed || writer->chunk_indexes.failed;
    return flush(writer, err);
}

bool sl_writer_finish(sl_writer *writer, sl_error *err)
{
    sl_manifest *manifest = writer->manifest;
    if (!close_chunk(writer, err))
        return false;
    size_t addresses = 0;
    for (size_t i = 0; i < manifest->track_count; i++) {
        if (!sl_track_state_finish(&writer->channels[i].track_state, err))
            return false;
        addresses += manifest->tracks[i].address_count;
    }
    if (addresses > SL_MOST_ADDRESSES)
        return sl_fail(err, "the show has %zu universes and points, and the limit is %d", addresses,
                       SL_MOST_ADDRESSES);
    if (uuid_is_null(manifest->uuid)) {
        char *text = manifest_text(writer, true, err);
        if (!text)
            return false;
        mix_digest(writer, text, strlen(text));
        free(text);
        uuid_copy(manifest->uuid, writer->digest);
    }
    if (!attach_manifest(writer, SL_SHOW_MANIFEST, err))
        return false;
    size_t body = sl_mcap_begin(&writer->record, SL_MCAP_DATA_END);
    sl_put_le(&writer->record, writer->crc, 4);
    sl_mcap_end(&writer->record, body);
    return flush(writer, err) && write_summary(writer, err);
}

void sl_writer_free(sl_writer *writer)
{
    if (!writer)
        return;
    for (size_t i = 0; i < writer->channel_count; i++) {
        sl_track_state_free(&writer->channels[i].track_state);
        sl_buffer_free(&writer->channels[i].index);
    }
    free(writer->channels);
    ZSTD_freeCCtx(writer->zstd);
    sl_buffer_free(&writer->record);
    sl_buffer_free(&writer->chunk);
    sl_buffer_free(&writer->chunk_indexes);
    sl_buffer_free(&writer->attachment_indexes);
    free(writer);
}
