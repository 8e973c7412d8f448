#include "formats/listen/frames.h"

#include <pcap/dlt.h>
#include <stdlib.h>

#include "formats/wire/artnet.h"
#include "formats/wire/avtp.h"
#include "formats/wire/sacn.h"

#define FRAGMENT_LIFE (2 * SL_SECOND)

enum {
    UDP = 17,
    FRAGMENT_HEADER = 44,
    IPV4 = 0x0800,
    IPV6 = 0x86DD,
    AT_ONCE = 16,
    LARGEST = 65536,
    UNIT = 8
};

struct sl_reassembly {
    bool used;
    sl_address from, to;
    uint32_t id;
    sl_nanos since;
    size_t size; /* the size is 0 until the last fragment comes */
    uint8_t had[LARGEST / UNIT];
    uint8_t bytes[LARGEST];
};

typedef struct {
    uint32_t id;
    size_t offset;
    bool more;
} fragment;

bool sl_frames_know(int link_type)
{
    static const int known[] = {DLT_EN10MB, DLT_NULL, DLT_LOOP,      DLT_RAW,
                                DLT_IPV4,   DLT_IPV6, DLT_LINUX_SLL, DLT_LINUX_SLL2};
    for (size_t i = 0; i < SL_COUNT(known); i++)
        if (known[i] == link_type)
            return true;
    return false;
}

/* Returns the EtherType of what follows. A link that carries only IP gives IPV4 for either version.
 */
static uint64_t skip_link_header(int link_type, sl_cursor *in)
{
    if (link_type != DLT_EN10MB && link_type != DLT_LINUX_SLL && link_type != DLT_LINUX_SLL2) {
        sl_take(in, link_type == DLT_NULL || link_type == DLT_LOOP ? 4 : 0);
        return IPV4;
    }
    if (link_type != DLT_LINUX_SLL2)
        sl_take(in, link_type == DLT_EN10MB ? 12 : 14);
    uint64_t type = sl_get_be(in, 2);
    sl_take(in, link_type == DLT_LINUX_SLL2 ? 18 : 0);
    while (type == 0x8100 || type == 0x88A8 || type == 0x9100)
        type = sl_get_be(in, 4) & 0xFFFF;
    return type;
}

static void get_addresses(sl_cursor *in, sl_family family, sl_datagram *datagram)
{
    datagram->from = datagram->to = (sl_address){.family = family};
    sl_get(in, datagram->from.bytes, family == SL_IPV4 ? 4 : 16);
    sl_get(in, datagram->to.bytes, family == SL_IPV4 ? 4 : 16);
}

/* Keeps `size` bytes of `in`. If there are fewer, it fails, but keeps those that are there. */
static void narrow(sl_cursor *in, size_t size)
{
    bool failed = in->failed || size > in->left;
    *in = sl_take(in, sl_min_size(size, in->left));
    in->failed = failed;
}

/* Each leaves in `in` what the IP packet carries, and says whether that is UDP. */
static bool read_ipv4(sl_cursor *in, sl_datagram *datagram, fragment *part)
{
    size_t header = (size_t)4 * (sl_get_be(in, 2) >> 8 & 0xF);
    size_t size = sl_get_be(in, 2);
    part->id = (uint32_t)sl_get_be(in, 2);
    uint64_t place = sl_get_be(in, 2);
    part->offset = UNIT * (place & 0x1FFF);
    part->more = place & 0x2000;
    bool udp = (sl_get_be(in, 4) >> 16 & 0xFF) == UDP;
    get_addresses(in, SL_IPV4, datagram);
    sl_take(in, header - 20);
    narrow(in, size - header);
    return udp;
}

static bool read_ipv6(sl_cursor *in, sl_datagram *datagram, fragment *part)
{
    sl_take(in, 4);
    size_t size = sl_get_be(in, 2);
    uint64_t next = sl_get_be(in, 2) >> 8;
    get_addresses(in, SL_IPV6, datagram);
    narrow(in, size);
    while (!in->failed && (next == 0 || next == 43 || next == 60 || next == FRAGMENT_HEADER)) {
        bool fragmented = next == FRAGMENT_HEADER;
        next = sl_get_u8(in);
        size_t more_units = sl_get_u8(in);
        sl_cursor rest = sl_take(in, 6 + (fragmented ? 0 : UNIT * more_units));
        uint64_t place = sl_get_be(&rest, 2);
        if (fragmented)
            *part = (fragment){(uint32_t)sl_get_be(&rest, 4), place & 0xFFF8, place & 1};
    }
    return next == UDP;
}

static sl_reassembly *reassembly_for(sl_frames *frames, const sl_datagram *datagram, uint32_t id)
{
    if (!frames->pending && !(frames->pending = calloc(AT_ONCE, sizeof *frames->pending)))
        return NULL;
    sl_reassembly *spare = frames->pending;
    for (sl_reassembly *at = frames->pending; at < frames->pending + AT_ONCE; at++) {
        at->used &= datagram->time.ns - at->since.ns < FRAGMENT_LIFE;
        if (at->used && at->id == id && sl_address_equal(&at->from, &datagram->from) &&
            sl_address_equal(&at->to, &datagram->to))
            return at;
        if (spare->used && (!at->used || at->since.ns < spare->since.ns))
            spare = at;
    }
    spare->used = true;
    spare->from = datagram->from;
    spare->to = datagram->to;
    spare->id = id;
    spare->since = datagram->time;
    spare->size = 0;
    memset(spare->had, 0, sizeof spare->had);
    return spare;
}

static bool join(sl_frames *frames, const sl_datagram *datagram, fragment part, sl_cursor *in)
{
    size_t end = part.offset + in->left;
    sl_reassembly *whole = end <= LARGEST && !(part.more && in->left % UNIT)
                               ? reassembly_for(frames, datagram, part.id)
                               : NULL;
    if (!whole)
        return false;
    sl_get(in, whole->bytes + part.offset, in->left);
    memset(whole->had + part.offset / UNIT, 1, (end + UNIT - 1) / UNIT - part.offset / UNIT);
    whole->size = part.more ? whole->size : end;
    whole->used = whole->size == 0 || memchr(whole->had, 0, (whole->size + UNIT - 1) / UNIT);
    *in = sl_cursor_over(whole->bytes, whole->size);
    return !whole->used;
}

sl_protocol sl_frames_protocol(const sl_datagram *datagram)
{
    sl_protocol protocol = sl_protocol_of(datagram);
    if (protocol != SL_PROTOCOLS)
        return protocol;
    if (datagram->to.port == SL_SACN_PORT)
        return SL_SACN;
    return datagram->to.port == SL_ARTNET_PORT ? SL_ARTNET : SL_PROTOCOLS;
}

int64_t sl_frames_cut_short(const sl_frames *frames)
{
    int64_t sum = 0;
    for (size_t i = 0; i < SL_COUNT(frames->cut_short); i++)
        sum += frames->cut_short[i];
    return sum;
}

/* Other traffic may be cut as it likes. Of a datagram in fragments, the first stands for all. */
static void count_cut(sl_frames *frames, sl_cursor rest, fragment part, sl_datagram *datagram)
{
    rest = sl_cursor_over(rest.at, rest.left);
    datagram->to.port = (uint16_t)sl_get_be(&rest, 4);
    bool has_port = !rest.failed;
    sl_take(&rest, 4);
    datagram->bytes = rest;
    sl_protocol protocol = has_port ? sl_frames_protocol(datagram) : SL_PROTOCOLS;
    frames->cut_short[protocol] += !part.offset && (!has_port || protocol != SL_PROTOCOLS);
}

bool sl_frames_take(sl_frames *frames, int link_type, sl_cursor frame, sl_datagram *datagram)
{
    fragment part = {0};
    uint64_t type = skip_link_header(link_type, &frame);
    if (type == SL_AVTP_ETHERTYPE) {
        datagram->from = datagram->to = (sl_address){SL_ETHERNET, .port = SL_AVTP_ETHERTYPE};
        datagram->bytes = frame;
        return true;
    }
    bool is_ip = type == IPV4 || type == IPV6;
    sl_cursor peek = frame;
    unsigned version = is_ip ? sl_get_u8(&peek) >> 4U : 0;
    if ((version != 4 && version != 6) ||
        !(version == 4 ? read_ipv4 : read_ipv6)(&frame, datagram, &part))
        return false;
    if (frame.failed)
        count_cut(frames, frame, part, datagram);
    if (frame.failed || ((part.offset || part.more) && !join(frames, datagram, part, &frame)))
        return false;
    datagram->from.port = (uint16_t)sl_get_be(&frame, 2);
    datagram->to.port = (uint16_t)sl_get_be(&frame, 2);
    size_t length = sl_get_be(&frame, 4) >> 16;
    datagram->bytes = sl_take(&frame, length - 8);
    return !frame.failed;
}

void sl_frames_free(sl_frames *frames)
{
    free(frames->pending);
    *frames = (sl_frames){0};
}
