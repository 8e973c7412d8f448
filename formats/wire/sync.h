/* The SMPTE ST 430-14 synchronization signal. Real-time safe. */
#ifndef SL_FORMATS_WIRE_SYNC_H
#define SL_FORMATS_WIRE_SYNC_H

#include "base/util.h"

enum { SL_SYNC_SAMPLES = 88, SL_SYNC_MARKER = 0x01AAF0 /* a packet's first sample */ };

#define SL_SYNC_NO_TRACK_FILE UINT32_MAX

typedef enum { SL_SYNC_STOPPED, SL_SYNC_PAUSED, SL_SYNC_PLAYING } sl_sync_status;

typedef struct {
    uint32_t edit_unit; /* SL_SYNC_NO_TRACK_FILE if there is none */
    uint8_t uuid[16];
} sl_sync_track_file;

typedef struct {
    sl_sync_status status;
    uint32_t edit_unit, playout;
    uint16_t duration; /* of the edit unit, in samples */
    uint32_t rate;
    int32_t output_offset;
    uint32_t screen_offset;
    sl_sync_track_file picture, sound;
    uint8_t composition[16];
} sl_sync_packet;

/* Gives the packet as signed 24-bit samples. */
void sl_sync_encode(const sl_sync_packet *packet, int32_t samples[SL_SYNC_SAMPLES]);

#endif
