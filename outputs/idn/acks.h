/* Asks a projector to acknowledge a message now and then, on each channel in turn, and keeps what
 * it refuses. An acknowledgement speaks only of the channel of the message that it answers. */
#ifndef SL_OUTPUTS_IDN_ACKS_H
#define SL_OUTPUTS_IDN_ACKS_H

#include "formats/wire/idn.h"
#include "outputs/output.h"

typedef enum {
    SL_IDN_TAKEN,       /* no refusal */
    SL_IDN_NO_SERVICE,  /* it lacks the service, or the service lacks the mode */
    SL_IDN_BUSY,        /* another sender has it */
    SL_IDN_NOT_ALLOWED, /* the client group is excluded */
} sl_idn_verdict;

typedef struct {
    sl_idn_verdict verdict;
    int channel, service;
    bool whole_link; /* it is not about that channel alone */
} sl_idn_refusal;

/* Starts zeroed. */
typedef struct {
    _Atomic uint32_t asked[SL_IDN_CHANNELS]; /* a set bit 24, the service and the sequence number */
    sl_nanos asked_at[SL_IDN_CHANNELS];      /* the real-time thread's own */

    sl_idn_refusal refusals[SL_IDN_CHANNELS];
    int64_t refused_at[SL_IDN_CHANNELS], calls;
} sl_idn_acks;

/* For sending(), once the packet has its sequence number and service. */
void sl_idn_acks_ask(sl_idn_acks *acks, sl_packet *packet);

/* For poll(). Reads the answers, and gives the recent refusal with the lowest channel. */
sl_idn_refusal sl_idn_acks_read(sl_idn_acks *acks, const sl_output *output);

#endif
