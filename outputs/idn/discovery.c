#include "outputs/idn/discovery.h"

#include "formats/wire/idn.h"
#include "outputs/output.h"

static void aim_at_everyone(sl_idn_discovery *scan)
{
    scan->target_count = 0;
    while (sl_broadcast_at(&scan->everyone, (size_t)scan->target_count,
                           &scan->targets[scan->target_count]))
        scan->target_count++;
}

bool sl_idn_discovery_open(sl_idn_discovery *scan, const char *to, const char *iface, uint8_t group,
                           sl_error *err)
{
    scan->group = group;
    scan->target_count =
        to ? sl_route_destinations(&(sl_route){to, iface, .port = SL_IDN_PORT}, scan->targets, err)
           : 1;
    if (scan->target_count <= 0 ||
        (!to && !sl_broadcast_open(&scan->everyone, iface, SL_IDN_PORT, err)))
        return false;
    if (!to)
        aim_at_everyone(scan);
    return sl_udp_open(&scan->udp, &(sl_address){.family = scan->targets[0].family}, iface, err);
}

void sl_idn_discovery_close(sl_idn_discovery *scan)
{
    sl_udp_close(&scan->udp);
    sl_broadcast_close(&scan->everyone);
}

static void ask(const sl_idn_discovery *scan, uint8_t command, const sl_address *to)
{
    uint8_t bytes[4];
    sl_buffer out = sl_buffer_over(bytes, sizeof bytes);
    sl_idn_write_hello(&out, (sl_idn_hello){command, scan->group, (uint16_t)scan->round});
    sl_udp_send(scan->udp.fd, to, sl_buffer_cursor(&out));
}

void sl_idn_discovery_ask(sl_idn_discovery *scan)
{
    scan->round++;
    sl_udp_follow(&scan->udp);
    if (sl_broadcast_follow(&scan->everyone))
        aim_at_everyone(scan);
    for (int i = 0; i < scan->target_count; i++)
        ask(scan, SL_IDN_SCAN, &scan->targets[i]);
}

/* A unit with several addresses keeps the first, as long as that answers. */
static void take_unit(sl_idn_discovery *scan, const sl_idn_unit *unit, const sl_address *from)
{
    for (sl_idn_found *other = scan->units; other < scan->units + scan->count; other++)
        if (sl_address_equal(&other->address, from) &&
            memcmp(other->unit.id, unit->id, sizeof unit->id) != 0)
            other->heard = -SL_NEVER; /* it is no longer there */
    sl_idn_found *found = scan->units;
    while (found < scan->units + scan->count &&
           memcmp(found->unit.id, unit->id, sizeof unit->id) != 0)
        found++;
    if (found == scan->units + SL_IDN_MOST_UNITS)
        return;
    if (found == scan->units + scan->count) {
        *found = (sl_idn_found){*unit, .address = *from};
        scan->count++;
    } else if (!sl_address_equal(&found->address, from) && scan->round - found->heard < 3) {
        return;
    }
    found->address = *from;
    found->heard = scan->round;
    found->unit.status = unit->status;
    memcpy(found->unit.name, unit->name, sizeof unit->name);
    ask(scan, SL_IDN_MAP_REQUEST,
        from); /* an adapter numbers its services anew as DACs come and go */
}

void sl_idn_discovery_listen(sl_idn_discovery *scan)
{
    uint8_t bytes[8192];
    sl_datagram datagram;
    for (int i = 0; i < SL_POLL_DATAGRAMS &&
                    sl_udp_receive(scan->udp.fd, bytes, sizeof bytes, &datagram, NULL);
         i++) {
        uint8_t command = sl_idn_read_hello(&datagram.bytes).command;
        sl_idn_unit unit = {0};
        if (command == (SL_IDN_SCAN | SL_IDN_REPLY) &&
            sl_idn_read_scan_reply(datagram.bytes, &unit))
            take_unit(scan, &unit, &datagram.from);
        for (size_t u = 0; command == (SL_IDN_MAP_REQUEST | SL_IDN_REPLY) && u < scan->count; u++)
            if (sl_address_equal(&scan->units[u].address, &datagram.from))
                sl_idn_read_service_map(datagram.bytes, &scan->units[u].unit);
    }
}

const char *sl_idn_fault(uint8_t status)
{
    if (status & SL_IDN_MALFUNCTION)
        return "the projector reports a malfunction";
    if (status & SL_IDN_OFFLINE)
        return "the projector is offline: starting, too hot, or stopped";
    return status & SL_IDN_EXCLUDED ? "the projector does not let this client group in" : NULL;
}
