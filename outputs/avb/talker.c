#include "outputs/avb/talker.h"

#include "base/text.h"
#include "formats/wire/maap.h"
#include "system/avb/ether.h"

#define UDP_MAX_LATE (50 * SL_MILLISECOND) /* its listeners buffer for themselves */
#define LAUNCH_AHEAD (500 * SL_MICROSECOND)
#define BUILT_AHEAD (30 * SL_MILLISECOND)

enum { TXTIME_AUTO, TXTIME_ON, TXTIME_OFF };
enum { RESERVE_ON, RESERVE_OFF, RESERVE_READY };
enum { IP_AND_UDP_HEADERS = 48, LARGEST_ON_THE_WIRE = 1542, UNSTATED = -1 };

static bool parse_destination(const char *text, void *value, sl_error *err)
{
    return strcmp(text, "maap") == 0 || (sl_parse_octets(text, 6, value) && *(uint64_t *)value) ||
           sl_fail(err, "'%s' is not maap, or an Ethernet address such as 91:e0:f0:00:fe:00", text);
}

static bool parse_preferred(const char *text, void *value, sl_error *err)
{
    return (sl_parse_octets(text, 6, value) &&
            *(uint64_t *)value - SL_MAAP_POOL < SL_MAAP_POOL_SIZE) ||
           sl_fail(err, "'%s' is not from 91:e0:f0:00:00:00 to 91:e0:f0:00:fd:ff", text);
}

static bool parse_number(const char *text, void *value, sl_error *err)
{
    *(int64_t *)value = UNSTATED;
    return strcmp(text, "auto") == 0 || sl_parse_int(text, 0, UINT16_MAX, value, err);
}

static bool parse_vlan(const char *text, void *value, sl_error *err)
{
    *(int64_t *)value = SL_DOMAIN_VLAN;
    return strcmp(text, "auto") == 0 || sl_parse_int(text, 0, 4094, value, err);
}

const sl_option sl_talker_options[] = {
    {"iface", "NAME", "send Ethernet frames through this interface", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_talker, route.iface)},
    {"to", "ADDR+ADDR", "send over UDP to these listeners, each with an optional :PORT", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_talker, route.to)},
    {"class", "a|b", "packets leave 2 ms or 50 ms before their time", "a", SL_OPTION_CHOICE,
     .offset = offsetof(sl_talker, class)},
    {"stream", "N|auto", "the last 16 bits of the stream ID; auto counts the outputs", "auto",
     SL_OPTION_PARSED, offsetof(sl_talker, number), .parse = parse_number},
    {"dest", "MAC|maap", "the stream's Ethernet address; maap claims a free one", "maap",
     SL_OPTION_PARSED, offsetof(sl_talker, destination), .parse = parse_destination},
    {"prefer", "MAC", "the address that MAAP tries first", NULL, SL_OPTION_PARSED,
     offsetof(sl_talker, preferred), .parse = parse_preferred},
    {"vlan", "N|auto", "the stream's VLAN; auto is the switch's choice, or 2", "auto",
     SL_OPTION_PARSED, offsetof(sl_talker, vlan), .parse = parse_vlan},
    {"reserve", "on|off|ready",
     "reserve bandwidth with MSRP; ready also waits for a ready listener", "on", SL_OPTION_CHOICE,
     .offset = offsetof(sl_talker, reserve)},
    {"txtime", "auto|on|off", "let the interface launch packets; auto does if it has an etf queue",
     "auto", SL_OPTION_CHOICE, .offset = offsetof(sl_talker, txtime)},
    {0},
};

size_t sl_talker_room(const sl_talker *talker)
{
    return SL_LARGEST_PAYLOAD - (talker->route.to ? IP_AND_UDP_HEADERS + SL_AVTP_UDP_HEADER : 0U);
}

static void fill_caps(sl_output *output, const sl_stream_shape *shape)
{
    sl_talker *talker = output->state;
    sl_avb_class class = sl_avb_class_of(talker->class);
    bool launches = !output->dry && talker->route.iface &&
                    (talker->txtime == TXTIME_AUTO ? sl_ether_can_launch(talker->route.iface)
                                                   : talker->txtime == TXTIME_ON);
    talker->route.launch_ahead.ns = launches ? LAUNCH_AHEAD : 0;
    /* Packets are evenly spaced, and as early as the one with the latest stamp may be. */
    talker->lead.ns = class.transit.ns + class.uncertainty.ns - shape->latest_stamp.ns +
                      talker->route.launch_ahead.ns;
    int64_t max_late =
        sl_max(talker->lead.ns + shape->latest_stamp.ns, talker->route.to ? UDP_MAX_LATE : 0);
    output->caps = (sl_output_caps){
        .lookahead = {sl_samples_of(SL_NANOS(talker->lead.ns + shape->span.ns), output->rate).n +
                      2},
        .early = talker->lead,
        .max_late = {max_late},
        .transit = class.transit,
        .tells_time = shape->largest.format == SL_AVTP_CRF,
        .tail = {sl_samples_of(shape->span, output->rate).n + 1},
        .packets = (size_t)((talker->lead.ns + BUILT_AHEAD) / shape->span.ns),
        .packet_size = SL_SMALLEST_FRAME +
                       (output->open_ended ? SL_LARGEST_PAYLOAD : sl_avtp_size(&shape->largest)),
    };
}

/* The figures are those of tc-cbs(8). */
static void log_shaping(const sl_output *output, size_t largest_frame)
{
    const sl_talker *talker = output->state;
    int64_t wire = sl_avb_wire_size(largest_frame);
    int64_t idle = wire * 8 * SL_MILLISECOND / sl_avb_class_of(talker->class).interval.ns;
    int64_t speed = sl_ether_speed(talker->route.iface);
    int64_t link = 1000 * (speed ? speed : 1000);
    sl_note(
        output->log,
        "%s: it takes %lld kbit/s; at %lld Mbit/s, shape it with cbs idleslope %lld sendslope %lld "
        "hicredit %lld locredit %lld",
        output->name, (long long)idle, (long long)link / 1000, (long long)idle,
        (long long)(idle - link), (long long)sl_scale_ceil(LARGEST_ON_THE_WIRE, idle, link),
        (long long)sl_scale_floor(wire, idle - link, link));
}

static bool reserve(sl_output *output, const sl_avtp_packet *largest, sl_error *err)
{
    sl_talker *talker = output->state;
    bool is_milan = largest->format == SL_AVTP_AAF || largest->format == SL_AVTP_CRF;
    sl_reserving setup = {
        .iface = talker->route.iface,
        .stream = talker->mac << 16 | (uint64_t)talker->number,
        .talks = true,
        .class = talker->class,
        .destination = talker->destination,
        .preferred = talker->preferred,
        .vlan = talker->vlan,
        /* Milan adds a byte, for a media clock that runs fast. */
        .largest_frame = sl_min_size(sl_avtp_size(largest) + is_milan, SL_LARGEST_PAYLOAD),
        .reserves = talker->reserve != RESERVE_OFF,
        .awaits_listener = talker->reserve == RESERVE_READY,
        .name = output->name,
        .log = output->log,
    };
    talker->reservation = sl_reservation_open(&setup, err);
    if (talker->reservation)
        log_shaping(output, setup.largest_frame);
    return talker->reservation != NULL;
}

bool sl_talker_open(sl_output *output, const sl_stream_shape *shape, sl_error *err)
{
    sl_talker *talker = output->state;
    sl_avb_class class = sl_avb_class_of(talker->class);
    if (talker->route.to && talker->reserve == RESERVE_READY)
        return sl_misuse(
            err, "reserve=ready needs Ethernet: UDP has no reservations; give iface= without to=");
    if (talker->destination && talker->preferred)
        return sl_misuse(err, "prefer= is for dest=maap; give one or the other");
    fill_caps(output, shape);
    talker->number = talker->number == UNSTATED ? shape->number : talker->number;
    if (talker->route.iface)
        sl_format(output->caps.stream, sizeof output->caps.stream, "stream %d on %s",
                  (int)talker->number, talker->route.iface);
    talker->route.port = SL_AVTP_PORT;
    talker->route.ethernet = true;
    talker->route.priority = class.priority;
    /* Without an interface there is no address to name the stream by, so make up a local one. */
    uint8_t mac[6] = {0x02};
    memcpy(mac + 1, output->id + 1, sizeof mac - 1);
    if (!output->host->connect(output, &talker->route, mac, err))
        return false;
    sl_cursor in = sl_cursor_over(mac, sizeof mac);
    talker->mac = sl_get_be(&in, sizeof mac);
    uint64_t address = talker->destination | talker->preferred;
    talker->permit = (address ? address : SL_MAAP_FIXED_POOL + (uint8_t)talker->number) << 16 |
                     (uint64_t) class.priority << 13 |
                     (uint64_t)(talker->vlan == SL_DOMAIN_VLAN ? SL_AVB_VLAN : talker->vlan);
    if (output->dry || shape->largest.frames == 0)
        return true;
    if (!output->has_ptp)
        sl_warn(output->log,
                "%s: there is no PTP time, so stamps follow the system clock and are marked "
                "uncertain; see "
                "showlock help clocks",
                output->name);
    return talker->route.to || reserve(output, &shape->largest, err);
}

sl_stamp sl_talker_stamp(sl_output *output, sl_nanos time)
{
    return output->host->stamp(output,
                               SL_NANOS(time.ns - sl_nanos_of(output->latency, output->rate).ns));
}

static uint64_t permit_of(const sl_talker *talker)
{
    return talker->reservation ? sl_reservation_permit(talker->reservation) : talker->permit;
}

sl_buffer *sl_talker_begin(sl_output *output, sl_avtp_packet *header, sl_nanos first,
                           sl_nanos stamped)
{
    sl_talker *talker = output->state;
    uint64_t permit = permit_of(talker);
    if (!permit)
        return NULL;
    uint32_t sequence = talker->sequence++;
    sl_packet *packet = output->host->packet(output, SL_NANOS(first.ns - talker->lead.ns), 0);
    if (!packet)
        return NULL;
    packet->window.ns = stamped.ns - output->caps.transit.ns - packet->due.ns;
    sl_stamp stamp = sl_talker_stamp(output, stamped);
    header->stream = talker->mac << 16 | (uint64_t)talker->number;
    header->sequence = (uint8_t)sequence;
    header->restarted = stamp.restarts & 1;
    header->uncertain = stamp.uncertain;
    header->stamp = (uint64_t)stamp.time.ns;
    if (talker->route.to)
        sl_put_be(&packet->bytes, sequence, SL_AVTP_UDP_HEADER);
    else
        sl_ethernet_write(
            &packet->bytes,
            &(sl_ethernet){permit >> 16, talker->mac, SL_AVTP_ETHERTYPE, true, (uint16_t)permit});
    sl_avtp_write(&packet->bytes, header);
    return &packet->bytes;
}

void sl_talker_end(const sl_talker *talker, sl_buffer *out)
{
    if (!talker->route.to)
        sl_ethernet_pad(out);
}

void sl_talker_skip(sl_output *output, int64_t packets)
{
    sl_talker *talker = output->state;
    if (!permit_of(talker))
        return;
    talker->sequence += (uint32_t)packets;
    output->skipped += packets;
}

void sl_talker_wait(sl_output *output)
{
    const sl_talker *talker = output->state;
    if (talker->reservation)
        sl_reservation_wait(talker->reservation);
}

void sl_talker_poll(sl_output *output)
{
    const sl_talker *talker = output->state;
    if (talker->reservation)
        output->host->health(output, sl_reservation_fault(talker->reservation));
}

void sl_talker_close(sl_output *output)
{
    const sl_talker *talker = output->state;
    sl_reservation_close(talker->reservation);
}
