/* A raw Ethernet socket for ordinary threads. It never blocks. */
#ifndef SL_SYSTEM_AVB_ETHER_H
#define SL_SYSTEM_AVB_ETHER_H

#include "formats/wire/ethernet.h"

typedef enum {
    SL_HEAR_CONTROL, /* MAAP, MSRP and MVRP */
    SL_HEAR_STREAMS, /* all AVTP, whatever its destination */
} sl_hearing;

typedef struct {
    bool open;
    int fd; /* for poll() and sl_udp_receive(), which gives whole frames */
    char iface[16];
    unsigned index;
    sl_hearing hearing;
    uint64_t mac;
} sl_ether;

/* Call sl_ether_close() whatever the result. */
bool sl_ether_open(sl_ether *ether, const char *iface, sl_hearing hearing, sl_error *err);

/* Safe on a zeroed struct. */
void sl_ether_close(sl_ether *ether);

/* Whether the link is up. Follows an interface that was replugged. */
bool sl_ether_check(sl_ether *ether);

/* A frame that cannot be sent is dropped, as the network might drop it. */
void sl_ether_send(const sl_ether *ether, sl_cursor frame);

/* An interface's speed in Mbit/s; 0 if it is not known. */
int64_t sl_ether_speed(const char *iface);

/* Whether an interface has a queue that launches packets at their times. */
bool sl_ether_can_launch(const char *iface);

#endif
