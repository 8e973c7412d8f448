/* UDP sockets for ordinary threads: inputs, discovery and replies. They never block. */
#ifndef SL_SYSTEM_UDP_H
#define SL_SYSTEM_UDP_H

#include "base/log.h"
#include "formats/listen/listener.h"
#include "system/interface_watch.h"

enum { SL_UDP_LARGEST = 65536 };

typedef struct {
    bool open;
    int fd;
    sl_address local;
    sl_interface_watch watch; /* not open if it has no interface */
    bool is_early;
    bool is_waiting; /* for its interface, so it hears nothing and must send nothing */
    sl_address *groups;
    int *members; /* more sockets, since one can join only so many groups */
    size_t group_count, member_count;
} sl_udp;

/* Binds to `local`, whose port may be 0, and to an interface unless that is NULL. Call
 * sl_udp_close() whatever the result. */
bool sl_udp_open(sl_udp *udp, const sl_address *local, const char *iface, sl_error *err);

/* The same, for an interface or an address that may come only later. */
bool sl_udp_open_early(sl_udp *udp, const sl_address *local, const char *iface, sl_error *err);

/* Whether this machine has the address now. */
bool sl_address_is_own(const sl_address *address);

/* Warns, in the name of `listener`, if this machine does not have the address now. */
void sl_warn_unless_own(const sl_address *address, const char *listener, const sl_log *log);

/* Call it often. If the interface has been made anew, the socket moves there with its groups and
 * keeps its descriptor; then it returns true. Safe on a zeroed struct. */
bool sl_udp_follow(sl_udp *udp);

/* Safe on a zeroed struct. */
void sl_udp_close(sl_udp *udp);

/* Joins a multicast group on the socket's interface. */
bool sl_udp_join(sl_udp *udp, const sl_address *group, sl_error *err);

/* A datagram that cannot be sent is dropped, as the network might drop it. */
void sl_udp_send(int fd, const sl_address *to, sl_cursor bytes);

/* Takes a datagram if one waits, into `bytes`, which holds `size`. Its time is the kernel's, on the
 * wall clock. `dropped`, unless NULL, gets how many the socket has had no room for so far. */
bool sl_udp_receive(int fd, uint8_t *bytes, size_t size, sl_datagram *datagram, uint32_t *dropped);

#endif
