#include "engine/recording.h"

#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/idn_hello.h"

enum { CHECKPOINTS_A_SECOND = 2, MOST_WAITING_BYTES = 200 << 20 };

bool sl_recording_open(sl_recording *self, sl_error *err)
{
    self->origin = SL_NEVER;
    self->streams = sl_alloc(SL_MOST_TRACKS, sizeof *self->streams, err);
    if (self->streams)
        pthread_mutex_init(&self->lock, NULL);
    return self->streams != NULL;
}

void sl_recording_close(sl_recording *self)
{
    if (self->streams)
        pthread_mutex_destroy(&self->lock);
    free(self->streams);
    sl_reorder_free(&self->reorder);
    sl_writer_free(self->writer);
    sl_trigger_free(&self->trigger);
    sl_manifest_free(&self->manifest);
}

static size_t find_stream(const sl_recording *self, const char *name)
{
    size_t index = 0;
    while (index < self->stream_count && strcmp(self->streams[index].name, name) != 0)
        index++;
    return index;
}

static void list_stream(sl_recording *self, const sl_recorded_stream *stream)
{
    if (find_stream(self, stream->name) == self->stream_count &&
        self->stream_count < SL_MOST_TRACKS)
        self->streams[self->stream_count++] = *stream;
}

/* Laser tracks play to services in their order, so service 2 must be second even if it speaks
 * first. */
static void list_earlier_services(sl_recording *self, const sl_recorded_stream *stream)
{
    const char *dash = strrchr(stream->name, '-');
    int64_t service = 0;
    sl_error ignored;
    if (stream->kind != SL_KIND_LASER || !dash ||
        !sl_parse_int(dash + 1, 1, SL_IDN_MOST_SERVICES, &service, &ignored))
        return;
    for (int earlier = 1; earlier < service; earlier++) {
        sl_recorded_stream other = *stream;
        sl_format(other.name, sizeof other.name, "%.*s-%d", (int)(dash - stream->name),
                  stream->name, earlier);
        list_stream(self, &other);
    }
}

void sl_recording_add(sl_recording *self, const sl_happening *happening, const char *origin,
                      int64_t channels)
{
    sl_error ignored;
    pthread_mutex_lock(&self->lock);
    size_t index = find_stream(self, happening->stream);
    if (index == self->stream_count) {
        sl_recorded_stream stream = {.origin = origin, happening->kind, channels};
        sl_copy_name(stream.name, sizeof stream.name, happening->stream);
        list_earlier_services(self, &stream);
        list_stream(self, &stream);
        index = find_stream(self, happening->stream);
    }
    if (index == self->stream_count || self->streams[index].kind != happening->kind ||
        self->reorder.bytes > MOST_WAITING_BYTES ||
        !sl_reorder_add(&self->reorder, happening, (uint16_t)index, &ignored))
        self->lost++;
    pthread_mutex_unlock(&self->lock);
}

static sl_held *next_before(sl_recording *self, sl_nanos before)
{
    pthread_mutex_lock(&self->lock);
    sl_held *held = sl_reorder_take(&self->reorder, before);
    pthread_mutex_unlock(&self->lock);
    return held;
}

static bool add_tracks_up_to(sl_recording *self, size_t last, sl_error *err)
{
    sl_manifest *manifest = &self->manifest;
    while (manifest->track_count <= last) {
        const sl_recorded_stream *stream = &self->streams[manifest->track_count];
        int64_t first_channel = 0;
        for (size_t i = 0; stream->channels && i < manifest->track_count; i++)
            first_channel += manifest->tracks[i].channels;
        sl_track *track = sl_manifest_add_track(manifest, stream->name, stream->kind, err);
        if (!track)
            return false;
        sl_format(track->origin, sizeof track->origin, "recorded from %s", stream->origin);
        track->channels = stream->channels;
        track->first_channel = first_channel;
    }
    return self->writer ? sl_writer_adopt_tracks(self->writer, err)
                        : (self->writer = sl_writer_open(self->file, manifest, err)) != NULL;
}

/* Fits an event into what is still to be written. False if nothing is left of it. */
static bool trim(sl_recording *self, sl_event *event)
{
    const sl_recorded_stream *stream = &self->streams[event->track];
    int64_t behind = self->reached.n - event->position.n;
    if (behind > 0 && event->length && (stream->kind != SL_KIND_AUDIO || behind >= event->length)) {
        self->lost += event->position.n >= 0;
        return false;
    }
    if (behind > 0 && event->length) {
        size_t skipped = (size_t)(behind * 3 * stream->channels);
        event->data += skipped;
        event->size -= skipped;
        event->length -= (uint32_t)behind;
    }
    event->position.n += sl_max(behind, 0);
    int64_t room = self->limit.n - event->position.n;
    if (room > 0 && room < event->length)
        sl_payload_shorten(stream->kind, event, (uint32_t)room);
    return room > 0;
}

static bool store(void *context, const sl_held *held, sl_error *err)
{
    sl_recording *self = context;
    sl_event event = sl_held_event(held, SL_NANOS(self->origin), self->manifest.base.rate);
    sl_error ignored;
    if (!trim(self, &event))
        return true;
    if (event.track >= self->manifest.track_count && !add_tracks_up_to(self, event.track, err))
        return false;
    if (!sl_payload_check(&self->manifest.tracks[event.track], &event, &ignored)) {
        self->lost++;
        return true;
    }
    self->reached = event.position;
    return sl_writer_add(self->writer, &event, err);
}

/* On a whole sample, so that sound keeps its own count. */
static void start_at(sl_recording *self, sl_nanos time)
{
    int rate = self->manifest.base.rate;
    self->origin = sl_nanos_of(sl_samples_of(time, rate), rate).ns;
}

void sl_recording_begin(sl_recording *self, sl_nanos time)
{
    if (self->trigger.kind == SL_TRIGGER_NOW)
        start_at(self, time);
}

static bool await_trigger(sl_recording *self, sl_nanos settled, sl_error *err)
{
    bool ok = true;
    for (sl_held *held; ok && self->origin == SL_NEVER && (held = next_before(self, settled));) {
        sl_kind kind = self->streams[held->track].kind;
        if (!sl_trigger_fires(&self->trigger, kind, held)) {
            ok = sl_trigger_keep(&self->trigger, kind, held, err);
            continue;
        }
        start_at(self, held->time);
        ok = sl_trigger_each(&self->trigger, store, self, err) && store(self, held, err);
        free(held);
    }
    return ok;
}

static bool store_before(sl_recording *self, sl_samples position, sl_error *err)
{
    int rate = self->manifest.base.rate;
    sl_nanos before = {self->origin + sl_nanos_of(position, rate).ns - SL_SECOND / rate / 2};
    bool ok = true;
    for (sl_held *held; ok && (held = next_before(self, before)); free(held))
        ok = store(self, held, err);
    return ok;
}

bool sl_recording_advance(sl_recording *self, sl_nanos settled, sl_error *err)
{
    if (!await_trigger(self, settled, err))
        return false;
    if (self->origin == SL_NEVER)
        return true;
    int rate = self->manifest.base.rate;
    sl_samples position = sl_samples_of(SL_NANOS(settled.ns - self->origin), rate);
    position.n -= sl_mod(position.n, rate / CHECKPOINTS_A_SECOND);
    if (position.n <= self->checkpoint.n || position.n >= self->limit.n)
        return true;
    self->checkpoint = position;
    bool ok = store_before(self, position, err) &&
              (!self->writer || sl_writer_checkpoint(self->writer, position, err));
    self->reached.n = sl_max(self->reached.n, position.n);
    return ok;
}

sl_nanos sl_recording_end(const sl_recording *self)
{
    int64_t origin = self->origin;
    return SL_NANOS(origin == SL_NEVER
                        ? SL_NEVER
                        : origin + sl_nanos_of(self->limit, self->manifest.base.rate).ns);
}

bool sl_recording_finish(sl_recording *self, sl_nanos end, sl_error *err)
{
    if (!await_trigger(self, end, err))
        return false;
    if (self->origin == SL_NEVER)
        return sl_fail(err, "the trigger never came, so nothing was recorded");
    sl_samples length = sl_samples_of(SL_NANOS(end.ns - self->origin), self->manifest.base.rate);
    self->manifest.duration.n = self->limit.n =
        sl_clamp(length.n, self->reached.n + 1, self->limit.n);
    if (!store_before(self, self->limit, err))
        return false;
    if (!self->writer)
        return sl_fail(
            err,
            "nothing was heard, so nothing was recorded; check iface=, listen= and universes=");
    return sl_writer_finish(self->writer, err) && sl_outfile_sync(self->file, err);
}
