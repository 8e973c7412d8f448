/* The MAAP state machine (IEEE 1722 annex B), for one range of addresses. It opens no socket and
 * reads no clock. */
#ifndef SL_SYSTEM_AVB_MAAP_H
#define SL_SYSTEM_AVB_MAAP_H

#include "formats/wire/maap.h"
#include "timeline/time.h"

typedef struct {
    /* Set by the caller. */
    uint64_t mac, random;
    sl_maap_range range; /* its start may be 0, to pick one */

    bool held; /* the state is DEFEND and not PROBE */
    int probes;
    sl_nanos due;
} sl_maap_claim;

/* Starts to probe: at first, and whenever the link has been down. */
void sl_maap_claim_begin(sl_maap_claim *claim, sl_nanos now);

/* True if `message` is to be multicast now; then call it again. */
bool sl_maap_claim_speak(sl_maap_claim *claim, sl_nanos now, sl_maap *message);

/* True if `reply` is to be sent to the station that was heard. */
bool sl_maap_claim_hear(sl_maap_claim *claim, uint64_t from, const sl_maap *heard, sl_nanos now,
                        sl_maap *reply);

#endif
