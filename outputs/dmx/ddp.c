/* The DDP output: a run of the show's channels as the frames of one display. */
#include "formats/wire/ddp.h"
#include "outputs/dmx/patch.h"

typedef struct {
    sl_route route;
    int64_t channels[2]; /* the first and the last, from 1; zeros for all */
    int64_t offset, packet_size;
    int type;
    bool counts;
    sl_dmx_patch patch;
    size_t size;
    uint8_t sequence;
} ddp;

#define FIELD(name) offsetof(ddp, name)

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "send to these displays, each with an optional :PORT", NULL, SL_OPTION_TEXT,
     .offset = FIELD(route.to)},
    SL_HOST_OPTION(FIELD(route.host)),
    {"channels", "FIRST-LAST", "the show's channels that it takes; otherwise all", NULL,
     SL_OPTION_PARSED, FIELD(channels), .parse = sl_parse_channels},
    {"offset", "BYTES", "where the first of them goes in the display", "0", SL_OPTION_INT,
     FIELD(offset), .high = SL_LAST_CHANNEL},
    {"type", "none|rgb|rgbw", "what packets say of their pixels; WLED needs rgbw for such strips",
     "none", SL_OPTION_CHOICE, .offset = FIELD(type)},
    {"packet", "BYTES", "the most channels in one packet", "1440", SL_OPTION_INT,
     FIELD(packet_size), .low = 1, .high = SL_DDP_MOST_DATA},
    {"sequence", "on|off", "number the packets", "on", SL_OPTION_BOOL, .offset = FIELD(counts)},
    {"max_rate", "HZ", "the most frames a second", "200", SL_OPTION_REAL, FIELD(patch.max_rate),
     .low = 10, .high = 100000},
    {"gap", "TIME", "between packets, for small receivers; 120us suits 100 Mbit/s", "0",
     SL_OPTION_PARSED, FIELD(patch.gap), .parse = sl_dmx_parse_gap},
    {"sync_delay", "TIME", "by which a frame's other packets go before its push", "0",
     SL_OPTION_TIME, FIELD(patch.sync_delay), .high = 0.02},
    {0},
};

static void send_frame(sl_output *output, const sl_universe *universe, sl_samples at,
                       sl_dmx_reason reason)
{
    static const uint8_t types[] = {0, SL_DDP_RGB, SL_DDP_RGBW};
    ddp *self = output->state;
    const sl_channel_target *frame = self->patch.channels.targets;
    sl_cursor left = sl_cursor_over(
        frame->levels, self->channels[0] ? frame->size : sl_channel_target_used(frame));
    for (int64_t offset = self->offset; left.left; offset += self->packet_size) {
        sl_ddp_packet piece = {
            .type = types[self->type],
            .id = SL_DDP_DISPLAY,
            .offset = (uint32_t)offset,
            .data = sl_take(&left, sl_min_size(left.left, (size_t)self->packet_size))};
        piece.push = left.left == 0;
        sl_packet *packet = sl_dmx_patch_packet(
            &self->patch, output, universe->number,
            SL_SAMPLES(at.n + (piece.push ? self->patch.sync_delay.n : 0)), reason);
        if (!packet) /* half a frame is never pushed */
            return;
        sl_ddp_write(&packet->bytes, &piece);
    }
}

/* Up to the last that any of the tracks may have. */
static size_t channels_of(const sl_selection *selection)
{
    int64_t count = 1;
    for (size_t i = 0; i < selection->count; i++) {
        const sl_track *track = selection->tracks[i].track;
        if (track->address_count)
            count = sl_max(
                count,
                sl_track_channels(track, (uint16_t)track->addresses[track->address_count - 1]).end);
    }
    return (size_t)count;
}

static size_t packets_a_frame(const ddp *self)
{
    return (size_t)sl_scale_ceil((int64_t)self->size, 1, self->packet_size);
}

static bool open_ddp(sl_output *output, sl_error *err)
{
    ddp *self = output->state;
    size_t first = self->channels[0] ? (size_t)self->channels[0] - 1 : 0;
    self->size =
        self->channels[0] ? (size_t)self->channels[1] - first : channels_of(output->selection);
    self->route.port = SL_DDP_PORT;
    int pixel = (int[]){1, 3, 4}[self->type];
    if (self->packet_size % pixel)
        return sl_misuse(err, "packet: displays need whole pixels, so make it a multiple of %d",
                         pixel);
    if (!self->route.to && !self->route.host && output->needs_address)
        return sl_misuse(err, "say where it goes: to=ADDR or host=NAME");
    if (!self->route.to && !self->route.host)
        self->route.to = "192.0.2.2";
    sl_dmx_patch_config config = {.send = send_frame,
                                  .frame = &(sl_channel_run){.first = first, .count = self->size}};
    if (!sl_dmx_patch_init(&self->patch, &config, output, &self->route, err))
        return false;
    output->caps.packets *= packets_a_frame(self);
    output->caps.packet_size = SL_DDP_HEADER + (size_t)self->packet_size;
    return output->host->connect(output, &self->route, NULL, err);
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    ddp *self = output->state;
    bool ok = sl_dmx_patch_add(&self->patch, selection, &needs->packets, err);
    needs->packets *= packets_a_frame(self);
    if (!self->channels[0] && channels_of(selection) > self->size)
        needs->reopen = "the show has more channels than any before; channels= avoids that";
    return ok;
}

static bool sends_universe(const sl_output *output, uint16_t universe)
{
    return sl_dmx_patch_takes(&((const ddp *)output->state)->patch, universe);
}

static void recall(sl_output *output, const sl_cycle *cycle)
{
    sl_dmx_patch_recall(&((ddp *)output->state)->patch, cycle);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    sl_dmx_patch_process(&((ddp *)output->state)->patch, output, cycle);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    ddp *self = output->state;
    self->sequence = (uint8_t)(self->sequence % SL_DDP_SEQUENCES + 1);
    sl_ddp_set_sequence(&packet->bytes, self->counts ? self->sequence : 0);
}

static void close_ddp(sl_output *output)
{
    sl_dmx_patch_free(&((ddp *)output->state)->patch);
}

const sl_driver sl_ddp_driver = {
    .name = "ddp",
    .summary = "pixels as DDP",
    .example = "ddp:to=192.0.2.7,channels=1-3600",
    .kinds = SL_KIND_BIT(SL_KIND_DMX),
    .options = options,
    .state_size = sizeof(ddp),
    .open = open_ddp,
    .prepare = prepare,
    .sends_universe = sends_universe,
    .process = process,
    .recall = recall,
    .sending = sending,
    .close = close_ddp,
};
