/* Sends IPv4 multicast as whole frames, past the kernel's IP layer. That layer finds a route and a
 * neighbour afresh for each group, which with thousands of groups is half of all the work. */
#ifndef SL_OUTPUTS_NET_BYPASS_H
#define SL_OUTPUTS_NET_BYPASS_H

#include <stdatomic.h>
#include <sys/socket.h>

#include "base/util.h"

typedef struct {
    int fd;
    uint16_t port;
    uint8_t hops;
    _Atomic uint32_t source; /* the interface's address as on the wire; 0 while it is of no use */
} sl_bypass;

/* Stands beside the bound socket `udp`, with its port, its hops and as much room. False where the
 * kernel refuses, as it does without CAP_NET_RAW. Close it only after true. */
bool sl_bypass_open(sl_bypass *bypass, int udp, int room);
void sl_bypass_close(sl_bypass *bypass);

/* An ordinary thread; after opening, and then now and again. Follows the interface's address. */
void sl_bypass_follow(sl_bypass *bypass, const char *iface);

/* Real-time safe. As sendmmsg() on `udp` through interface number `index`, for up to SL_LINK_BATCH
 * messages of one part. 0 if the first is not for it, and has to go the ordinary way. */
int sl_bypass_send(const sl_bypass *bypass, unsigned index, const struct mmsghdr *messages,
                   size_t count);

#endif
