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
    lane *lanes[SL_MOST_PROJECTORS];
    int made_lanes;       /* for ordinary threads */
    int lane_count;       /* that the show has; the real-time thread's own */
    bool has_had_effects; /* likewise */
    bool warned_of_effects;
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
    lane *lane = self->lanes[block->lane];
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
    configure_now_and_then(self->lanes[frame->lane], &message, at);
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
    lane *lane = self->lanes[number];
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

static void close_channels(sl_output *output, sl_samples now, bool closes_link)
{
    idn *self = output->state;
    sl_nanos at = sl_nanos_of(now, output->rate);
    sl_nanos stamped = self->mode == WAVE && !self->has_had_effects ? SL_NANOS(-SL_NEVER) : at;
    for (int number = 0; self->mode == WAVE && number < self->lane_count; number++)
        stamped.ns = sl_max(stamped.ns, self->lanes[number]->stream_end.ns);
    for (int number = 0; number < self->lane_count; number++) {
        sl_idn_message message = message_for(output, number, stamped, SL_IDN_CHUNK_VOID);
        message.config_flags = SL_IDN_CLOSE;
        message.service = message.service_mode = 0;
        sl_idn_message effects = message;
        effects.channel = (uint8_t)(self->lane_count + number);
        effects.micros = stamp_of(output, at);
        if (self->lanes[number]->has_effects)
            send_message(output, effects, at, NULL, 0, false);
        /* The link closes with the last channel. Some decoders call an empty close malformed, and
         * OpenIDN warns of a message on a channel that is closed already. */
        if (closes_link && number + 1 == self->lane_count)
            message.command = SL_IDN_HELLO_CLOSE;
        send_message(output, message, at, NULL, 0, false);
    }
    self->closed = closes_link;
}

static void use_lanes(idn *self, int count)
{
    self->lane_count = count;
    self->watch.services = count;
    self->watch.first_service = self->service ? (int)self->service : count > 1;
}

static bool sends_effects(const idn *self, int lanes)
{
    return self->effects != NO_EFFECTS && !self->projector.masks.count &&
           2 * lanes <= SL_IDN_CHANNELS;
}

/* Channels and services count within a show. One without lasers leaves them as they are, and dark.
 */
static void follow_show(sl_output *output, const sl_cycle *cycle)
{
    idn *self = output->state;
    int count = cycle->selection->lane_count[SL_KIND_LASER];
    if (count == 0 || count == self->lane_count)
        return;
    for (int number = 0; self->mode == FRAME && number < self->lane_count; number++)
        sl_framer_blank(&self->lanes[number]->framer, cycle->start);
    for (int number = 0; number < self->lane_count; number++)
        sl_laser_effects_blank(&self->lanes[number]->effects, cycle->start);
    close_channels(output, cycle->start, false);
    use_lanes(self, count);
    for (int number = 0; number < count; number++) {
        lane *lane = self->lanes[number];
        lane->scanner.started = lane->framer.started = lane->has_effects = false;
        lane->effects = (sl_laser_effects){.config = lane->effects.config};
        lane->configured.ns = -SL_NEVER;
    }
}

static void process(sl_output *output, const sl_cycle *cycles)
{
    const sl_cycle *cycle = cycles->exclusive;
    idn *self = output->state;
    if (self->closed)
        return;
    if (cycle->closing && self->close_at.n == SL_NEVER)
        self->close_at.n = cycle->start.n + output->caps.tail.n - 1;
    sl_guard_log_follow(&self->guard_log, cycle);
    follow_show(output, cycle);
    bool effects = sends_effects(self, self->lane_count);
    self->has_had_effects |= effects && cycle->selection->effects;
    for (int number = 0; number < self->lane_count; number++) {
        lane *lane = self->lanes[number];
        if (cycle->interrupted)
            lane->configured.ns = -SL_NEVER;
        if (self->mode == WAVE)
            sl_scanner_process(&lane->scanner, cycle);
        else
            sl_framer_process(&lane->framer, cycle);
        if (effects && self->has_had_effects)
            sl_laser_effects_process(&lane->effects, cycle);
    }
    if (cycle->end.n > self->close_at.n)
        close_channels(output, self->close_at, true);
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
    for (int number = 0; !self->closed && number < self->lane_count; number++) {
        lane *lane = self->lanes[number];
        lane->effects.due |= lit;
        if (!lit)
            sl_laser_effects_blank(&lane->effects, at);
        if (self->mode == FRAME && lit)
            sl_framer_refresh(&lane->framer);
        else if (self->mode == FRAME)
            sl_framer_blank(&lane->framer, at);
    }
}

static sl_scanner_config scanner_config(sl_output *output, int number)
{
    idn *self = output->state;
    return (sl_scanner_config){.emit = send_block,
                               .context = output,
                               .projector = &self->projector,
                               .lane = number,
                               .open_ended = output->open_ended};
}

static void free_lane(lane *lane)
{
    sl_scanner_free(&lane->scanner);
    sl_framer_free(&lane->framer);
    free(lane);
}

static bool add_lane(sl_output *output, const sl_selection *selection, sl_error *err)
{
    idn *self = output->state;
    int number = self->made_lanes;
    lane *lane = sl_alloc_resident(1, sizeof *lane, err);
    if (!lane)
        return false;
    sl_scanner_config waves = scanner_config(output, number);
    sl_framer_config frames = {.emit = send_frame,
                               .context = output,
                               .projector = &self->projector,
                               .lane = number,
                               .open_ended = output->open_ended};
    lane->configured.ns = -SL_NEVER;
    lane->effects.config =
        (sl_laser_effects_config){.emit = send_effects, .context = output, .lane = number};
    if (self->mode == WAVE ? !sl_scanner_init(&lane->scanner, &waves, selection, err)
                           : !sl_framer_init(&lane->framer, &frames, selection, err)) {
        free_lane(lane);
        return false;
    }
    self->lanes[self->made_lanes++] = lane;
    return true;
}

static void add_needs(sl_output *output, const sl_selection *selection, int number,
                      sl_output_needs *needs)
{
    const idn *self = output->state;
    sl_scanner_config config = scanner_config(output, number);
    sl_laser_frame_limits limits = sl_laser_frame_limits_of(selection, number);
    size_t points = self->mode == FRAME ? sl_frame_layout_capacity(&self->projector, limits) : 0;
    size_t fastest = self->mode == WAVE ? (size_t)sl_scanner_fastest(&config, limits) : 0;
    if (self->mode == WAVE)
        needs->lookahead.n = sl_max(needs->lookahead.n, sl_scanner_lookahead(&config, limits).n);
    /* Its messages may wait for a slower lane, which holds back up to 50 ms. */
    needs->packets +=
        WAITING_MESSAGES + WAITING_FRAMES * (points / SL_LARGEST_BLOCK) + fastest / 2000;
    /* Light that waits in a socket is beyond the reach of a blackout. */
    needs->backlog += SL_IDN_XYRGBI_SIZE * (2 * points + fastest * MAX_LATE_MS / 1000);
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    idn *self = output->state;
    int count = needs->services = selection->lane_count[SL_KIND_LASER];
    if (count > SL_MOST_PROJECTORS)
        return sl_fail(
            err, "one output takes %d laser tracks; choose some with tracks=", SL_MOST_PROJECTORS);
    while (self->made_lanes < sl_max(count, output->open_ended))
        if (!add_lane(output, selection, err))
            return false;
    for (int number = 0; number < sl_max(count, output->open_ended); number++)
        add_needs(output, selection, number, needs);
    if (selection->effects && self->effects != NO_EFFECTS && !sends_effects(self, count) &&
        !self->warned_of_effects) {
        sl_warn(output->log, "%s: laser effects data is not sent, because %s", output->name,
                2 * count > SL_IDN_CHANNELS ? "there are no channels left for it"
                                            : "a mask cannot act on it");
        self->warned_of_effects = true;
    }
    return true;
}

static bool open_idn(sl_output *output, sl_error *err)
{
    idn *self = output->state;
    int count = output->selection->lane_count[SL_KIND_LASER];
    sl_selection first = *output->selection;
    self->close_at.n = SL_NEVER;
    sl_projector_prepare(&self->projector, output->rate);
    if (!prepare(output, &first, &(sl_output_needs){0}, err))
        return false;
    output->caps = (sl_output_caps){
        .max_late = {MAX_LATE_MS * SL_MILLISECOND},
        .packet_size = SL_IDN_LARGEST,
        .precise = self->mode == FRAME,
        .projector = &self->projector,
        .first_service = (int)sl_max(self->service, 1),
        .services = output->open_ended ? 1 : count,
        .unit = self->watch.unit,
    };
    for (int number = 0; number < self->made_lanes; number++)
        output->caps.tail.n = sl_max(output->caps.tail.n, self->lanes[number]->scanner.lookahead.n);
    output->caps.tail.n += sl_output_millis(output, DARK_BEFORE_CLOSING_MS).n;
    /* Until a show has lasers, one dark stream keeps the projector's link alive and watched. */
    use_lanes(self, output->open_ended ? 1 : count);
    self->watch.fixed_service = self->service != 0;
    return sl_idn_health_open(&self->watch, output, err);
}

static void warn_of_long_frames(sl_output *output)
{
    idn *self = output->state;
    for (int number = 0; number < self->made_lanes && !self->warned_of_length; number++) {
        const sl_framer *framer = &self->lanes[number]->framer;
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
    for (int number = 0; number < self->made_lanes; number++)
        free_lane(self->lanes[number]);
    sl_idn_health_close(&self->watch);
}

const sl_driver sl_idn_driver = {
    .name = "idn",
    .summary = "lasers as ILDA Digital Network streams",
    .example = "idn:to=192.0.2.9,size=0.5",
    .kinds = SL_KIND_BIT(SL_KIND_LASER),
    .exclusive = SL_KIND_BIT(SL_KIND_LASER),
    .latency = "40ms",
    .medium = SL_MEDIUM_IDN,
    .options = options,
    .state_size = sizeof(idn),
    .open = open_idn,
    .prepare = prepare,
    .process = process,
    .sending = sending,
    .gate = gate,
    .poll = poll_output,
    .close = close_idn,
};
