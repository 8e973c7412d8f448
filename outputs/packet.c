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

int sl_route_destinations(const sl_route *route, sl_address destinations[SL_MOST_DESTINATIONS],
                          sl_error *err)
{
    int count = 0;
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
