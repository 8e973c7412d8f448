/* The IPv4 broadcast address of an interface, kept up to date. */
#ifndef SL_SYSTEM_BROADCAST_H
#define SL_SYSTEM_BROADCAST_H

#include <stdatomic.h>

#include "formats/wire/address.h"
#include "system/interface_watch.h"

typedef struct {
    sl_interface_watch watch;
    uint16_t port;
    _Atomic uint32_t bytes;
} sl_broadcast;

/* One that never changes, as in a rendering. */
void sl_broadcast_set(sl_broadcast *broadcast, sl_address address);

/* Fails if the interface has no IPv4 address now. Call sl_broadcast_close() whatever the result. */
bool sl_broadcast_open(sl_broadcast *broadcast, const char *iface, uint16_t port, sl_error *err);

/* One ordinary thread. True if the address has changed; while there is none, the last one stays. */
bool sl_broadcast_follow(sl_broadcast *broadcast);

/* Any thread, and real-time safe. */
sl_address sl_broadcast_address(const sl_broadcast *broadcast);

/* Safe on a zeroed struct. */
void sl_broadcast_close(sl_broadcast *broadcast);

#endif
