/* sACN (ANSI E1.31) packets. Real-time safe. */
#ifndef SL_FORMATS_WIRE_SACN_H
#define SL_FORMATS_WIRE_SACN_H

#include "base/bytes.h"
#include "formats/wire/address.h"

enum {
    SL_SACN_PORT = 5568,
    SL_SACN_LAST_UNIVERSE = 63999,
    SL_SACN_LARGEST_DATA = 638,
    SL_SACN_NAME_SIZE = 64,
    SL_SACN_TERMINATED = 0x40,
};

typedef struct {
    uint8_t cid[16];
    char name[SL_SACN_NAME_SIZE]; /* padded with zeros */
} sl_sacn_source;

typedef struct {
    uint16_t universe, sync_address;
    uint8_t priority, sequence, options, start_code;
    uint16_t slots;
    const uint8_t *levels;
} sl_sacn_data;

void sl_sacn_write_data(sl_buffer *out, const sl_sacn_source *source, const sl_sacn_data *data);

/* Sets the sequence number of a data packet that is already written. */
void sl_sacn_set_sequence(sl_buffer *packet, uint8_t sequence);

/* A universe's IPv4 multicast group. */
sl_address sl_sacn_group(uint16_t universe);

#endif
