/* Finds the UDP datagrams and AVTP packets in captured frames, and joins IP fragments. Starts
 * zeroed. */
#ifndef SL_FORMATS_LISTEN_FRAMES_H
#define SL_FORMATS_LISTEN_FRAMES_H

#include "formats/listen/listener.h"

typedef struct sl_reassembly sl_reassembly;

typedef struct {
    sl_reassembly *pending; /* a fixed few; the oldest gives way */
    int64_t cut_short;      /* datagrams of which the capture kept only the start */
} sl_frames;

/* Whether frames of that libpcap link type can be read. */
bool sl_frames_know(int link_type);

/* True if the frame completes a datagram, which is valid until the next call. `datagram` comes with
 * the frame's time. */
bool sl_frames_take(sl_frames *frames, int link_type, sl_cursor frame, sl_datagram *datagram);

void sl_frames_free(sl_frames *frames);

#endif
