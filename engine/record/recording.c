#include "engine/record/recording.h"

#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/idn_hello.h"

enum { CHECKPOINTS_A_SECOND = 2, MOST_WAITING_BYTES = 200 << 20 };

bool sl_recording_open(sl_recording *recording, sl_error *err)
{
    recording->origin = SL_NEVER;
    recording->streams = sl_alloc(SL_MOST_TRACKS, sizeof *recording->streams, err);
    if (recording->streams)
        pthread_mutex_init(&recording->lock, NULL);
    return recording->streams != NULL;
}

void sl_recording_close(sl_recording *recording)
{
    if (recording->streams)
        pthread_mutex_destroy(&recording->lock);
    free(recording->streams);
    free(recording->lasers);
    sl_reorder_free(&recording->reorder);
    sl_buffer_free(&recording->marks);
    sl_placer_free(&recording->placer);
    sl_writer_free(recording->writer);
    sl_trigger_free(&recording->trigger);
    sl_manifest_free(&recording->manifest);
}

static size_t find_stream(const sl_recording *recording, const char *name)
{
    size_t index = 0;
    while (index < recording->stream_count && strcmp(recording->streams[index].name, name) != 0)
        index++;
    return index;
}

static void list_stream(sl_recording *recording, const sl_recorded_stream *stream)
{
    if (find_stream(recording, stream->name) == recording->stream_count &&
        recording->stream_count < SL_MOST_TRACKS)
        recording->streams[recording->stream_count++] = *stream;
}

bool sl_recording_expect_laser(sl_recording *recording, const char *name, const char *origin,
                               sl_error *err)
{
    sl_recorded_stream *lasers =
        sl_grow(recording->lasers, recording->laser_count, sizeof *lasers, err);
    if (!lasers)
        return false;
    recording->lasers = lasers;
    sl_recorded_stream *laser = &lasers[recording->laser_count++];
    *laser = (sl_recorded_stream){.origin = origin, .kind = SL_KIND_LASER};
    sl_copy_name(laser->name, sizeof laser->name, name);
    return true;
}

static void list_earlier_inputs(sl_recording *recording, const sl_recorded_stream *stream)
{
    for (size_t i = 0; stream->kind == SL_KIND_LASER && i < recording->laser_count &&
                       recording->lasers[i].origin != stream->origin;
         i++)
        list_stream(recording, &recording->lasers[i]);
}

/* Service 2 must be second even if it speaks
 * first. */
static void list_earlier_services(sl_recording *recording, const sl_recorded_stream *stream)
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
        list_stream(recording, &other);
    }
}

void sl_recording_add(sl_recording *recording, const sl_input_event *input_event,
                      const char *origin)
{
    sl_error ignored;
    pthread_mutex_lock(&recording->lock);
    size_t index = find_stream(recording, input_event->stream);
    if (index == recording->stream_count &&
        recording->channels + input_event->channels <= SL_MOST_CHANNELS) {
        sl_recorded_stream stream = {.origin = origin, input_event->kind, input_event->channels};
        recording->channels += input_event->channels;
        sl_copy_name(stream.name, sizeof stream.name, input_event->stream);
        list_earlier_inputs(recording, &stream);
        list_earlier_services(recording, &stream);
        list_stream(recording, &stream);
        index = find_stream(recording, input_event->stream);
    }
    if (index == recording->stream_count || recording->streams[index].kind != input_event->kind ||
        recording->reorder.bytes > MOST_WAITING_BYTES ||
        !sl_reorder_add(&recording->reorder, input_event, (uint16_t)index, &ignored))
        recording->lost++;
    pthread_mutex_unlock(&recording->lock);
}

void sl_recording_mark(sl_recording *recording, sl_mark mark)
{
    pthread_mutex_lock(&recording->lock);
    sl_put(&recording->marks, &mark, sizeof mark);
    pthread_mutex_unlock(&recording->lock);
}

static sl_buffered_event *next_before(sl_recording *recording, sl_nanos before)
{
    pthread_mutex_lock(&recording->lock);
    sl_buffered_event *buffered = sl_reorder_take(&recording->reorder, before);
    pthread_mutex_unlock(&recording->lock);
    return buffered;
}

static bool add_tracks_up_to(sl_recording *recording, size_t last, sl_error *err)
{
    sl_manifest *manifest = &recording->manifest;
    while (manifest->track_count <= last) {
        const sl_recorded_stream *stream = &recording->streams[manifest->track_count];
        int64_t first_channel = 0;
        for (size_t i = 0; stream->channels && i < manifest->track_count; i++)
            first_channel += manifest->tracks[i].channels;
        sl_track *track = sl_manifest_add_track(manifest, stream->name, stream->kind, err);
        if (!track)
            return false;
        sl_format(track->origin, sizeof track->origin, SL_RECORDED_FROM "%s", stream->origin);
        track->channels = stream->channels;
        track->first_channel = first_channel;
    }
    return recording->writer
               ? sl_writer_adopt_tracks(recording->writer, err)
               : (recording->writer = sl_writer_open(recording->file, manifest, err)) != NULL;
}

/* Fits an event into what is still to be written. False if nothing is left of it. */
static bool trim(sl_recording *recording, sl_event *event)
{
    const sl_recorded_stream *stream = &recording->streams[event->track];
    int64_t behind = recording->reached.n - event->position.n;
    if (behind > 0 && event->length && (stream->kind != SL_KIND_AUDIO || behind >= event->length)) {
        recording->lost += event->position.n >= recording->placer.map.start.n;
        return false;
    }
    if (behind > 0 && event->length) {
        size_t skipped = (size_t)(behind * 3 * stream->channels);
        event->data += skipped;
        event->size -= skipped;
        event->length -= (uint32_t)behind;
    }
    event->position.n += sl_max(behind, 0);
    int64_t room = recording->limit.n - event->position.n;
    if (room > 0 && room < event->length)
        sl_payload_shorten(stream->kind, event, (uint32_t)room);
    return room > 0;
}

static bool store(void *context, const sl_buffered_event *buffered, sl_error *err)
{
    sl_recording *recording = context;
    sl_nanos origin = {recording->is_marked ? 0 : recording->origin};
    sl_event event = sl_buffered_to_event(buffered, origin, recording->manifest.base.rate);
    sl_error ignored;
    if (!trim(recording, &event))
        return true;
    if (event.track >= recording->manifest.track_count &&
        !add_tracks_up_to(recording, event.track, err))
        return false;
    if (!sl_payload_check(&recording->manifest.tracks[event.track], &event, &ignored)) {
        recording->lost++;
        return true;
    }
    recording->reached = event.position;
    return sl_writer_add(recording->writer, &event, err);
}

static void limit_length(sl_recording *recording, sl_samples start)
{
    if (recording->longest.n)
        recording->limit.n = sl_min(recording->limit.n, start.n + recording->longest.n);
}

/* On a whole sample, so that sound keeps its own count. */
static void start_at(sl_recording *recording, sl_nanos time)
{
    int rate = recording->manifest.base.rate;
    recording->origin = sl_nanos_of(sl_samples_of(time, rate), rate).ns;
    limit_length(recording, SL_SAMPLES(0));
}

void sl_recording_begin(sl_recording *recording, sl_nanos time)
{
    if (recording->trigger.kind == SL_TRIGGER_NOW && !recording->is_marked)
        start_at(recording, time);
}

static bool await_trigger(sl_recording *recording, sl_nanos settled, sl_error *err)
{
    bool ok = true;
    for (sl_buffered_event *buffered;
         ok && recording->origin == SL_NEVER && (buffered = next_before(recording, settled));) {
        sl_kind kind = recording->streams[buffered->track].kind;
        if (!sl_trigger_fires(&recording->trigger, kind, buffered)) {
            ok = sl_trigger_keep(&recording->trigger, kind, buffered, err);
            continue;
        }
        start_at(recording, buffered->time);
        ok = sl_trigger_each(&recording->trigger, store, recording, err) &&
             store(recording, buffered, err);
        free(buffered);
    }
    return ok;
}

static bool place(void *context, const sl_buffered_event *buffered, sl_error *err)
{
    sl_recording *recording = context;
    return sl_placer_put(&recording->placer, buffered, recording->streams[buffered->track].channels,
                         err);
}

static bool keep_before(sl_recording *recording, sl_nanos time, sl_error *err)
{
    bool ok = true;
    for (sl_buffered_event *buffered; ok && (buffered = next_before(recording, time));)
        ok = sl_trigger_keep(&recording->trigger, recording->streams[buffered->track].kind,
                             buffered, err);
    return ok;
}

/* A few at a time, since a backlog would push out those that the map has not steered by. Returns
 * whether more are waiting. */
static bool pass_on_marks(sl_recording *recording)
{
    enum { AT_ONCE = SL_KEPT_MARKS / 8 };
    sl_buffer *marks = &recording->marks;
    pthread_mutex_lock(&recording->lock);
    size_t size = sl_min_size(marks->size, AT_ONCE * sizeof(sl_mark));
    for (size_t at = 0; at < size; at += sizeof(sl_mark)) {
        sl_mark mark;
        memcpy(&mark, marks->data + at, sizeof mark);
        sl_position_map_add(&recording->placer.map, mark);
    }
    if (size)
        memmove(marks->data, marks->data + size, marks->size -= size);
    bool has_more = marks->size > 0;
    pthread_mutex_unlock(&recording->lock);
    return has_more;
}

static bool place_before(sl_recording *recording, sl_nanos time, sl_error *err)
{
    sl_placer *placer = &recording->placer;
    bool ok = true;
    if (!placer->map.started)
        return keep_before(recording, time, err);
    if (recording->origin == SL_NEVER) {
        recording->reached = placer->map.start;
        recording->placed_until = placer->map.line.monotonic;
        limit_length(recording, placer->map.start);
        ok = keep_before(recording, recording->placed_until, err) &&
             sl_trigger_each(&recording->trigger, place, recording, err);
    }
    for (sl_buffered_event *buffered; ok && (buffered = next_before(recording, time));
         free(buffered))
        ok = place(recording, buffered, err);
    recording->placed_until.ns = sl_max(recording->placed_until.ns, time.ns);
    sl_placer_reach(placer, time);
    recording->origin = placer->map.line.monotonic.ns - placer->map.line.running.ns;
    return ok;
}

static bool follow_marks(sl_recording *recording, sl_nanos settled, sl_error *err)
{
    sl_position_map *map = &recording->placer.map;
    bool ok = true;
    for (bool has_more = true; ok && has_more;) {
        has_more = pass_on_marks(recording);
        sl_nanos until = {has_more ? sl_min(settled.ns, sl_position_map_latest(map).ns)
                                   : settled.ns};
        ok = place_before(recording, sl_position_map_settle(map, until), err);
    }
    return ok;
}

static sl_samples position_at(const sl_recording *recording, sl_nanos time)
{
    return sl_samples_of(recording->is_marked ? sl_clock_running(&recording->placer.map.line, time)
                                              : SL_NANOS(time.ns - recording->origin),
                         recording->manifest.base.rate);
}

static bool store_before(sl_recording *recording, sl_samples position, sl_error *err)
{
    int rate = recording->manifest.base.rate;
    bool is_marked = recording->is_marked;
    sl_nanos before = {(is_marked ? 0 : recording->origin) + sl_nanos_of(position, rate).ns -
                       SL_SECOND / rate / 2};
    bool ok = true;
    for (sl_buffered_event *buffered;
         ok && (buffered = is_marked ? sl_reorder_take(&recording->placer.placed, before)
                                     : next_before(recording, before));
         free(buffered))
        ok = store(recording, buffered, err);
    return ok;
}

bool sl_recording_advance(sl_recording *recording, sl_nanos settled, sl_error *err)
{
    if (!(recording->is_marked ? follow_marks : await_trigger)(recording, settled, err))
        return false;
    if (recording->origin == SL_NEVER)
        return true;
    if (recording->is_marked)
        settled.ns = recording->placed_until.ns - SL_PLACER_DISORDER;
    sl_samples position = position_at(recording, settled);
    position.n -= sl_mod(position.n, recording->manifest.base.rate / CHECKPOINTS_A_SECOND);
    if (position.n <= sl_max(recording->checkpoint.n, recording->placer.map.start.n) ||
        position.n >= recording->limit.n)
        return true;
    recording->checkpoint = position;
    bool ok = store_before(recording, position, err) &&
              (!recording->writer || sl_writer_checkpoint(recording->writer, position, err));
    recording->reached.n = sl_max(recording->reached.n, position.n);
    return ok;
}

sl_nanos sl_recording_end(const sl_recording *recording)
{
    int64_t origin = recording->origin;
    if (origin == SL_NEVER)
        return SL_NANOS(SL_NEVER);
    sl_nanos limit = sl_nanos_of(recording->limit, recording->manifest.base.rate);
    if (!recording->is_marked)
        return SL_NANOS(origin + limit.ns);
    /* Resampled sound comes out a little after it goes in. */
    sl_nanos end = {sl_clock_monotonic(&recording->placer.map.line, limit).ns + SL_PLACER_DISORDER};
    return recording->placer.map.ending || recording->placed_until.ns >= end.ns
               ? recording->placed_until
               : SL_NANOS(SL_NEVER);
}

bool sl_recording_finish(sl_recording *recording, sl_nanos end, sl_error *err)
{
    const sl_position_map *map = &recording->placer.map;
    if (!(recording->is_marked ? follow_marks : await_trigger)(recording, end, err))
        return false;
    if (recording->origin == SL_NEVER)
        return sl_fail(err, "%s, so nothing was recorded",
                       !recording->is_marked ? "the trigger never came"
                       : map->freewheel.ns   ? "no timecode ran through the start"
                                             : "it ended before the start");
    if (recording->is_marked) {
        end.ns = sl_min(end.ns, sl_position_map_end(map).ns);
        if (!place_before(recording, end, err))
            return false;
    }
    recording->manifest.duration.n = recording->limit.n =
        sl_clamp(position_at(recording, end).n, recording->reached.n + 1, recording->limit.n);
    if (!store_before(recording, recording->limit, err))
        return false;
    if (!recording->writer)
        return sl_fail(
            err,
            "nothing was heard, so nothing was recorded; check iface=, listen= and universes=");
    return sl_writer_finish(recording->writer, err) && sl_outfile_sync(recording->file, err);
}
