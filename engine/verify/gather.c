#include "engine/verify/gather.h"

#include <stdlib.h>

#include "engine/play/offline.h"
#include "formats/build/open.h"
#include "formats/listen/capture.h"
#include "formats/media/source.h"
#include "formats/wire/idn.h"

#define STEP (250 * SL_MILLISECOND)

typedef struct {
    sl_digests *digests;
    sl_capture_info *capture_info;
    const sl_manifest *recorded;
} seen_side;

static void see(seen_side *self, sl_protocol protocol, const sl_input_event *input_event)
{
    sl_capture_info *capture_info = self->capture_info;
    capture_info->idn_dmx |= protocol == SL_IDN && input_event->kind == SL_KIND_DMX;
    capture_info->present[protocol] = true;

    sl_digests_add(self->digests, SL_SEEN, protocol, input_event);
}

static sl_protocol protocol_for(sl_kind kind, const char *clue)
{
    if (kind == SL_KIND_TRANSFORM && strstr(clue, sl_protocol_name(SL_PSN)))
        return SL_PSN;
    if (kind == SL_KIND_DMX && strstr(clue, sl_protocol_name(SL_DDP)))
        return SL_DDP;
    if (kind != SL_KIND_DMX)
        return kind == SL_KIND_LASER ? SL_IDN : SL_OTP;
    if (strstr(clue, sl_protocol_name(SL_ARTNET)))
        return SL_ARTNET;
    return strstr(clue, sl_protocol_name(SL_IDN)) ? SL_IDN : SL_SACN;
}

static void see_captured(void *context, const sl_input_event *input_event)
{
    if (sl_kind_is_control(input_event->kind))
        see(context, protocol_for(input_event->kind, input_event->stream), input_event);
}

static bool read_capture(seen_side *self, const char *path, const sl_log *log, sl_error *err)
{
    sl_capture capture;
    bool ok = sl_capture_open(
        &capture, path,
        &(sl_listening){.by_arrival = true, .context = self, .on_event = see_captured}, log, err);
    for (bool more = true; ok && more;)
        ok = sl_capture_step(&capture, &more, err) &&
             (capture.number % 1024 ||
              sl_progress(log, "reading the capture", sl_capture_progress(&capture), err));
    for (sl_protocol protocol = 0; ok && protocol < SL_PROTOCOLS; protocol++)
        if (protocol != SL_AVTP)
            self->capture_info->stats[protocol] = capture.listeners[protocol].stats;
    memcpy(self->capture_info->cut_short, capture.frames.cut_short,
           sizeof capture.frames.cut_short);
    self->capture_info->cut_off = capture.cut_off;
    self->capture_info->is_capture = true;
    self->capture_info->first = capture.first;
    self->capture_info->last = capture.last;
    sl_capture_close(&capture);
    return ok || sl_fail_at(err, "%s", path);
}

static bool see_recorded(void *context, const sl_event *event, sl_error *err)
{
    seen_side *self = context;
    const sl_track *track = &self->recorded->tracks[event->track];
    int rate = self->recorded->base.rate;
    sl_input_event input_event = {track->name, track->kind, sl_nanos_of(event->position, rate),
                                  .duration = sl_nanos_of(SL_SAMPLES(event->length), rate)};
    sl_dmx_entry dmx;
    sl_transform_entry transform;
    for (sl_cursor in = sl_cursor_over(event->data, event->size);
         in.left && sl_kind_is_control(track->kind);) {
        input_event.payload = in;
        if (track->kind == SL_KIND_DMX)
            sl_dmx_read(&in, &dmx);
        else if (track->kind == SL_KIND_TRANSFORM)
            sl_transform_read(&in, &transform);
        else
            in.left = 0;
        see(self, protocol_for(track->kind, track->origin), &input_event);
    }
    return true;
}

static bool read_recording(seen_side *self, const char *path, const sl_log *log, sl_error *err)
{
    sl_show *show = sl_show_open(path, log, err);
    if (!show)
        return false;
    self->recorded = &show->manifest;
    bool ok = sl_show_walk(show, SL_SAMPLES(0), SL_SAMPLES(SL_NEVER), see_recorded, self, err);

    self->capture_info->last = sl_nanos_of(show->manifest.duration, show->manifest.base.rate);
    sl_show_close(show);
    return ok;
}

static bool are_whole(const sl_digests *digests, sl_error *err)
{
    if (digests->failed)
        *err = digests->error;
    return !digests->failed;
}

bool sl_gather_seen(sl_digests *digests, const char *path, const sl_log *log,
                    sl_capture_info *capture_info, sl_error *err)
{
    sl_file_type type = SL_FILE_SHOW;
    const sl_importer *importer = NULL;
    seen_side self = {digests, .capture_info = capture_info};

    if (!sl_identify(path, &type, &importer, err))
        return sl_fail_at(err, "%s", path);
    if (type != SL_FILE_SHOW && importer != &sl_capture_importer)
        return sl_fail(err, "%s: this is neither a packet capture nor a recorded show", path);
    return (type == SL_FILE_SHOW ? read_recording : read_capture)(&self, path, log, err) &&
           are_whole(digests, err);
}

typedef struct {
    sl_digests *digests;
    const sl_capture_info *capture_info;
    sl_wanted_times *times;
    sl_offline offline;
    sl_listener listeners[SL_PROTOCOLS];
    /* Of the packet in hand. */
    const sl_port *port;
    int idn_channel;
} expected_side;

static int by_value(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* A universe that is renumbered is put down to the output's first track. */
static const sl_track *track_of(const expected_side *self, const sl_digest_channel *channel)
{
    const sl_selection *selection = &self->port->selection;
    for (const sl_selected *at = selection->tracks; at < selection->tracks + selection->count; at++)
        if (at->track->kind == SL_KIND_LASER
                ? at->lane == self->idn_channel % selection->lane_count[SL_KIND_LASER]
                : at->track->address_count &&
                      bsearch(&channel->address, at->track->addresses, at->track->address_count,
                              sizeof(uint64_t), by_value))
            return at->track;
    return selection->tracks[0].track;
}

static void want(void *context, const sl_input_event *input_event)
{
    expected_side *self = context;
    sl_digest_channel *channel =
        sl_digests_add(self->digests, SL_WANTED,
                       protocol_for(input_event->kind, input_event->stream), input_event);
    if (channel && !channel->track)
        channel->track = track_of(self, channel);
}

static void take_packet(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                        sl_cursor bytes)
{
    expected_side *self = context;
    /* Each output stands for a sender of its own. */
    sl_datagram datagram = {
        now,
        {SL_IPV4, {10, 0, (uint8_t)(port->number >> 8), (uint8_t)port->number}, 1},
        *to,
        .bytes = bytes};
    bool is_idn = port->driver->medium == SL_MEDIUM_IDN;
    sl_protocol protocol = is_idn ? SL_IDN : sl_protocol_of(&datagram);
    sl_idn_message message;
    if (strcmp(port->driver->name, sl_protocol_name(SL_DDP)) == 0) /* on whatever port */
        protocol = SL_DDP;
    self->port = port;
    self->idn_channel = is_idn && sl_idn_read(&bytes, &message) ? message.channel : 0;
    if (protocol == SL_PROTOCOLS || protocol == SL_AVTP)
        return;
    if (self->capture_info->present[protocol])
        self->times->last_packet = now;
    sl_listener_take(&self->listeners[protocol], &datagram);
}

static bool play_offline(expected_side *self, const sl_settings *settings, sl_error *err)
{
    sl_wanted_times *times = self->times;
    sl_offline *offline = &self->offline;
    bool ok = sl_offline_open(offline, settings, NULL, (sl_sink){self, take_packet}, err) &&
              sl_capture_listeners(
                  self->listeners,
                  &(sl_listening){.by_arrival = true, .context = self, .on_event = want}, err);
    if (!ok)
        return false;
    times->first = sl_nanos_of(offline->core.first, offline->core.context.playlist.rate);
    times->last = sl_nanos_of(offline->core.last, offline->core.context.playlist.rate);
    for (bool more = true; ok && more;) {
        more = sl_offline_run(offline, SL_NANOS(offline->now.ns + STEP));
        if (offline->reader.failed)
            *err = offline->reader.error;
        ok = !offline->reader.failed && are_whole(self->digests, err) &&
             sl_progress(settings->log, "playing the show",
                         (double)(offline->now.ns - times->first.ns) /
                             (double)(times->last.ns - times->first.ns),
                         err);
    }
    return ok;
}

enum { USUAL_OUTPUTS = SL_PROTOCOLS + 1 };

static bool add_usual_outputs(const sl_digests *digests, const sl_capture_info *capture_info,
                              sl_spec *specs, size_t *count, sl_error *err)
{
    bool ok = !capture_info->idn_dmx || sl_spec_parse(&specs[(*count)++], "idn-dmx", err);
    for (sl_protocol protocol = 0; ok && protocol < SL_PROTOCOLS; protocol++)
        if (capture_info->present[protocol] && (protocol != SL_IDN || digests->laser_count))
            ok = sl_spec_parse(&specs[(*count)++],
                               protocol == SL_IDN && digests->has_frames
                                   ? "idn:mode=frame"
                                   : sl_protocol_name(protocol),
                               err);
    return ok;
}

bool sl_gather_wanted(sl_digests *digests, const sl_settings *settings,
                      const sl_capture_info *capture_info, sl_wanted_times *times, sl_error *err)
{
    if (settings->timing.repeats == SL_REPEAT_FOREVER)
        return sl_misuse(err, "a comparison has to end; give `loop` a number");
    sl_log quiet = {.context = settings->log->context, .progress = settings->log->progress};
    sl_settings played = *settings;
    sl_spec usual[USUAL_OUTPUTS] = {0};
    expected_side self = {digests, capture_info, .times = times};
    played.log = &quiet;
    played.outputs = settings->output_count ? settings->outputs : usual;
    bool ok = (settings->output_count ||
               add_usual_outputs(digests, capture_info, usual, &played.output_count, err)) &&
              play_offline(&self, &played, err);
    for (sl_protocol protocol = 0; protocol < SL_PROTOCOLS; protocol++)
        sl_listener_close(&self.listeners[protocol]);
    sl_offline_close(&self.offline);
    for (size_t i = 0; i < USUAL_OUTPUTS; i++)
        sl_spec_free(&usual[i]);
    return ok;
}
