/* ST 430-10 messages over a TCP socket, for either end. It never blocks. */
#ifndef SL_SYSTEM_CSP_LINK_H
#define SL_SYSTEM_CSP_LINK_H

#include "formats/wire/csp.h"

typedef struct {
    int fd;
    bool broken; /* closed by the peer, or beyond making sense of */
    size_t size, used;
    uint8_t bytes[SL_CSP_LARGEST];
} sl_csp_link;

/* The next whole message, valid until the next call. False if there is none yet. */
bool sl_csp_link_receive(sl_csp_link *link, sl_cursor *message);

/* A peer that has no room for one message has stopped reading, and the link is broken. */
void sl_csp_link_send(sl_csp_link *link, const sl_csp_message *message);

#endif
