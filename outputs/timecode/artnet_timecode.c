/* The Art-Net timecode output: one ArtTimeCode packet as each frame starts. */
#include "formats/wire/artnet.h"
#include "outputs/timecode/timecode.h"
#include "system/broadcast.h"

enum { WAITING_PACKETS = 16 * SL_MOST_SUBNETS, MAX_LATE_MS = 20 };

typedef struct {
    sl_route route;
    sl_timecoder coder;
    sl_broadcast broadcast;
} timecode;

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "send to these, each with an optional :PORT", NULL, SL_OPTION_TEXT,
     .offset = offsetof(timecode, route.to)},
    {"iface", "NAME", "broadcast on this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(timecode, route.iface)},
    {.type = SL_OPTION_GROUP, .offset = offsetof(timecode, coder), .group = sl_timecoder_options},
    {0},
};

static bool open_timecode(sl_output *output, sl_error *err)
{
    timecode *self = output->state;
    sl_broadcast_set(&self->broadcast, (sl_address){SL_IPV4, {2, 255, 255, 255}, SL_ARTNET_PORT});
    self->route.port = SL_ARTNET_PORT;
    self->route.probe = sl_artnet_poll();
    output->caps = (sl_output_caps){.lookahead = {1},
                                    .max_late = {MAX_LATE_MS * SL_MILLISECOND},
                                    .packets = WAITING_PACKETS,
                                    .packet_size = SL_ARTNET_LARGEST,
                                    .precise = true,
                                    .tells_time = true};
    return (!self->route.iface || self->route.to || output->dry ||
            sl_broadcast_open(&self->broadcast, self->route.iface, SL_ARTNET_PORT, err)) &&
           output->host->connect(output, &self->route, NULL, err);
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    return sl_timecoder_check(&((timecode *)output->state)->coder, selection->playlist, err);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    timecode *self = output->state;
    sl_timecoder_follow(&self->coder, cycle);
    sl_timecode_rate rate = self->coder.rate;
    int64_t position = cycle->clock.n;
    for (int64_t frame = sl_frame_at(SL_SAMPLES(position - 1), rate.rate, output->rate) + 1;
         cycle->state == SL_PLAYING; frame++) {
        sl_samples at = {cycle->start.n + sl_frame_start(frame, rate.rate, output->rate).n -
                         position};
        if (at.n >= cycle->end.n)
            return;
        sl_address to;
        for (size_t i = 0; sl_broadcast_at(&self->broadcast, i, &to); i++) {
            sl_packet *packet = output->host->packet(output, sl_nanos_of(at, output->rate), 0);
            if (!packet)
                return;
            packet->to.v4 = to;
            sl_artnet_write_timecode(&packet->bytes,
                                     sl_timecode_of(frame + self->coder.offset, rate), rate);
        }
    }
}

static void poll_output(sl_output *output)
{
    sl_broadcast_follow(&((timecode *)output->state)->broadcast);
}

static void close_timecode(sl_output *output)
{
    sl_broadcast_close(&((timecode *)output->state)->broadcast);
}

const sl_driver sl_artnet_timecode_driver = {
    .name = "artnet-timecode",
    .summary = "the position as Art-Net timecode",
    .example = "artnet-timecode:iface=eth1,fps=25,offset=01:00:00:00",
    .always = true,
    .options = options,
    .state_size = sizeof(timecode),
    .open = open_timecode,
    .prepare = prepare,
    .process = process,
    .poll = poll_output,
    .close = close_timecode,
};
