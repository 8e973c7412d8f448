#include "formats/show/recover.h"

#include <inttypes.h>
#include <stdlib.h>

#include "formats/show/manifest_json.h"
#include "formats/show/mcap.h"
#include "formats/show/payload.h"
#include "formats/show/reader.h"
#include "formats/show/writer.h"

/* MCAP has no mark to find a record by, but chunks and attachments have a telling string. */
#define CHUNK_SIGN "\4\0\0\0zstd"
#define MANIFEST_SIGN ".json\x10\0\0\0application/json"

enum {
    CHUNK_SIGN_AT = 37,
    NAME_AT = 29,
    SEARCH_BYTES = 1 << 20,
    OVERLAP = 64,
    LARGEST_MANIFEST = 64 << 20
};

typedef struct {
    sl_show show; /* as far as it is known, with the one chunk in hand */
    sl_chunk_place place;
    sl_chunk_store store;
    sl_buffer bytes;
    bool finished; /* its manifest is the final one */

    sl_manifest manifest;
    sl_writer *writer;
    sl_samples latest, end;
    bool restate; /* what went before is lost, so the next chunk's opening state is news */
    sl_recovery *result;
    const sl_log *log;
} salvage;

/* Moves `*at` on to where `sign` next stands, or to the file's end. */
static bool find(salvage *self, const char *sign, size_t size, uint64_t *at, sl_error *err)
{
    const sl_infile *file = &self->show.file;
    /* What is sought is mostly near. */
    for (size_t span = 4096; *at + size <= file->size; span = sl_min_size(4 * span, SEARCH_BYTES)) {
        if (!sl_infile_load(file, *at, &self->bytes, sl_min_size(file->size - *at, span + OVERLAP),
                            "data", err) ||
            !sl_progress(self->log, "recovering", (double)*at / (double)file->size, err))
            return false;
        const uint8_t *found = memmem(self->bytes.data, self->bytes.size, sign, size);
        *at += found ? (size_t)(found - self->bytes.data) : span;
        if (found)
            return true;
    }
    *at = file->size;
    return true;
}

/* The size of the record at `offset`, if it has that opcode and lies within the file; otherwise 0.
 */
static uint64_t record_size(const salvage *self, uint64_t offset, uint8_t opcode)
{
    uint8_t prefix[SL_MCAP_PREFIX_SIZE] = {0};
    sl_cursor in = sl_cursor_over(prefix, sizeof prefix);
    sl_error ignored;
    if (!sl_infile_read(&self->show.file, offset, prefix, sizeof prefix, "", &ignored) ||
        sl_get_u8(&in) != opcode)
        return 0;
    uint64_t size = sl_get_le(&in, 8);
    return size <= self->show.file.size - offset - sizeof prefix ? size + sizeof prefix : 0;
}

static void try_manifest(salvage *self, uint64_t sign, const char *name)
{
    uint64_t offset = sign - (strlen(name) - strlen(".json")) - NAME_AT;
    uint64_t size = record_size(self, offset, SL_MCAP_ATTACHMENT);
    bool finished = strcmp(name, SL_SHOW_MANIFEST) == 0;
    sl_manifest manifest = {0};
    sl_error ignored;
    if (size && size < LARGEST_MANIFEST &&
        sl_infile_load(&self->show.file, offset, &self->bytes, size, "", &ignored) &&
        sl_manifest_from_attachment(sl_buffer_cursor(&self->bytes), finished, &manifest,
                                    &ignored)) {
        sl_manifest older = self->show.manifest;
        self->show.manifest = manifest;
        self->finished = finished;
        manifest = older;
    }
    sl_manifest_free(&manifest);
}

/* A recording lists its tracks again whenever it gains one, so the last list is the fullest. */
static bool find_manifest(salvage *self, sl_error *err)
{
    for (uint64_t at = 0; find(self, MANIFEST_SIGN, sizeof MANIFEST_SIGN - 1, &at, err); at++) {
        if (at == self->show.file.size)
            return self->show.manifest.base.rate ||
                   sl_fail(err, "no list of tracks is left in it, so nothing can be recovered");
        try_manifest(self, at, SL_SHOW_OPENING);
        try_manifest(self, at, SL_SHOW_MANIFEST);
    }
    return false;
}

static bool begin(salvage *self, sl_outfile *to, sl_error *err)
{
    const sl_manifest *old = &self->show.manifest;
    self->manifest.base = old->base;
    memcpy(self->manifest.title, old->title, sizeof old->title);
    for (const sl_track *track = old->tracks; track < old->tracks + old->track_count; track++) {
        sl_track *copy = sl_manifest_add_track(&self->manifest, track->name, track->kind, err);
        if (!copy)
            return false;
        memcpy(copy->origin, track->origin, sizeof copy->origin);
        copy->channels = track->channels;
        copy->first_channel = track->first_channel;
    }
    return (self->writer = sl_writer_open(to, &self->manifest, err)) != NULL;
}

static bool load_chunk(salvage *self, uint64_t offset)
{
    uint64_t size = record_size(self, offset, SL_MCAP_CHUNK);
    sl_error ignored;
    self->place = (sl_chunk_place){.offset = offset, .size = (uint32_t)size};
    if (!size || size / 2 > SL_LARGEST_CHUNK ||
        !sl_show_fetch(&self->show, 0, &self->store, &ignored))
        return false;
    sl_cursor in = sl_buffer_cursor(&self->store.packed);
    sl_take(&in, SL_MCAP_PREFIX_SIZE + 16);
    uint64_t unpacked = sl_get_le(&in, 8);
    self->place.unpacked_size = (uint32_t)unpacked;
    self->place.start = self->latest; /* the times in its header are under no CRC */
    return unpacked <= SL_LARGEST_CHUNK && sl_show_unpack(&self->show, 0, &self->store, &ignored) &&
           self->store.chunk.count;
}

/* `until` is where the show goes on. */
static bool note_gap(salvage *self, uint64_t from, uint64_t to, sl_samples until, sl_error *err)
{
    int rate = self->manifest.base.rate;
    sl_samples start = {sl_min(self->result->chunks ? self->latest.n + 1 : 0, until.n)};
    sl_warn(self->log, "%s: bytes %" PRIu64 " to %" PRIu64 " are damaged: %s to %s is lost",
            self->show.name, from, to, sl_time_text(start, rate).text,
            sl_time_text(until, rate).text);
    self->result->gaps++;
    self->result->lost_bytes += to - from;
    self->restate = true;
    uint8_t bytes[16];
    sl_buffer dark = sl_buffer_over(bytes, sizeof bytes);
    sl_laser_write(&dark, &(sl_laser_entry){.type = SL_LASER_DARK, .once = true});
    for (size_t i = 0; i < self->manifest.track_count; i++)
        if (self->manifest.tracks[i].kind == SL_KIND_LASER &&
            !sl_writer_add(
                self->writer,
                &(sl_event){start, .track = (uint16_t)i, .data = bytes, .size = dark.size}, err))
            return false;
    return true;
}

static bool copy_chunk(salvage *self, sl_error *err)
{
    const sl_chunk *chunk = &self->store.chunk;
    for (size_t i = 0; i < chunk->count; i++) {
        sl_event event = chunk->events[i];
        bool restated = event.flags & SL_EVENT_RESTATED;
        self->latest = event.position;
        self->end.n =
            sl_max(self->end.n, event.position.n + sl_max((int64_t)event.length - event.age, 1));
        event.flags &= (uint8_t)~SL_EVENT_RESTATED;
        if ((!restated || (self->restate && !event.length)) &&
            !sl_writer_add(self->writer, &event, err))
            return false;
    }
    self->restate = false;
    self->result->chunks++;
    return true;
}

/* Whatever its opcode has become. */
static bool was_a_chunk(const salvage *self, uint64_t offset)
{
    char sign[sizeof CHUNK_SIGN - 1];
    sl_error ignored;
    return sl_infile_read(&self->show.file, offset + CHUNK_SIGN_AT, sign, sizeof sign, "",
                          &ignored) &&
           memcmp(sign, CHUNK_SIGN, sizeof sign) == 0;
}

/* Where the next chunk should start, past the records that belong between chunks. */
static uint64_t skip_between(const salvage *self, uint64_t offset)
{
    static const uint8_t between[] = {SL_MCAP_HEADER, SL_MCAP_CHANNEL, SL_MCAP_MESSAGE_INDEX,
                                      SL_MCAP_ATTACHMENT};
    for (uint64_t size = 1; size && !was_a_chunk(self, offset); offset += size) {
        size = 0;
        for (size_t i = 0; !size && i < SL_COUNT(between); i++)
            size = record_size(self, offset, between[i]);
    }
    return offset;
}

static bool copy_chunks(salvage *self, sl_error *err)
{
    const sl_infile *file = &self->show.file;
    uint64_t expected = skip_between(self, SL_MCAP_MAGIC_SIZE);
    for (uint64_t at = CHUNK_SIGN_AT; at < file->size;) {
        if (!find(self, CHUNK_SIGN, sizeof CHUNK_SIGN - 1, &at, err))
            return false;
        uint64_t offset = at++ - CHUNK_SIGN_AT;
        if (at > file->size || !load_chunk(self, offset))
            continue;
        if ((offset != expected && !note_gap(self, sl_min_size(expected, offset), offset,
                                             self->store.chunk.events[0].position, err)) ||
            !copy_chunk(self, err))
            return false;
        at = offset + self->place.size;
        expected = skip_between(self, at);
    }
    self->result->cut_off = !self->finished;
    if (record_size(self, expected, SL_MCAP_DATA_END) == SL_MCAP_DATA_END_SIZE)
        return true;
    if (self->finished)
        return note_gap(self, expected, file->size,
                        SL_SAMPLES(sl_max(self->show.manifest.duration.n, self->latest.n)), err);
    self->result->lost_bytes += file->size - expected;
    return true;
}

static bool finish(salvage *self, sl_error *err)
{
    const sl_manifest *old = &self->show.manifest;
    if (self->result->chunks == 0)
        return sl_fail(err, "not one chunk of it is sound, so nothing can be recovered");
    self->manifest.duration = self->result->duration = self->finished ? old->duration : self->end;
    self->result->rate = old->base.rate;
    if (self->finished && self->result->gaps == 0)
        memcpy(self->manifest.uuid, old->uuid, sizeof old->uuid);
    for (size_t i = 0; i < old->cue_count && old->cues[i].at.n <= self->manifest.duration.n; i++) {
        sl_cue *cue = sl_manifest_add_cue(&self->manifest, "", old->cues[i].at, err);
        if (!cue)
            return false;
        *cue = old->cues[i];
    }
    return sl_writer_finish(self->writer, err);
}

bool sl_show_recover(const char *path, sl_outfile *to, sl_recovery *result, const sl_log *log,
                     sl_error *err)
{
    salvage self = {.show = {.name = (char *)path, .chunk_count = 1}, .result = result, .log = log};
    self.show.chunks = &self.place;
    *result = (sl_recovery){0};
    bool ok = (sl_infile_open(&self.show.file, path, err) && find_manifest(&self, err) &&
               begin(&self, to, err) && copy_chunks(&self, err) && finish(&self, err)) ||
              sl_fail_at(err, "%s", path);
    sl_writer_free(self.writer);
    sl_manifest_free(&self.manifest);
    sl_manifest_free(&self.show.manifest);
    sl_chunk_store_free(&self.store);
    sl_buffer_free(&self.bytes);
    sl_infile_close(&self.show.file);
    return ok;
}
