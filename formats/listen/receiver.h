/* One protocol's part of a listener, and what the listener does for it. */
#ifndef SL_FORMATS_LISTEN_RECEIVER_H
#define SL_FORMATS_LISTEN_RECEIVER_H

#include "formats/listen/listener.h"

struct sl_receiver {
    size_t state_size;
    void (*open)(sl_listener *listener);
    bool (*take)(sl_listener *listener, const sl_datagram *datagram); /* false if it is malformed */
    void (*tick)(sl_listener *listener, sl_nanos now);
    void (*close)(sl_listener *listener);
};

extern const sl_receiver sl_sacn_receiver, sl_artnet_receiver, sl_otp_receiver, sl_idn_receiver,
    sl_avtp_receiver, sl_ddp_receiver, sl_psn_receiver;

bool sl_listener_wants(const sl_listener *listener, uint16_t number);

/* The same for a packet's own universe or system. One that is not wanted is counted. */
bool sl_listener_admits(sl_listener *listener, uint16_t number);

/* Counts a packet that has the sequence number of the one before. */
void sl_listener_count_repeat(sl_listener *listener, bool is_copy);

void sl_listener_emit(const sl_listener *listener, sl_input_event input_event);
void sl_listener_reply(const sl_listener *listener, const sl_address *to, const sl_buffer *bytes);
void sl_listener_join(const sl_listener *listener, sl_group group);

/* Zeroed memory, or NULL with `out_of_memory` set. */
void *sl_listener_alloc(sl_listener *listener, size_t size);

#endif
