#include <errno.h>
#include <ifaddrs.h>
#include <netinet/in.h>
#include <string.h>

#include "system/broadcast.h"

void sl_broadcast_set(sl_broadcast *broadcast, sl_address address)
{
    uint32_t bytes = 0;
    memcpy(&bytes, address.bytes, sizeof bytes);
    broadcast->bytes = bytes;
    broadcast->port = address.port;
}

static bool look_up(sl_broadcast *broadcast, sl_error *err)
{
    const char *iface = broadcast->watch.name;
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0)
        return sl_fail(err, "cannot list the network interfaces: %s", strerror(errno));
    bool found = false;
    for (const struct ifaddrs *at = all; at && !found; at = at->ifa_next) {
        found =
            strcmp(at->ifa_name, iface) == 0 && at->ifa_addr && at->ifa_addr->sa_family == AF_INET;
        if (!found)
            continue;
        struct sockaddr_in own;
        struct sockaddr_in mask;
        memcpy(&own, at->ifa_addr, sizeof own);
        memcpy(&mask, at->ifa_netmask, sizeof mask);
        broadcast->bytes = own.sin_addr.s_addr | ~mask.sin_addr.s_addr;
    }
    freeifaddrs(all);
    return found || sl_fail(err,
                            "iface: there is no interface '%s' with an IPv4 address; showlock "
                            "devices lists them",
                            iface);
}

bool sl_broadcast_open(sl_broadcast *broadcast, const char *iface, uint16_t port, sl_error *err)
{
    broadcast->port = port;
    return sl_interface_watch_open(&broadcast->watch, iface, err) && look_up(broadcast, err);
}

bool sl_broadcast_follow(sl_broadcast *broadcast)
{
    uint32_t before = broadcast->bytes;
    return sl_interface_watch_poll(&broadcast->watch) != SL_INTERFACE_UNCHANGED &&
           look_up(broadcast, &(sl_error){0}) && broadcast->bytes != before;
}

sl_address sl_broadcast_address(const sl_broadcast *broadcast)
{
    uint32_t bytes = broadcast->bytes;
    sl_address address = {SL_IPV4, .port = broadcast->port};
    memcpy(address.bytes, &bytes, sizeof bytes);
    return address;
}

void sl_broadcast_close(sl_broadcast *broadcast)
{
    sl_interface_watch_close(&broadcast->watch);
}
