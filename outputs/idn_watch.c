#include "outputs/idn_watch.h"

#include <strings.h>

#include "base/text.h"
#include "formats/wire/idn.h"

#define ACK_EVERY (500 * SL_MILLISECOND)

/* The first two are in calls of service(). */
enum { SCAN_EVERY = 10, REFUSAL_HOLDS = 30, ROUNDS_MISSED = 4, NOT_ROUTED = 0x0010, BUSY = 0x0020 };

const sl_option sl_idn_watch_options[] = {
    {"to", "ADDR", "the projector or adapter, with an optional :PORT", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_idn_watch, route.to)},
    {"unit", "NAME|ID", "the projector by its name, its service's name or its unit ID", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_idn_watch, unit)},
    {"iface", "NAME", "the interface on which to look for it", NULL, SL_OPTION_TEXT,
     .offset = offsetof(sl_idn_watch, route.iface)},
    {"group", "0-15", "the client group", "0", SL_OPTION_INT, offsetof(sl_idn_watch, group),
     .high = 15},
    {"watch", "on|off", "ask the projector how it is, and report its link", "on", SL_OPTION_BOOL,
     .offset = offsetof(sl_idn_watch, watch)},
    {0},
};

bool sl_idn_watch_open(sl_idn_watch *watch, sl_output *output, sl_error *err)
{
    sl_route *route = &watch->route;
    if (!output->dry && !route->to && !(watch->unit && route->iface))
        return sl_misuse(err, "name the projector with to=ADDR, or with unit=NAME and iface=NAME");
    watch->ack_asked.ns = -SL_NEVER;
    watch->watch = (watch->watch || watch->unit) && !output->dry;
    route->port = SL_IDN_PORT;
    route->steered = watch->unit && !output->dry;
    if (watch->watch &&
        !sl_idn_scan_open(&watch->scan, route->to, route->iface, (uint8_t)watch->group, err))
        return false;
    route->to = route->to ? route->to : "127.0.0.1";
    return output->host->connect(output, route, NULL, err);
}

void sl_idn_watch_close(sl_idn_watch *watch)
{
    sl_idn_scan_close(&watch->scan);
}

/* Dashes, colons and the like in an ID are for people. */
static bool is_id(const char *text, const sl_idn_unit *unit)
{
    sl_idn_id_label label = sl_idn_id_text(unit);
    const char *id = label.text;
    for (;; text++, id++) {
        text += strspn(text, "-:.");
        id += *id == '-';
        if (!*text || strncasecmp(text, id, 1) != 0)
            return !*text && !*id;
    }
}

/* -1 if this is not the unit; otherwise the service that was named, or 0. */
static int match(const char *wanted, const sl_idn_unit *unit)
{
    if (!wanted || strcasecmp(wanted, unit->name) == 0 || is_id(wanted, unit))
        return 0;
    for (size_t i = 0; i < unit->service_count; i++)
        if (strcasecmp(wanted, unit->services[i].name) == 0)
            return unit->services[i].id;
    return -1;
}

static void read_acknowledgements(sl_idn_watch *watch, const sl_output *output)
{
    uint8_t bytes[64];
    sl_datagram datagram;
    int fd = -1;
    for (size_t link = 0; (fd = output->host->socket(output, link)) >= 0; link++) {
        for (int i = 0;
             i < SL_SERVICE_DATAGRAMS && sl_udp_receive(fd, bytes, sizeof bytes, &datagram, NULL);
             i++) {
            if (sl_idn_read_hello(&datagram.bytes).command != SL_IDN_ACK)
                continue;
            uint64_t result = sl_get_be(&datagram.bytes, 2) & 0xFF;
            uint64_t events = sl_get_be(&datagram.bytes, 4) & 0xFFFF;
            if (result == SL_IDN_ACK_OCCUPIED || events & BUSY)
                watch->refusal = "the projector is taken by another sender";
            else if (result == SL_IDN_ACK_EXCLUDED)
                watch->refusal = sl_idn_trouble(SL_IDN_EXCLUDED);
            else if (result || events & NOT_ROUTED)
                watch->refusal = "the projector does not take this service or mode";
            else
                continue;
            watch->refused_at = watch->calls;
        }
    }
}

static uint64_t place_of(const sl_address *address, int service)
{
    sl_cursor bytes = sl_cursor_over(address->bytes, 4);
    return sl_get_be(&bytes, 4) << 24 | (uint64_t)address->port << 8 | (uint64_t)service;
}

/* Masks are for one room. Darkness is sent for a while first, or a projector in frame mode would
 * scan on. */
static const char *doubt(sl_idn_watch *watch, const char *why)
{
    if (!atomic_exchange(&watch->doubtful, true))
        watch->doubted_at = watch->calls;
    if (watch->calls - watch->doubted_at > SCAN_EVERY)
        watch->place = 0;
    return why;
}

static const char *look_for_unit(sl_idn_watch *watch)
{
    const sl_idn_scan *scan = &watch->scan;
    const sl_idn_found *chosen = NULL;
    int matches = 0;
    bool usurped = false;
    for (const sl_idn_found *found = scan->units; found < scan->units + scan->count; found++) {
        if (scan->round - found->heard > ROUNDS_MISSED)
            continue;
        if (match(watch->unit, &found->unit) < 0)
            usurped |= place_of(&found->address, (uint8_t)watch->place) == watch->place;
        else if (++matches == 1 || !sl_idn_trouble(chosen->unit.status))
            chosen = found;
    }
    watch->answers = matches == scan->target_count || (watch->unit && matches);
    if (watch->unit && matches > 1)
        return doubt(watch, "more than one projector has that name; use its unit ID");
    if (usurped && !chosen)
        return doubt(watch, "another unit has taken the projector's address");
    if (!chosen || !watch->answers) {
        if (scan->round <= ROUNDS_MISSED)
            return NULL;
        return watch->unit && !watch->place
                   ? "no projector of that name answers"
                   : "the projector does not answer; for one that never does, add watch=off";
    }
    int service = watch->fixed_service ? 0 : match(watch->unit, &chosen->unit);
    if (service && watch->services > 1)
        return doubt(watch,
                     "that is the name of one service, and this output needs several; add tracks=");
    watch->place = place_of(&chosen->address, service);
    watch->doubtful = false;
    return sl_idn_trouble(chosen->unit.status);
}

void sl_idn_watch_service(sl_idn_watch *watch, sl_output *output)
{
    if (!watch->watch)
        return;
    if (watch->calls++ % SCAN_EVERY == 0)
        sl_idn_scan_ask(&watch->scan);
    sl_idn_scan_listen(&watch->scan);
    read_acknowledgements(watch, output);
    const char *trouble = look_for_unit(watch);
    if (!trouble && watch->calls - watch->refused_at < REFUSAL_HOLDS)
        trouble = watch->refusal;
    output->host->health(output, trouble);
}

bool sl_idn_watch_sending(sl_idn_watch *watch, sl_packet *packet)
{
    bool sure = !watch->doubtful; /* read first: it is cleared after `place` is set */
    uint64_t place = watch->place;
    if ((uint8_t)place)
        sl_idn_set_service(&packet->bytes, (uint8_t)place);
    sl_idn_set_sequence(&packet->bytes, watch->sequence++);
    if (watch->route.steered) {
        packet->skip = place ? 0 : UINT64_MAX;
        packet->to.v4 = (sl_address){SL_IPV4, .port = (uint16_t)(place >> 8)};
        sl_buffer address = sl_buffer_over(packet->to.v4.bytes, 4);
        sl_put_be(&address, place >> 24, 4);
    }
    if (watch->answers && packet->due.ns - watch->ack_asked.ns >= ACK_EVERY && !packet->vital) {
        watch->ack_asked = packet->due;
        packet->bytes.data[0] |= SL_IDN_WANTS_ACK;
    }
    return sure;
}
