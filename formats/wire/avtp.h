/* AVTP (IEEE 1722) packets with IEC 61883-6 AM824 audio. Real-time safe. */
#ifndef SL_FORMATS_WIRE_AVTP_H
#define SL_FORMATS_WIRE_AVTP_H

#include "base/bytes.h"

enum {
    SL_AVTP_PORT = 17220,
    SL_AVTP_ETHERTYPE = 0x22F0,
    SL_AVTP_ETHERNET_HEADER = 18,
    SL_AM824_HEADER = 32,
    SL_AVTP_PACKETS_A_SECOND = 8000, /* class A */
};

typedef struct {
    uint64_t stream;
    uint8_t sequence;
    bool uncertain;
    bool stamped; /* it holds the block that sl_am824_stamped_block() names */
    uint32_t stamp;
    int rate;
    size_t channels, blocks;
    uint8_t first_block; /* the data block count */
} sl_am824;

/* Which block of a packet carries the stamp. If the packet has no such block, it has no stamp. */
size_t sl_am824_stamped_block(uint8_t first_block, int rate);

/* `samples` are 24-bit values, interleaved. */
void sl_am824_write(sl_buffer *out, const sl_am824 *packet, const int32_t *samples);

/* Sets the sequence number of a packet that is already written, `start` bytes into the buffer. */
void sl_avtp_set_sequence(sl_buffer *packet, size_t start, uint8_t sequence);

/* The Ethernet header with its VLAN tag. */
void sl_avtp_write_ethernet(sl_buffer *out, const uint8_t to[6], const uint8_t from[6],
                            unsigned priority, unsigned vlan);

#endif
