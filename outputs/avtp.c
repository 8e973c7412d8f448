/* The AVTP (IEEE 1722) output: one class A stream of AM824 audio, programme and then sync. */
#include "formats/wire/avtp.h"
#include "base/text.h"
#include "outputs/mixer.h"

enum {
    TRANSIT_US = 2000,
    UDP_PATIENCE_MS = 50, /* its listeners buffer for themselves */
    CLASS_A_PRIORITY = 3,
    MOST_BLOCKS = 12,
    LARGEST_PAYLOAD = 1500 - 28 - 4,
    SMALLEST_FRAME = 60,
    WAITING_PACKETS = 256,
};

typedef struct {
    sl_route route;
    int format;
    bool sync;
    int64_t stream, vlan;
    uint8_t destination[6], mac[6];
    bool ethernet;
    sl_mixer mixer;
    size_t blocks, filled;
    sl_samples expected;
    int32_t samples[MOST_BLOCKS * (SL_MOST_CHANNELS + 1)];
    uint32_t sequence;
} avtp;

static bool parse_mac(const char *text, void *value, sl_error *err)
{
    char digits[32];
    sl_format(digits, sizeof digits, "%s", text);
    for (char *colon = digits; (colon = strchr(colon, ':'));)
        *colon = '-';
    return sl_parse_hex(digits, value, 6) || sl_fail(err, "'%s' is not an Ethernet address", text);
}

static const sl_option options[] = {
    {"iface", "NAME", "send Ethernet frames through this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(avtp, route.iface)},
    {"to", "ADDR+ADDR", "send over UDP to these listeners, each with an optional :PORT", NULL,
     SL_OPTION_TEXT, .offset = offsetof(avtp, route.to)},
    {"format", "am824", "how samples are packed", "am824", SL_OPTION_CHOICE,
     .offset = offsetof(avtp, format)},
    {"sync", "on|off", "add the sync signal as the last channel", "on", SL_OPTION_BOOL,
     .offset = offsetof(avtp, sync)},
    {"stream", "N", "the last 16 bits of the stream ID", "0", SL_OPTION_INT, offsetof(avtp, stream),
     .high = UINT16_MAX},
    {"dest", "MAC", "the stream's Ethernet address", "91:e0:f0:00:fe:00", SL_OPTION_PARSED,
     offsetof(avtp, destination), .parse = parse_mac},
    {"vlan", "N", "the stream's VLAN", "2", SL_OPTION_INT, offsetof(avtp, vlan), .high = 4094},
    {0},
};

static bool open_avtp(sl_output *output, sl_error *err)
{
    avtp *self = output->state;
    size_t programme = sl_programme_channels(output->selection);
    self->mixer = (sl_mixer){.channels = programme + self->sync,
                             .programme = programme,
                             .sync = self->sync ? (int)programme : SL_NO_SYNC};
    self->blocks = (size_t)output->rate / SL_AVTP_PACKETS_A_SECOND;
    self->ethernet = !self->route.to;
    size_t most = (LARGEST_PAYLOAD - SL_AM824_HEADER) / (4 * self->blocks);
    if (self->mixer.channels > most)
        return sl_fail(err,
                       "%zu channels do not fit one stream, which holds %zu at this rate; "
                       "choose fewer with tracks=",
                       self->mixer.channels, most);
    output->plan = (sl_plan){
        .lookahead = {sl_output_millis(output, TRANSIT_US / 1000).n + (int64_t)self->blocks},
        .early = {TRANSIT_US * SL_MICROSECOND},
        .patience = {self->ethernet ? TRANSIT_US * SL_MICROSECOND
                                    : UDP_PATIENCE_MS * SL_MILLISECOND},
        .tail = {(int64_t)self->blocks},
        .packets = WAITING_PACKETS,
        .packet_size = SMALLEST_FRAME + SL_AM824_HEADER + 4 * self->blocks * self->mixer.channels,
        .idle = self->mixer.channels == 0,
    };
    /* Over UDP there is no Ethernet address to name the stream by: make up a local one. */
    memcpy(self->mac, output->id, sizeof self->mac);
    self->mac[0] = 0x02;
    self->route.port = SL_AVTP_PORT;
    self->route.ethernet = true;
    if (!sl_mixer_init(&self->mixer, output, err) ||
        !output->host->connect(output, &self->route, self->mac, err))
        return false;
    if (!output->dry)
        sl_warn(output->log,
                "%s: there is no PTP time, so stamps follow the system clock and are "
                "marked uncertain",
                output->name);
    return true;
}

static void send_blocks(sl_output *output, sl_samples first)
{
    avtp *self = output->state;
    sl_nanos due = {sl_nanos_of(first, output->rate).ns - TRANSIT_US * SL_MICROSECOND};
    sl_packet *packet = output->host->packet(output, due, 0);
    if (!packet)
        return;
    sl_cursor mac = sl_cursor_over(self->mac, sizeof self->mac);
    sl_am824 header = {
        .stream = sl_get_be(&mac, sizeof self->mac) << 16 | (uint64_t)self->stream,
        .uncertain = !output->dry,
        .rate = output->rate,
        .channels = self->mixer.channels,
        .blocks = self->blocks,
        .first_block = (uint8_t)sl_mod(first.n, 256),
    };
    size_t stamped = sl_am824_stamped_block(header.first_block, output->rate);
    sl_samples presented = {first.n + (int64_t)stamped - output->latency.n};
    header.stamped = stamped < self->blocks;
    header.stamp = (uint32_t)(output->epoch.ns + sl_nanos_of(presented, output->rate).ns);

    sl_buffer *out = &packet->bytes;
    if (self->ethernet)
        sl_avtp_write_ethernet(out, self->destination, self->mac, CLASS_A_PRIORITY,
                               (unsigned)self->vlan);
    else
        sl_put_zeros(out, 4); /* the encapsulation's sequence number */
    sl_am824_write(out, &header, self->samples);
    if (self->ethernet && out->size < SMALLEST_FRAME)
        sl_put_zeros(out, SMALLEST_FRAME - out->size);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    avtp *self = output->state;
    size_t channels = self->mixer.channels;
    sl_mixer_run(&self->mixer, output, cycle);
    if (cycle->start.n != self->expected.n)
        self->filled = 0;
    self->expected = cycle->end;
    for (int64_t run = cycle->start.n; run < cycle->end.n; run++) {
        /* Packets start on whole multiples of the count, so that players in step agree on them. */
        if (self->filled == 0 && sl_mod(run, (int64_t)self->blocks) != 0)
            continue;
        memcpy(self->samples + self->filled++ * channels,
               self->mixer.samples + (size_t)(run - cycle->start.n) * channels,
               channels * sizeof *self->samples);
        if (self->filled == self->blocks) {
            send_blocks(output, SL_SAMPLES(run + 1 - (int64_t)self->blocks));
            self->filled = 0;
        }
    }
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    avtp *self = output->state;
    if (!self->ethernet)
        sl_patch_be(&packet->bytes, 0, self->sequence, 4);
    sl_avtp_set_sequence(&packet->bytes, self->ethernet ? SL_AVTP_ETHERNET_HEADER : 4,
                         (uint8_t)self->sequence++);
}

static void close_avtp(sl_output *output)
{
    avtp *self = output->state;
    sl_mixer_free(&self->mixer);
}

const sl_driver sl_avtp_driver = {
    .version = SL_OUTPUT_VERSION,
    .name = "avtp",
    .summary = "sound and the sync signal as an AVTP (IEEE 1722) stream",
    .example = "avtp:iface=eth2",
    .kinds = SL_KIND_BIT(SL_KIND_AUDIO),
    .always = true,
    .options = options,
    .state_size = sizeof(avtp),
    .open = open_avtp,
    .process = process,
    .sending = sending,
    .close = close_avtp,
};
