/* A packet on its way out, and where an output's packets go. */
#ifndef SL_OUTPUTS_PACKET_H
#define SL_OUTPUTS_PACKET_H

#include "base/bytes.h"
#include "formats/wire/address.h"
#include "timeline/time.h"

typedef struct {
    sl_nanos due;      /* on the running count's own timescale, before the output's latency */
    uint32_t order;    /* packets with the same time leave by this, then as they were made */
    uint32_t tag;      /* the back end's own */
    const void *owner; /* likewise */
    bool must_send;    /* it is sent however late: it closes a stream */
    sl_group to;       /* for the route's open destinations */
    uint64_t skip;     /* a bit for each destination that it does not go to */
    sl_nanos window; /* for how long after `due` it is still on time, where the caps have a transit
                        time */
    sl_nanos hold;   /* the engine's own: how long the interface is to hold it */
    sl_buffer bytes;
} sl_packet;

typedef struct {
    const char *to;    /* unicast addresses, written a+b; or NULL */
    const char *iface; /* the interface to leave by; or NULL */
    uint16_t port;
    int ip;        /* the versions of IP for multicast */
    bool ethernet; /* without `to`, packets are whole Ethernet frames and not multicast UDP */
    bool steered;  /* each packet names its own IPv4 destination, whatever `to` says */
    bool segments; /* the kernel may be given runs of equal packets as one, to cut up itself */
    bool bypasses; /* IPv4 multicast may go past the kernel's IP layer */
    int priority;  /* for the kernel's queues */
    sl_nanos
        launch_ahead; /* packets are due this long before the interface is to launch them; or 0 */
    size_t backlog;   /* the most bytes that may wait in a socket; 0 for a whole burst */
    const sl_address *own; /* destinations that the back end has read itself; they come first */
    size_t own_count;
    const char *host; /* NAME[:PORT], in place of `to`; or NULL */
    /* For receivers that take packets only from `port` itself. The network's reports do not reach
     * such a socket, so this harmless packet is sent from another, now and then, to bring them. */
    sl_cursor probe;
} sl_route;

#define SL_HOST_OPTION(field)                                                                      \
    {                                                                                              \
        "host", "NAME", "in place of to=: a host name, with an optional :PORT", NULL,              \
            SL_OPTION_TEXT, .offset = (field)                                                      \
    }

/* Gives the route's host without its port. */
void sl_route_host_name(const sl_route *route, char *name, size_t size);

/* Lists where a route's packets go, and returns how many places that is, or -1. A destination with
 * no port is open: each packet says where it goes. A host comes last, and has a made-up address. */
int sl_route_destinations(const sl_route *route, sl_address destinations[SL_MOST_DESTINATIONS],
                          sl_error *err);

/* Where a packet goes for destination number `index`; NULL if nowhere. Real-time safe. */
const sl_address *sl_packet_address(const sl_packet *packet, const sl_address *destination,
                                    size_t index);

#endif
