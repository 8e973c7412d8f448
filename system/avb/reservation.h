/* What a talker or a listener tells the network, on a thread of its own: MAAP for a stream's
 * address, MSRP for its bandwidth, and MVRP for its VLAN. */
#ifndef SL_SYSTEM_AVB_RESERVATION_H
#define SL_SYSTEM_AVB_RESERVATION_H

#include "base/log.h"
#include "system/avb/classes.h"

enum { SL_DOMAIN_VLAN = -1 };

typedef struct {
    const char *iface;
    uint64_t stream; /* a listener may give 0, for all that are advertised */
    bool talks;

    /* A talker's. */
    int class;
    uint64_t destination; /* 0 to claim one */
    uint64_t preferred;   /* the one to claim first, or 0 */
    int64_t vlan;         /* or SL_DOMAIN_VLAN, for the one that the switch names */
    size_t largest_frame;
    bool reserves, awaits_listener;
    const char *name;
    const sl_log *log;
} sl_reserving;

typedef struct sl_reservation sl_reservation;

/* The texts and the log must outlive it. */
sl_reservation *sl_reservation_open(const sl_reserving *setup, sl_error *err);

/* Withdraws its streams. Takes NULL too. */
void sl_reservation_close(sl_reservation *reservation);

/* Waits until the stream has its address, but no more than a few seconds. */
void sl_reservation_wait(const sl_reservation *reservation);

/* Any thread, real-time safe. Where the stream goes now, as destination << 16 | VLAN tag; 0 while
 * it may not be sent. */
uint64_t sl_reservation_permit(const sl_reservation *reservation);

/* Any thread. What keeps the stream from its listeners, or NULL. */
const char *sl_reservation_fault(const sl_reservation *reservation);

#endif
