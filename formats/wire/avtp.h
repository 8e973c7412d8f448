/* AVTP (IEEE 1722) stream packets: IEC 61883-6 AM824 and AAF sound, CRF clocks, and IEC 61883-4
 * transport streams. Real-time safe. */
#ifndef SL_FORMATS_WIRE_AVTP_H
#define SL_FORMATS_WIRE_AVTP_H

#include "base/bytes.h"

enum {
    SL_AVTP_PORT = 17220,
    SL_AVTP_ETHERTYPE = 0x22F0,
    SL_AVTP_UDP_HEADER = 4, /* a count of datagrams */
    SL_TS_PACKET = 188,
    SL_TS_SYNC = 0x47,
    SL_MOST_TS_PACKETS = 7,
};

typedef enum {
    SL_AVTP_AM824,
    SL_AVTP_AAF,
    SL_AVTP_CRF,
    SL_AVTP_MPEG_TS,
    SL_AVTP_CONTROL, /* MAAP, AVDECC and the like */
    SL_AVTP_OTHER,   /* a stream of a kind or a version that is not read */
} sl_avtp_format;

typedef struct {
    sl_avtp_format format;
    uint64_t stream;
    uint8_t sequence;
    bool restarted, uncertain; /* mr and tu */
    bool stamped;              /* tv */
    uint64_t stamp;            /* only CRF carries more than its low 32 bits */
    int rate;
    size_t channels;
    size_t frames;       /* of samples; CRF: the clock ticks that it covers; TS: source packets */
    uint8_t first_block; /* IEC 61883: the data block count */

    /* Filled in by reading. */
    size_t sample_size;
    bool floating;
    sl_cursor payload;
} sl_avtp_packet;

/* Which frame the stamp belongs to. An AM824 packet that has no such frame has no stamp. */
size_t sl_avtp_stamped_frame(const sl_avtp_packet *packet);

/* How many frames of AM824 lie between two stamps. */
size_t sl_am824_syt_interval(int rate);

/* The size of the whole packet once it is written. */
size_t sl_avtp_size(const sl_avtp_packet *packet);

/* Writes all but the samples or the source packets, which follow it. AAF is 32-bit integers, and
 * CRF has one stamp. */
void sl_avtp_write(sl_buffer *out, const sl_avtp_packet *packet);

/* `sample` has 24 bits. */
static inline void sl_avtp_write_sample(sl_buffer *out, sl_avtp_format format, int32_t sample)
{
    uint32_t bits = (uint32_t)sample;
    sl_put_be(out, format == SL_AVTP_AAF ? bits << 8 : 0x40000000U | (bits & 0xFFFFFF), 4);
}

/* False if it is malformed. */
bool sl_avtp_read(sl_cursor in, sl_avtp_packet *packet);

/* Takes the next sample from the payload, as 24 bits. AM824 that is not sound, such as MIDI, is 0.
 */
int32_t sl_avtp_read_sample(sl_avtp_packet *packet);

#endif
