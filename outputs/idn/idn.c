/* The IDN output: one channel for each laser track, as waves or as frames, over IDN-Hello. */
#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/idn.h"
#include "outputs/idn/health.h"
#include "outputs/laser/effects.h"
#include "outputs/laser/framer.h"
#include "outputs/laser/guard_log.h"
#include "outputs/laser/scanner.h"

enum { WAVE, FRAME };
enum { DISCRETE, CONTINUOUS, NO_EFFECTS };

enum {
    MAX_LATE_MS = 40, /* what receivers buffer */
    CONFIG_EVERY_MS = 200,
    DARK_BEFORE_CLOSING_MS = 20,
    WAITING_MESSAGES = 48, /* for each lane; or so many frames */
    WAITING_FRAMES = 12,
    LONGEST_DURATION = 0xFFFFFF,
};

/* A packet's tag: where its samples start, and these. */
enum { TAG_OFFSET = 0xFF, TAG_CUT = 0x100, TAG_EFFECTS = 0x200 };

typedef struct {
    sl_scanner scanner;
    sl_framer framer;
    sl_laser_effects effects;
    uint8_t effects_sequence;
    bool has_effects; /* their channel is open */
    sl_nanos configured;
    sl_nanos stream_end; /* of the last wave message */
} lane;

typedef struct {
    sl_idn_health watch;
    int mode, effects;
    int64_t service;
    sl_projector projector;
    lane *lanes;
    int lane_count;
    sl_guard_log guard_log;
    sl_samples close_at;
    bool closed, warned_of_length;
} idn;

static const sl_option options[] = {
    {.type = SL_OPTION_GROUP, .offset = offsetof(idn, watch), .group = sl_idn_health_options},
    {"mode", "wave|frame", "an unbroken stream of samples, or whole frames", "wave",
     SL_OPTION_CHOICE, .offset = offsetof(idn, mode)},
    {"service", "N", "the first track's service ID; 0 is the default one, or 1 with several tracks",
     "0", SL_OPTION_INT, offsetof(idn, service), .high = 255 - SL_MOST_PROJECTORS},
    {"effects", "discrete|continuous|off", "how recorded laser effects data is sent", "discrete",
     SL_OPTION_CHOICE, .offset = offsetof(idn, effects)},
    {.type = SL_OPTION_GROUP, .offset = offsetof(idn, projector), .group = sl_projector_options},
    {0},
};

static uint32_t stamp_of(const sl_output *output, sl_nanos time)
{
    return (uint32_t)sl_scale_floor(output->epoch.ns + time.ns, 1, SL_MICROSECOND);
}

static sl_idn_message message_for(const sl_output *output, int number, sl_nanos at,
                                  uint8_t chunk_type)
{
    const idn *self = output->state;
    return (sl_idn_message){
        .command = SL_IDN_HELLO_MESSAGE,
        .group = (uint8_t)self->watch.group,
        .channel = (uint8_t)number,
        .chunk_type = chunk_type,
        .micros = stamp_of(output, at),
        .service = (uint8_t)(self->watch.first_service + number),
        .service_mode = self->mode == WAVE ? SL_IDN_MODE_WAVE : SL_IDN_MODE_FRAME,
    };
}

/* A receiver that starts late, or lost a message, waits for the next configuration. */
static void configure_now_and_then(lane *lane, sl_idn_message *message, sl_nanos at)
{
    if (at.ns - lane->configured.ns < CONFIG_EVERY_MS * SL_MILLISECOND)
        return;
    lane->configured = at;
    message->config_flags = SL_IDN_ROUTING;
    message->config = sl_idn_tags_xyrgbi();
}

/* Sends as many of the samples as fit, and returns how many that was. */
static size_t send_message(sl_output *output, sl_idn_message message, sl_nanos at,
                           const sl_beam *beams, size_t count, bool cut)
{
    const idn *self = output->state;
    sl_packet *packet = output->host->packet(output, at, 0);
    if (!packet)
        return count;
    size_t sent = sl_min_size(count, SL_LARGEST_BLOCK);
    message.last_fragment = message.chunk_type == SL_IDN_CHUNK_LATER_FRAGMENT && sent == count;
    sl_idn_begin(&packet->bytes, &message);
    packet->tag = (uint32_t)packet->bytes.size | (cut ? TAG_CUT : 0);
    packet->must_send =
        self->close_at.n != SL_NEVER && at.ns >= sl_nanos_of(self->close_at, output->rate).ns -
                                                     DARK_BEFORE_CLOSING_MS * SL_MILLISECOND;
    sl_idn_write_xyrgbi(&packet->bytes, beams, sent);
    sl_idn_end(&packet->bytes);
    return sent;
}

static void send_block(void *context, const sl_scan_block *block)
{
    sl_output *output = context;
    idn *self = output->state;
    lane *lane = &self->lanes[block->lane];
    sl_nanos at = sl_nanos_of_ticks(block->start);
    lane->stream_end = sl_nanos_of_ticks(block->end);
    sl_idn_message message = message_for(output, block->lane, at, SL_IDN_CHUNK_WAVE);
    message.duration = stamp_of(output, lane->stream_end) - message.micros;
    configure_now_and_then(lane, &message, at);
    send_message(output, message, at, block->beams, block->count, block->cut);
    sl_guard_log_note(&self->guard_log, output, block->lane, sl_samples_of(at, output->rate),
                      block->cut);
}

static void send_frame(void *context, const sl_sent_frame *frame)
{
    sl_output *output = context;
    idn *self = output->state;
    sl_nanos at = sl_nanos_of(frame->at, output->rate);
    uint8_t type =
        frame->count > SL_LARGEST_BLOCK ? SL_IDN_CHUNK_FIRST_FRAGMENT : SL_IDN_CHUNK_FRAME;
    sl_idn_message message =
        message_for(output, frame->lane, at, frame->count ? type : SL_IDN_CHUNK_VOID);
    if (frame->count) {
        int64_t micros = sl_scale_round((int64_t)frame->count - 1, 1000000, frame->rate);
        message.duration = (uint32_t)sl_min(micros, LONGEST_DURATION);
        message.chunk_flags = frame->once ? SL_IDN_ONCE : 0;
    }
    configure_now_and_then(&self->lanes[frame->lane], &message, at);
    for (size_t sent = send_message(output, message, at, frame->beams, frame->count, frame->cut);
         sent < frame->count;) {
        message.chunk_type = SL_IDN_CHUNK_LATER_FRAGMENT;
        message.config_flags = 0;
        message.micros++;
        sent +=
            send_message(output, message, at, frame->beams + sent, frame->count - sent, frame->cut);
    }
    sl_guard_log_note(&self->guard_log, output, frame->lane, frame->at, frame->cut);
}

/* Effects take the channels after those of the graphics. */
static void send_effects(void *context, int number, sl_samples at, sl_cursor dmx)
{
    sl_output *output = context;
    idn *self = output->state;
    lane *lane = &self->lanes[number];
    sl_packet *packet = output->host->packet(output, sl_nanos_of(at, output->rate), 0);
    if (!packet)
        return;
    sl_idn_message message = message_for(output, number, packet->due, 0);
    uint8_t mode = self->effects == CONTINUOUS ? SL_IDN_MODE_EFFECTS : SL_IDN_MODE_EFFECTS_DISCRETE;
    uint8_t start_code = sl_get_u8(&dmx);
    bool with_start_code =
        sl_idn_describe_dmx(&message, mode, start_code, lane->effects_sequence++);
    message.channel = (uint8_t)(self->lane_count + number);
    message.config_flags = SL_IDN_ROUTING;
    sl_idn_begin(&packet->bytes, &message);
    packet->tag = (uint32_t)packet->bytes.size | TAG_EFFECTS;
    packet->must_send = self->close_at.n != SL_NEVER;
    sl_put(&packet->bytes, &start_code, with_start_code);
    sl_put(&packet->bytes, dmx.at, dmx.left);
    sl_idn_end(&packet->bytes);
    lane->has_effects = true;
}

/* Levels become zeros. What another start code means is unknown, so its packet becomes a Void. */
static void darken_effects(sl_packet *packet)
{
    sl_cursor in = sl_buffer_cursor(&packet->bytes);
    sl_idn_message message;
    sl_idn_read(&in, &message);
    if (message.chunk_type != SL_IDN_CHUNK_STRING) {
        memset(packet->bytes.data + packet->bytes.size - in.left, 0, in.left);
        return;
    }
    message.chunk_type = SL_IDN_CHUNK_VOID;
    message.config_flags = 0;
    sl_buffer_clear(&packet->bytes);
    sl_idn_begin(&packet->bytes, &message);
    sl_idn_end(&packet->bytes);
}

static void send_close(sl_output *output, sl_samples now)
{
    idn *self = output->state;
    sl_nanos at = sl_nanos_of(now, output->rate);
    sl_nanos stamped = self->mode == WAVE && self->effects == NO_EFFECTS ? SL_NANOS(-SL_NEVER) : at;
    for (int number = 0; self->mode == WAVE && number < self->lane_count; number++)
        stamped.ns = sl_max(stamped.ns, self->lanes[number].stream_end.ns);
    for (int number = 0; number < self->lane_count; number++) {
        sl_idn_message message = message_for(output, number, stamped, SL_IDN_CHUNK_VOID);
        message.config_flags = SL_IDN_CLOSE;
        message.service = message.service_mode = 0;
        sl_idn_message effects = message;
        effects.channel = (uint8_t)(self->lane_count + number);
        effects.micros = stamp_of(output, at);
        if (self->lanes[number].has_effects)
            send_message(output, effects, at, NULL, 0, false);
        /* The link closes with the last channel. Some decoders call an empty close malformed, and
         * OpenIDN warns of a message on a channel that is closed already. */
        if (number + 1 == self->lane_count)
            message.command = SL_IDN_HELLO_CLOSE;
        send_message(output, message, at, NULL, 0, false);
    }
    self->closed = true;
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    idn *self = output->state;
    if (self->closed)
        return;
    if (cycle->closing && self->close_at.n == SL_NEVER)
        self->close_at.n = cycle->start.n + output->caps.tail.n - 1;
    sl_guard_log_follow(&self->guard_log, cycle);
    for (lane *lane = self->lanes; lane < self->lanes + self->lane_count; lane++) {
        if (cycle->interrupted)
            lane->configured.ns = -SL_NEVER;
        if (self->mode == WAVE)
            sl_scanner_process(&lane->scanner, cycle);
        else
            sl_framer_process(&lane->framer, cycle);
        if (self->effects != NO_EFFECTS)
            sl_laser_effects_process(&lane->effects, cycle);
    }
    if (cycle->end.n > self->close_at.n)
        send_close(output, self->close_at);
}

static void trace_packet(sl_output *output, const sl_packet *packet)
{
    sl_cursor in = sl_buffer_cursor(&packet->bytes);
    sl_idn_message message;
    sl_idn_layout layout;
    const idn *self = output->state;
    if (!sl_idn_read(&in, &message) || message.channel >= self->lane_count ||
        !sl_idn_read_tags(sl_idn_tags_xyrgbi(), &layout))
        return;
    sl_trace trace = {.kind = SL_TRACE_MORE_FRAME,
                      .lane = message.channel,
                      .start = packet->due,
                      .duration = {message.duration * SL_MICROSECOND},
                      .cut = packet->tag & TAG_CUT};
    if (message.chunk_type == SL_IDN_CHUNK_WAVE)
        trace.kind = SL_TRACE_WAVE;
    else if (message.chunk_type == SL_IDN_CHUNK_FRAME ||
             message.chunk_type == SL_IDN_CHUNK_FIRST_FRAGMENT)
        trace.kind = SL_TRACE_FRAME;
    trace.count = in.left / layout.size;
    sl_idn_read_beams(&layout, &in, trace.beams, trace.count);
    output->host->trace(output, &trace);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    idn *self = output->state;
    lit = sl_idn_health_sending(&self->watch, packet, lit);
    if (!lit && packet->tag & TAG_EFFECTS)
        darken_effects(packet);
    else if (!lit)
        sl_idn_blank_xyrgbi(&packet->bytes, packet->tag & TAG_OFFSET);
    if (output->traced)
        trace_packet(output, packet);
}

/* A projector in frame mode scans on by itself, so it has to be told at once. */
static void gate(sl_output *output, bool lit, sl_nanos now)
{
    idn *self = output->state;
    sl_samples at = {sl_scale_floor(now.ns, output->rate, SL_SECOND)};
    for (lane *lane = self->lanes; !self->closed && lane < self->lanes + self->lane_count; lane++) {
        lane->effects.due |= lit;
        if (!lit)
            sl_laser_effects_blank(&lane->effects, at);
        if (self->mode == FRAME && lit)
            sl_framer_refresh(&lane->framer);
        else if (self->mode == FRAME)
            sl_framer_blank(&lane->framer, at);
    }
}

static bool open_lane(sl_output *output, int number, sl_error *err)
{
    idn *self = output->state;
    lane *lane = &self->lanes[number];
    sl_output_caps *caps = &output->caps;
    lane->configured.ns = -SL_NEVER;
    sl_scanner_config waves = {
        .emit = send_block, .context = output, .projector = &self->projector, .lane = number};
    sl_framer_config frames = {
        .emit = send_frame, .context = output, .projector = &self->projector, .lane = number};
    lane->effects =
        (sl_laser_effects){.config = {.emit = send_effects, .context = output, .lane = number}};
    if (self->mode == WAVE ? !sl_scanner_init(&lane->scanner, &waves, output->selection, err)
                           : !sl_framer_init(&lane->framer, &frames, output->selection, err))
        return false;
    caps->lookahead.n = sl_max(caps->lookahead.n, lane->scanner.lookahead.n);
    caps->packets +=
        WAITING_MESSAGES + WAITING_FRAMES * (lane->framer.most_points / SL_LARGEST_BLOCK);
    /* Light that waits in a socket is beyond the reach of a blackout. */
    self->watch.route.backlog +=
        SL_IDN_XYRGBI_SIZE *
        (2 * lane->framer.most_points + (size_t)lane->scanner.fastest * MAX_LATE_MS / 1000);
    /* Its messages may wait for a slower lane, which holds back up to 50 ms. */
    caps->packets += (size_t)lane->scanner.fastest / 2000;
    return true;
}

static void resolve_effects(sl_output *output)
{
    idn *self = output->state;
    bool has_any = false;
    for (size_t i = 0; i < output->selection->count; i++)
        has_any |= output->selection->tracks[i].track->effects;
    const char *why = self->projector.masks.count ? "a mask cannot act on it" : NULL;
    if (2 * self->lane_count > SL_IDN_CHANNELS)
        why = "there are no channels left for it";
    if (has_any && why && self->effects != NO_EFFECTS)
        sl_warn(output->log, "%s: laser effects data is not sent, because %s", output->name, why);
    self->effects = has_any && !why ? self->effects : NO_EFFECTS;
}

static bool open_idn(sl_output *output, sl_error *err)
{
    idn *self = output->state;
    int count = output->selection->lane_count[SL_KIND_LASER];
    if (count > SL_MOST_PROJECTORS)
        return sl_fail(
            err, "one output takes %d laser tracks; choose some with tracks=", SL_MOST_PROJECTORS);

    self->close_at.n = SL_NEVER;
    sl_projector_prepare(&self->projector, output->rate);
    self->lanes = sl_alloc_resident((size_t)count, sizeof *self->lanes, err);
    if (!self->lanes)
        return false;
    self->lane_count = count;
    output->caps = (sl_output_caps){
        .max_late = {MAX_LATE_MS * SL_MILLISECOND},
        .packet_size = SL_IDN_LARGEST,
        .precise = self->mode == FRAME,
        .projector = &self->projector,
    };
    for (int number = 0; number < count; number++)
        if (!open_lane(output, number, err))
            return false;
    output->caps.tail.n =
        output->caps.lookahead.n + sl_output_millis(output, DARK_BEFORE_CLOSING_MS).n;
    resolve_effects(output);
    self->watch.services = count;
    self->watch.first_service = self->service ? (int)self->service : count > 1;
    self->watch.fixed_service = self->service != 0;
    output->caps.first_service = (int)sl_max(self->service, 1);
    output->caps.services = count;
    output->caps.unit = self->watch.unit;
    return sl_idn_health_open(&self->watch, output, err);
}

static void warn_of_long_frames(sl_output *output)
{
    idn *self = output->state;
    for (int number = 0; number < self->lane_count && !self->warned_of_length; number++) {
        const sl_framer *framer = &self->lanes[number].framer;
        const char *track = sl_selection_name(output->selection, SL_KIND_LASER, number);
        bool shortened = framer->shortened;
        self->warned_of_length = shortened || framer->oversized;
        if (shortened)
            sl_warn(output->log,
                    "%s: max_step makes a frame of '%s' too long for a projector, so its end is "
                    "left out; raise max_step, or use mode=wave",
                    output->name, track);
        else if (self->warned_of_length)
            sl_warn(output->log,
                    "%s: a frame of '%s' has over %d points with its travel, which some projectors "
                    "refuse; use mode=wave",
                    output->name, track, SL_LARGEST_FRAME);
    }
}

static void poll_output(sl_output *output)
{
    idn *self = output->state;
    sl_guard_log_report(&self->guard_log, output);
    warn_of_long_frames(output);
    sl_idn_health_poll(&self->watch, output);
}

static void close_idn(sl_output *output)
{
    idn *self = output->state;
    for (int number = 0; number < self->lane_count; number++) {
        sl_scanner_free(&self->lanes[number].scanner);
        sl_framer_free(&self->lanes[number].framer);
    }
    sl_idn_health_close(&self->watch);
    free(self->lanes);
}

const sl_driver sl_idn_driver = {
    .name = "idn",
    .summary = "lasers as ILDA Digital Network streams",
    .example = "idn:to=192.0.2.9,size=0.5",
    .kinds = SL_KIND_BIT(SL_KIND_LASER),
    .latency = "40ms",
    .medium = SL_MEDIUM_IDN,
    .options = options,
    .state_size = sizeof(idn),
    .open = open_idn,
    .process = process,
    .sending = sending,
    .gate = gate,
    .poll = poll_output,
    .close = close_idn,
};
