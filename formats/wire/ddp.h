/* DDP, the Distributed Display Protocol: bytes for a place in a display's array. Real-time safe. */
#ifndef SL_FORMATS_WIRE_DDP_H
#define SL_FORMATS_WIRE_DDP_H

#include "base/bytes.h"

enum {
    SL_DDP_PORT = 4048,
    SL_DDP_HEADER = 10,
    SL_DDP_MOST_DATA = 1440, /* that senders keep to */
    SL_DDP_SEQUENCES = 15,   /* from 1; 0 is not counted */

    SL_DDP_DISPLAY = 1, /* the ID of the default output */
    SL_DDP_ALL = 255,

    SL_DDP_RGB = 0x0B, /* data types, with 8 bits a colour */
    SL_DDP_RGBW = 0x1B,
};

typedef struct {
    bool push;
    bool is_data; /* and not a query, a reply, or a reference to storage */
    uint8_t sequence, type, id;
    uint32_t offset;
    sl_cursor data;
} sl_ddp_packet;

void sl_ddp_write(sl_buffer *out, const sl_ddp_packet *packet);
void sl_ddp_set_sequence(sl_buffer *packet, uint8_t sequence);

/* False if it is malformed. A timecode is passed over, as displays do. */
bool sl_ddp_read(sl_cursor in, sl_ddp_packet *packet);

#endif
