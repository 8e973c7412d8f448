/* Finds ST 430-14 packets in a channel of samples, wherever they start. Real-time safe. */
#ifndef SL_FORMATS_WIRE_SYNC_DECODER_H
#define SL_FORMATS_WIRE_SYNC_DECODER_H

#include "formats/wire/sync.h"

/* Starts zeroed. */
typedef struct {
    int64_t taken;  /* samples of the packet in hand; 0 between packets */
    int64_t length; /* that it will have */
    int32_t lead;
    uint8_t payload[SL_SYNC_SAMPLES];
    int64_t invalid; /* packets that began with the marker, and were not sound */
} sl_sync_decoder;

/* Takes the next 24-bit sample. If that completes a valid packet, it returns the packet's length in
 * samples, and otherwise 0. */
int64_t sl_sync_decode(sl_sync_decoder *decoder, int32_t sample, sl_sync_packet *packet);

#endif
