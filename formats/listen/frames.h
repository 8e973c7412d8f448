/* Finds the UDP datagrams and AVTP packets in captured frames, and joins IP fragments. Starts
 * zeroed. */
#ifndef SL_FORMATS_LISTEN_FRAMES_H
#define SL_FORMATS_LISTEN_FRAMES_H

#include "formats/listen/listener.h"

typedef struct sl_reassembly sl_reassembly;

typedef struct {
    sl_reassembly *pending; /* a fixed few; the oldest gives way */
    /* Datagrams of which the capture kept only the start, by their protocol. The last counts those
     * that are cut before that can be told. */
    int64_t cut_short[SL_PROTOCOLS + 1];
} sl_frames;

/* Whether frames of that libpcap link type can be read. */
bool sl_frames_know(int link_type);

/* True if the frame completes a datagram, which is valid until the next call. `datagram` comes with
 * the frame's time. */
bool sl_frames_take(sl_frames *frames, int link_type, sl_cursor frame, sl_datagram *datagram);

/* What comes to a protocol's port counts against that protocol, whatever it is. SL_PROTOCOLS for
 * other traffic. */
sl_protocol sl_frames_protocol(const sl_datagram *datagram);

/* The sum of `cut_short`. */
int64_t sl_frames_cut_short(const sl_frames *frames);

void sl_frames_free(sl_frames *frames);

#endif
