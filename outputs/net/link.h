/* The sockets of one output. Each destination has its own, so that a dead one holds up no other. */
#ifndef SL_OUTPUTS_NET_LINK_H
#define SL_OUTPUTS_NET_LINK_H

#include "outputs/packet.h"
#include "system/udp_share.h"

enum { SL_LINK_BATCH = 64 };

typedef struct sl_link sl_link;

/* `burst` is how many bytes may be sent at once. `ports` is told of its own, and must outlive it.
 * `mac` may be NULL. */
sl_link *sl_link_open(const sl_route *route, size_t burst, sl_udp_ports *ports, uint8_t mac[6],
                      sl_error *err);

/* Waits a bounded time for the address of the route's host. */
void sl_link_wait(const sl_link *link);

/* Takes NULL too. */
void sl_link_close(sl_link *link);

/* An ordinary thread. Makes room in the sockets for a larger burst or backlog. */
void sl_link_resize(sl_link *link, size_t burst, size_t backlog);

typedef struct {
    int64_t sent, lost;
    bool recovered; /* a destination that had failed took packets again */
} sl_link_stats;

/* Real-time safe, and never blocks. Sends up to SL_LINK_BATCH packets to every destination and adds
 * to the counters. False if a socket is full: call it again soon with the same packets. One that
 * stays full is given up on until it recovers. `now` is any steady time. */
bool sl_link_send(sl_link *link, sl_packet *const *packets, size_t count, sl_nanos now,
                  sl_link_stats *stats);

/* The UDP socket of destination number `index`, for reading what comes back; -1 past the last. */
int sl_link_socket(const sl_link *link, size_t index);

/* Real-time safe. Takes a packet through the kernel without sending it, to warm the caches. */
void sl_link_warm(const sl_link *link, const sl_packet *packet);

/* An ordinary thread. Follows an interface that was replugged. Returns whether all is well, and
 * otherwise says what is wrong. */
bool sl_link_poll(sl_link *link, char *fault, size_t size);

/* The same thread, as often. Whether the network has lately reported that a receiver refuses its
 * packets or is not there. They are sent all the same. */
bool sl_link_is_refused(sl_link *link, char *why, size_t size);

#endif
