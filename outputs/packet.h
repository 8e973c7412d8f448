/* A packet on its way out, and where an output's packets go. */
#ifndef SL_OUTPUTS_PACKET_H
#define SL_OUTPUTS_PACKET_H

#include "base/bytes.h"
#include "formats/wire/address.h"
#include "timeline/time.h"

typedef struct {
    sl_nanos due;   /* on the running count's own timescale, before the output's latency */
    uint32_t order; /* packets with the same time leave by this, then as they were made */
    uint32_t tag;   /* the back end's own */
    bool vital;     /* it is sent however late: it closes a stream */
    sl_address to;  /* used where the route names no destination */
    sl_buffer bytes;
} sl_packet;

enum { SL_MOST_DESTINATIONS = 32 };

typedef struct {
    const char *to;    /* unicast addresses, written a+b; or NULL */
    const char *iface; /* the interface to leave by; or NULL */
    uint16_t port;
    bool ethernet;  /* without `to`, packets are whole Ethernet frames and not multicast UDP */
    size_t backlog; /* the most bytes that may wait in a socket; 0 for a whole burst */
} sl_route;

/* Reads route->to. Returns the number of destinations, or -1. */
int sl_route_destinations(const sl_route *route, sl_address destinations[SL_MOST_DESTINATIONS],
                          sl_error *err);

#endif
