/* One stream of a packet capture as a clip. All of a capture's streams start from its first event,
 * so that tracks made of them stay in step. */
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "formats/listen/capture.h"
#include "formats/listen/reorder.h"
#include "formats/media/source.h"

#define LAST_LOOK (25 * SL_MILLISECOND)

typedef struct {
    sl_capture capture;
    sl_streams streams;
    sl_input_event firsts[SL_MOST_STREAMS]; /* of each stream, for the shape of its sound */
    size_t chosen;                          /* SIZE_MAX while they are being listed */
    sl_nanos origin, end;
    sl_reorder reorder;
    bool more, failed, ignores_sequence, too_many;
    sl_error error;
    int64_t offset, reached;
} importer;

bool sl_parse_sequence_use(const char *text, sl_sequence_use *use, sl_error *err)
{
    *use = strcasecmp(text, "ignore") == 0 ? SL_SEQUENCE_IGNORE : SL_SEQUENCE_CHECK;
    return *use == SL_SEQUENCE_IGNORE || strcasecmp(text, "check") == 0 ||
           sl_fail(err, "'%s' is not check or ignore", text);
}

static size_t index_of(const sl_streams *streams, const char *name)
{
    size_t index = 0;
    while (index < streams->count && strcmp(streams->names[index], name) != 0)
        index++;
    return index;
}

static void on_event(void *context, const sl_input_event *input_event)
{
    importer *self = context;
    sl_streams *streams = &self->streams;
    if (self->chosen != SIZE_MAX) {
        if (!self->failed && strcmp(input_event->stream, streams->names[self->chosen]) == 0)
            self->failed = !sl_reorder_add(&self->reorder, input_event, 0, &self->error);
        return;
    }
    bool is_new = index_of(streams, input_event->stream) == streams->count;
    self->too_many |= is_new && streams->count == SL_MOST_STREAMS;
    if (is_new && streams->count < SL_MOST_STREAMS) {
        /* In order of name, so that projectors keep their order whichever spoke first. */
        size_t at = streams->count++;
        for (; at > 0 && strverscmp(streams->names[at - 1], input_event->stream) > 0; at--) {
            memcpy(streams->names[at], streams->names[at - 1], SL_NAME_SIZE);
            streams->kinds[at] = streams->kinds[at - 1];
            self->firsts[at] = self->firsts[at - 1];
        }
        sl_copy_name(streams->names[at], SL_NAME_SIZE, input_event->stream);
        streams->kinds[at] = input_event->kind;
        self->firsts[at] =
            (sl_input_event){.channels = input_event->channels, .rate = input_event->rate};
    }
    self->origin.ns = sl_min(self->origin.ns, input_event->time.ns);
    self->end.ns =
        sl_max(self->end.ns, input_event->time.ns +
                                 sl_max(input_event->duration.ns,
                                        sl_kind_is_control(input_event->kind) ? LAST_LOOK : 0));
}

static bool scan_streams(importer *self, const char *path, const sl_log *log, sl_error *err)
{
    sl_capture *capture = &self->capture;
    self->chosen = SIZE_MAX;
    self->origin.ns = SL_NEVER;
    bool ok = sl_capture_open(capture, path,
                              &(sl_listening){.ignores_sequence = self->ignores_sequence,
                                              .context = self,
                                              .on_event = on_event},
                              log, err);
    for (bool more = true; ok && more;)
        ok = sl_capture_step(capture, &more, err) &&
             (capture->number % 1024 ||
              sl_progress(log, "reading the capture", sl_capture_progress(capture), err));
    return ok && (self->streams.count > 0 ||
                  sl_fail(err, "its packets hold no levels, transforms, laser samples, sound or "
                               "video that are meant for live use"));
}

bool sl_capture_streams(const char *path, sl_streams *streams, const sl_log *log, sl_error *err)
{
    importer *self = sl_alloc(1, sizeof *self, err);
    bool ok = self && scan_streams(self, path, log, err);
    if (self) {
        *streams = self->streams;
        sl_capture_close(&self->capture);
    }
    free(self);
    return ok;
}

static bool choose(importer *self, const char *name, sl_error *err)
{
    const sl_streams *streams = &self->streams;
    self->chosen = name[0] ? index_of(streams, name) : streams->count - (streams->count == 1);
    if (self->chosen < streams->count)
        return true;
    sl_fail(err, "say which of its streams this track takes, with 'stream:' and one of");
    for (size_t i = 0; i < streams->count; i++)
        sl_append(err->text, sizeof err->text, "%s %s", i ? "," : "", streams->names[i]);
    return false;
}

static bool rewind_capture(sl_source *source, sl_error *err)
{
    importer *self = source->state;
    self->offset += source->length.n;
    self->more = true;
    sl_reorder_free(&self->reorder);
    return sl_capture_rewind(&self->capture, err);
}

static void warn_of_services(const sl_source *source, const sl_streams *streams)
{
    long place = 0;
    for (size_t i = 0; i < streams->count; i++) {
        const char *service = strrchr(streams->names[i], '-');
        if (streams->kinds[i] == SL_KIND_LASER && strtol(service + 1, NULL, 10) != ++place) {
            sl_warn(source->log,
                    "%s: %s was sent to service %s, but laser tracks play to services in their "
                    "order; give each projector an output with tracks= and service=",
                    source->path, streams->names[i], service + 1);
            return;
        }
    }
}

static bool open_capture(sl_source *source, sl_error *err)
{
    importer *self = source->state;
    self->ignores_sequence = source->settings.sequence == SL_SEQUENCE_IGNORE;
    if (!scan_streams(self, source->path, source->log, err) ||
        !choose(self, source->settings.stream, err))
        return false;
    if (self->chosen == 0 || !source->lenient)
        sl_capture_report(&self->capture, source->log);
    if (self->chosen == 0 && self->too_many)
        sl_warn(source->log, "%s: it has more than %d streams; the later ones are left out",
                source->path, SL_MOST_STREAMS);
    if (self->chosen == 0 && source->lenient)
        warn_of_services(source, &self->streams);
    const sl_input_event *first = &self->firsts[self->chosen];
    source->channels = first->channels;
    if (first->channels && first->rate != source->base.rate)
        return sl_fail(
            err, "stream %s is at %d Hz, and the show at %d Hz; give the show the stream's rate",
            self->streams.names[self->chosen], first->rate, source->base.rate);
    if (!rewind_capture(source, err))
        return false;
    source->kind = self->streams.kinds[self->chosen];
    source->uses = SL_USES_STREAM;
    source->length = sl_samples_of(SL_NANOS(self->end.ns - self->origin.ns), source->base.rate);
    sl_format(source->mapping, sizeof source->mapping, "stream %s",
              self->streams.names[self->chosen]);
    return true;
}

static bool next_event(sl_source *source, sl_event *event, sl_error *err)
{
    importer *self = source->state;
    sl_buffered_event *buffered = NULL;
    while (!(buffered = sl_reorder_take(
                 &self->reorder,
                 SL_NANOS(self->more ? self->capture.now.ns - SL_LISTEN_DISORDER : SL_NEVER))) &&
           self->more) {
        if (!sl_capture_step(&self->capture, &self->more, err))
            return false;
        if (self->failed) {
            *err = self->error;
            return false;
        }
    }
    event->position = source->length;
    if (buffered) {
        *event = sl_buffered_to_event(buffered, self->origin, source->base.rate);
        sl_put(&source->payload, buffered->payload, buffered->size);
        free(buffered);
    }
    event->position.n = self->reached = sl_max(event->position.n + self->offset, self->reached);
    return true;
}

static void close_capture(sl_source *source)
{
    importer *self = source->state;
    sl_capture_close(&self->capture);
    sl_reorder_free(&self->reorder);
}

const sl_importer sl_capture_importer = {sizeof(importer), sl_capture_recognises, open_capture,
                                         next_event,       rewind_capture,        close_capture};
