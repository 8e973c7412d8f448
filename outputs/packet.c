#include "outputs/packet.h"

#include "base/text.h"

static bool read_destination(const sl_route *route, char *text, sl_address *address, sl_error *err)
{
    if (!sl_address_parse(sl_trim(text), route->port, address, err)) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "to");
    }
    return route->iface || !sl_address_is_multicast(address) ||
           sl_misuse(err, "to: %s is a multicast address, which needs an interface; add iface=NAME",
                     text);
}

const sl_address *sl_packet_address(const sl_packet *packet, const sl_address *destination,
                                    size_t index)
{
    if (packet->skip >> index & 1)
        return NULL;
    if (destination->port || destination->family == SL_ETHERNET)
        return destination;
    return destination->family == SL_IPV4 ? &packet->to.v4 : &packet->to.v6;
}

int sl_route_destinations(const sl_route *route, sl_address destinations[SL_MOST_DESTINATIONS],
                          sl_error *err)
{
    int count = 0;
    for (; (size_t)count < route->own_count; count++)
        destinations[count] = route->own[count];
    if (route->steered || (!route->to && (route->iface || count == 0))) {
        if (route->ethernet || route->ip != SL_IP_6)
            destinations[count++] = (sl_address){.family = route->ethernet ? SL_ETHERNET : SL_IPV4};
        if (route->ip != SL_IP_4)
            destinations[count++] = (sl_address){.family = SL_IPV6};
        return count;
    }
    for (const char *at = route->to; at && *at; at += *at != '\0') {
        char text[128];
        size_t length = strcspn(at, "+,");
        sl_format(text, sizeof text, "%.*s", (int)length, at);
        at += length;
        if (count == SL_MOST_DESTINATIONS) {
            sl_misuse(err, "to: one output takes %d addresses; add another", SL_MOST_DESTINATIONS);
            return -1;
        }
        if (!read_destination(route, text, &destinations[count++], err))
            return -1;
    }
    return count;
}
