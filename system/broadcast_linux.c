#include <errno.h>
#include <ifaddrs.h>
#include <netinet/in.h>
#include <string.h>

#include "system/broadcast.h"

void sl_broadcast_set(sl_broadcast *broadcast, sl_address address)
{
    uint32_t bytes = 0;
    memcpy(&bytes, address.bytes, sizeof bytes);
    broadcast->bytes[0] = bytes;
    broadcast->port = address.port;
}

static bool look_up(sl_broadcast *broadcast, bool *has_changed, sl_error *err)
{
    const char *iface = broadcast->watch.name;
    struct ifaddrs *all = NULL;
    if (getifaddrs(&all) != 0)
        return sl_fail(err, "cannot list the network interfaces: %s", strerror(errno));
    uint32_t list[SL_MOST_SUBNETS] = {0};
    size_t found = 0;
    size_t length = strlen(iface);
    for (const struct ifaddrs *at = all; at && found < SL_MOST_SUBNETS; at = at->ifa_next) {
        /* A further address may have a label, as in eth0:1. */
        if (strncmp(at->ifa_name, iface, length) != 0 || strcspn(at->ifa_name, ":") != length ||
            !at->ifa_addr || at->ifa_addr->sa_family != AF_INET)
            continue;
        struct sockaddr_in own;
        struct sockaddr_in mask;
        memcpy(&own, at->ifa_addr, sizeof own);
        memcpy(&mask, at->ifa_netmask, sizeof mask);
        list[found] = own.sin_addr.s_addr | ~mask.sin_addr.s_addr;
        size_t first = 0;
        while (list[first] != list[found])
            first++;
        list[found] = first == found ? list[found] : 0;
        found += first == found;
    }
    freeifaddrs(all);
    for (size_t i = 0; found && i < SL_MOST_SUBNETS; i++)
        *has_changed |= atomic_exchange(&broadcast->bytes[i], list[i]) != list[i];
    return found || sl_fail(err,
                            "iface: there is no interface '%s' with an IPv4 address; showlock "
                            "devices lists them",
                            iface);
}

bool sl_broadcast_open(sl_broadcast *broadcast, const char *iface, uint16_t port, sl_error *err)
{
    broadcast->port = port;
    return sl_interface_watch_open(&broadcast->watch, iface, err) &&
           look_up(broadcast, &(bool){false}, err);
}

bool sl_broadcast_follow(sl_broadcast *broadcast)
{
    bool has_changed = false;
    return sl_interface_watch_poll(&broadcast->watch) != SL_INTERFACE_UNCHANGED &&
           look_up(broadcast, &has_changed, &(sl_error){0}) && has_changed;
}

bool sl_broadcast_at(const sl_broadcast *broadcast, size_t index, sl_address *address)
{
    uint32_t bytes = index < SL_MOST_SUBNETS ? broadcast->bytes[index] : 0;
    *address = (sl_address){SL_IPV4, .port = broadcast->port};
    memcpy(address->bytes, &bytes, sizeof bytes);
    return bytes != 0;
}

void sl_broadcast_close(sl_broadcast *broadcast)
{
    sl_interface_watch_close(&broadcast->watch);
}
