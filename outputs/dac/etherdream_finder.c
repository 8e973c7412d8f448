#include "outputs/dac/etherdream_finder.h"

#include <strings.h>

#include "base/text.h"
#include "outputs/output.h"

bool sl_etherdream_finder_open(sl_etherdream_finder *finder, sl_udp_ports *ports, const char *iface,
                               sl_error *err)
{
    sl_udp_share_config config = {
        ports, {SL_IPV4, .port = SL_ETHERDREAM_BROADCAST_PORT}, iface, .is_early = ports != NULL};
    return sl_udp_share_open(&finder->udp, &config, err);
}

void sl_etherdream_finder_close(sl_etherdream_finder *finder)
{
    sl_udp_share_close(&finder->udp);
}

/* Its own place, or a free one, or that of the unit that has been silent for longest. */
static sl_etherdream_unit *place_for(sl_etherdream_finder *finder, const uint8_t mac[6])
{
    sl_etherdream_unit *oldest = finder->units;
    for (sl_etherdream_unit *unit = finder->units; unit < finder->units + finder->count; unit++) {
        if (memcmp(unit->about.mac, mac, sizeof unit->about.mac) == 0)
            return unit;
        oldest = unit->serial < oldest->serial ? unit : oldest;
    }
    return finder->count < SL_ETHERDREAM_MOST_UNITS ? &finder->units[finder->count++] : oldest;
}

void sl_etherdream_finder_listen(sl_etherdream_finder *finder)
{
    uint8_t bytes[256];
    sl_datagram datagram;
    if (!finder->udp.socket)
        return;
    sl_udp_share_follow(&finder->udp);
    for (int i = 0; i < SL_POLL_DATAGRAMS &&
                    sl_udp_share_receive(&finder->udp, bytes, sizeof bytes, &datagram, NULL);
         i++) {
        sl_etherdream_broadcast about;
        if (!sl_etherdream_read_broadcast(datagram.bytes, &about))
            continue;
        sl_etherdream_unit *unit = place_for(finder, about.mac);
        *unit = (sl_etherdream_unit){about, .address = datagram.from, .serial = ++finder->heard};
        unit->address.port = SL_ETHERDREAM_PORT;
        sl_format(unit->name, sizeof unit->name, "%02x%02x%02x", about.mac[3], about.mac[4],
                  about.mac[5]);
    }
}

const sl_etherdream_unit *sl_etherdream_find(const sl_etherdream_finder *finder, const char *name,
                                             const sl_address *host)
{
    const sl_etherdream_unit *found = NULL;
    for (const sl_etherdream_unit *unit = finder->units; unit < finder->units + finder->count;
         unit++) {
        sl_address own = unit->address;
        own.port = name ? 0 : host->port;
        if ((name ? strcasecmp(name, unit->name) == 0 : sl_address_equal(&own, host)) &&
            (!found || unit->serial > found->serial))
            found = unit;
    }
    return found;
}
