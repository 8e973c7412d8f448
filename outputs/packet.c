#include "outputs/packet.h"

#include "base/text.h"
#include "system/name_lookup.h"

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

void sl_route_host_name(const sl_route *route, char *name, size_t size)
{
    sl_format(name, size, "%.*s", (int)strcspn(route->host, ":"), route->host);
}

/* In a rendering, different names get different addresses, from the range that is kept for tests.
 */
static bool read_host(const sl_route *route, sl_address *address, sl_error *err)
{
    static const char letters[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
    size_t length = strspn(route->host, letters);
    int64_t port = route->port;
    uint16_t hash = 0;
    if (route->to)
        return sl_misuse(err, "host= takes the place of to=, so give only one of them");
    if (length == 0 || length >= SL_HOST_NAME_SIZE ||
        (route->host[length] &&
         (route->host[length] != ':' ||
          !sl_parse_int(route->host + length + 1, 1, UINT16_MAX, &port, err))))
        return sl_misuse(err, "host: '%s' is not a name such as wled-roof.local", route->host);
    for (size_t i = 0; i < length; i++)
        hash = (uint16_t)(hash * 31 + route->host[i]);
    *address =
        (sl_address){SL_IPV4, {198, 18, (uint8_t)(hash >> 8), (uint8_t)hash}, (uint16_t)port};
    return true;
}

int sl_route_destinations(const sl_route *route, sl_address destinations[SL_MOST_DESTINATIONS],
                          sl_error *err)
{
    int count = 0;
    for (; (size_t)count < route->own_count; count++)
        destinations[count] = route->own[count];
    if (route->host)
        return read_host(route, &destinations[count], err) ? count + 1 : -1;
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
