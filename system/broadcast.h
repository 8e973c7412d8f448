/* The IPv4 broadcast addresses of an interface, one for each of its subnets, kept up to date. */
#ifndef SL_SYSTEM_BROADCAST_H
#define SL_SYSTEM_BROADCAST_H

#include <stdatomic.h>

#include "formats/wire/address.h"
#include "system/interface_watch.h"

enum { SL_MOST_SUBNETS = 8 };

typedef struct {
    sl_interface_watch watch;
    uint16_t port;
    _Atomic uint32_t bytes[SL_MOST_SUBNETS]; /* 0 beyond the last */
} sl_broadcast;

/* One that never changes, as in a rendering. */
void sl_broadcast_set(sl_broadcast *broadcast, sl_address address);

/* Fails if the interface has no IPv4 address now. Call sl_broadcast_close() whatever the result. */
bool sl_broadcast_open(sl_broadcast *broadcast, const char *iface, uint16_t port, sl_error *err);

/* One ordinary thread. True if any has changed; while there is none, the last ones stay. */
bool sl_broadcast_follow(sl_broadcast *broadcast);

/* Any thread, and real-time safe. False past the last. */
bool sl_broadcast_at(const sl_broadcast *broadcast, size_t index, sl_address *address);

/* Safe on a zeroed struct. */
void sl_broadcast_close(sl_broadcast *broadcast);

#endif
