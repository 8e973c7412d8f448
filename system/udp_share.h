/* UDP ports that several parts of one program listen on. The kernel gives a unicast datagram to
 * only one socket, so they have one socket between them, and each gets a copy of what any of them
 * reads. Ordinary threads: one at a time for each share. */
#ifndef SL_SYSTEM_UDP_SHARE_H
#define SL_SYSTEM_UDP_SHARE_H

#include <pthread.h>

#include "system/udp.h"

typedef struct sl_shared_socket sl_shared_socket;

/* All that a program listens on and sends from. It starts zeroed, and holds nothing once its shares
 * are closed and its senders removed. */
typedef struct sl_udp_ports {
    pthread_mutex_t lock;
    sl_shared_socket *first;
    uint16_t *senders;
    size_t sender_count;
} sl_udp_ports;

/* Notes that an output sends from that port; and takes one such note back. */
bool sl_udp_ports_add_sender(sl_udp_ports *ports, uint16_t port, sl_error *err);
void sl_udp_ports_remove_sender(sl_udp_ports *ports, uint16_t port);

typedef struct {
    sl_udp_ports *ports; /* NULL for a socket of its own */
    sl_address local;
    const char *iface;              /* or NULL */
    bool is_early;                  /* the interface or the address may come only later */
    bool ignores_own;               /* it is not given what this program's outputs send */
    bool (*wants)(sl_cursor bytes); /* any thread; NULL for all */
} sl_udp_share_config;

/* Starts zeroed, and stays in one place in memory. */
typedef struct sl_udp_share {
    sl_udp_share_config config;
    int fd;          /* to wait on, and to send from. A wait can miss what another share reads */
    bool is_waiting; /* as in sl_udp, when it was last followed */
    sl_shared_socket *socket; /* NULL unless it is open */

    sl_udp groups;  /* holds its memberships, so that they end with it */
    sl_address own; /* the last sender that was found to be this machine */

    /* Under the socket's lock. */
    struct sl_udp_share *next;
    sl_buffer inbox;
    size_t taken;
    uint32_t dropped;
} sl_udp_share;

/* These are as their namesakes in udp.h. */
bool sl_udp_share_open(sl_udp_share *share, const sl_udp_share_config *config, sl_error *err);
void sl_udp_share_close(sl_udp_share *share);
bool sl_udp_share_follow(sl_udp_share *share);
bool sl_udp_share_join(sl_udp_share *share, const sl_address *group, sl_error *err);
bool sl_udp_share_receive(sl_udp_share *share, uint8_t *bytes, size_t size, sl_datagram *datagram,
                          uint32_t *dropped);

#endif
