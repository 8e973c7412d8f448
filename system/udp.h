/* UDP sockets for ordinary threads: inputs, discovery and replies. They never block. */
#ifndef SL_SYSTEM_UDP_H
#define SL_SYSTEM_UDP_H

#include "formats/listen/listener.h"

enum { SL_UDP_LARGEST = 65536 };

typedef struct {
    bool open;
    int fd;
    sl_address local;
    unsigned index; /* of its interface, or 0 */
    int *members;   /* more sockets, since one can join only so many groups */
    size_t member_count;
} sl_udp;

/* Binds to `local`, whose port may be 0, and to an interface unless that is NULL. Call
 * sl_udp_close() whatever the result. */
bool sl_udp_open(sl_udp *udp, const sl_address *local, const char *iface, sl_error *err);

/* Safe on a zeroed struct. */
void sl_udp_close(sl_udp *udp);

/* Joins a multicast group on the socket's interface. */
bool sl_udp_join(sl_udp *udp, const sl_address *group, sl_error *err);

/* A datagram that cannot be sent is dropped, as the network might drop it. */
void sl_udp_send(int fd, const sl_address *to, sl_cursor bytes);

/* Takes a datagram if one waits, into `bytes`, which holds `size`. Its time is the kernel's, on the
 * wall clock. `dropped`, unless NULL, gets how many the socket has had no room for so far. */
bool sl_udp_receive(int fd, uint8_t *bytes, size_t size, sl_datagram *datagram, uint32_t *dropped);

/* The IPv4 broadcast address of an interface. */
bool sl_udp_broadcast(const char *iface, uint16_t port, sl_address *address, sl_error *err);

#endif
