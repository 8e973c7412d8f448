/* An end station's part in MSRP or MVRP: it repeats what it declares, and keeps what others declare
 * until they leave. It opens no socket and reads no clock. */
#ifndef SL_SYSTEM_AVB_MRP_H
#define SL_SYSTEM_AVB_MRP_H

#include "formats/wire/mrp.h"
#include "timeline/time.h"

enum { SL_MOST_DECLARED = 24, SL_MOST_REGISTERED = 128 };

typedef struct {
    sl_mrp_attribute attribute;
    int news; /* how often it is still to be sent as new */
    bool wanted;
} sl_declared;

typedef struct {
    sl_mrp_attribute attribute;
    sl_nanos expires;
} sl_registered;

typedef struct {
    /* Set by the caller; the rest starts zeroed. */
    bool vlans;      /* MVRP */
    uint64_t stream; /* the only one to register, or 0 for all */
    uint64_t random;

    sl_declared declared[SL_MOST_DECLARED];
    sl_registered registered[SL_MOST_REGISTERED];
    size_t declared_count, registered_count;
    bool started, pending;
    sl_nanos now, spoke, leave_all_at;
} sl_mrp_participant;

/* Replaces what it declares. What is no longer there is withdrawn. */
void sl_mrp_participant_declare(sl_mrp_participant *participant, const sl_mrp_attribute *attributes,
                                size_t count);

/* `own` is for a PDU of another participant on this interface, which is not a peer. */
void sl_mrp_participant_hear(sl_mrp_participant *participant, sl_cursor pdu, bool own,
                             sl_nanos now);

/* For every few hundredths of a second. True if it has written a PDU to send. */
bool sl_mrp_participant_speak(sl_mrp_participant *participant, sl_nanos now, sl_buffer *out);

/* Writes a PDU that withdraws its streams. The domain and the VLAN may be another participant's
 * too, so they are left to lapse. False if there is nothing to say. */
bool sl_mrp_participant_leave(const sl_mrp_participant *participant, sl_buffer *out);

/* What a peer declares, or NULL. */
const sl_mrp_attribute *sl_mrp_participant_find(const sl_mrp_participant *participant,
                                                sl_mrp_type type, uint64_t key);

#endif
