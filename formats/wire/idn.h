/* IDN-Stream channel messages in IDN-Hello datagrams. Real-time safe. */
#ifndef SL_FORMATS_WIRE_IDN_H
#define SL_FORMATS_WIRE_IDN_H

#include "formats/wire/idn_tags.h"

enum {
    SL_IDN_PORT = 7255,
    SL_IDN_LARGEST = 1454, /* a datagram that every known receiver takes */
    SL_IDN_CHANNELS = 64,

    SL_IDN_HELLO_MESSAGE = 0x40,
    SL_IDN_HELLO_CLOSE = 0x44,

    SL_IDN_MODE_WAVE = 0x01,
    SL_IDN_MODE_FRAME = 0x02,
    SL_IDN_MODE_EFFECTS = 0x03, /* continuous */
    SL_IDN_MODE_EFFECTS_DISCRETE = 0x04,
    SL_IDN_MODE_DMX = 0x05, /* continuous */
    SL_IDN_MODE_DMX_DISCRETE = 0x06,

    SL_IDN_CHUNK_VOID = 0x00,
    SL_IDN_CHUNK_WAVE = 0x01,
    SL_IDN_CHUNK_FRAME = 0x02,
    SL_IDN_CHUNK_FIRST_FRAGMENT = 0x03,
    SL_IDN_CHUNK_SEGMENT = 0x10,
    SL_IDN_CHUNK_STRING = 0x11,
    SL_IDN_CHUNK_LEVELS = 0x18,
    SL_IDN_CHUNK_LATER_FRAGMENT = 0xC0,

    SL_IDN_ROUTING = 0x01,
    SL_IDN_CLOSE = 0x02,
    SL_IDN_ONCE = 0x01,
    SL_IDN_LAST_SEGMENT = 0x01,
    SL_IDN_MATCH = 0x30, /* in a configuration's flags and in a chunk's, which must agree */
};

typedef struct {
    uint8_t command, group;
    uint16_t sequence;

    uint8_t channel, chunk_type;
    uint32_t micros;
    bool last_fragment;

    uint8_t config_flags; /* 0: no configuration follows */
    uint8_t service, service_mode;
    sl_cursor config;

    uint8_t chunk_flags;
    uint32_t
        duration; /* of a wave or frame; for an octet segment, its sequence number and offset */
} sl_idn_message;

/* A datagram is begun in an empty buffer, given its samples, and ended. */
void sl_idn_begin(sl_buffer *out, const sl_idn_message *message);
void sl_idn_end(sl_buffer *out);

/* Makes a message one for a whole DMX512 packet in that service mode. Returns whether its data
 * starts with the start code, as all but discrete levels does. `sequence` counts packets in
 * continuous modes. */
bool sl_idn_describe_dmx(sl_idn_message *message, uint8_t service_mode, uint8_t start_code,
                         uint8_t sequence);

/* Reads a datagram's headers, and leaves `in` at its samples. False if it holds no channel message.
 */
bool sl_idn_read(sl_cursor *in, sl_idn_message *message);

/* Sets the sequence number of a datagram that is already written. */
void sl_idn_set_sequence(sl_buffer *packet, uint16_t sequence);

/* Likewise the service that it is routed to, if it has a routing. */
void sl_idn_set_service(sl_buffer *packet, uint8_t service);

/* Blanks the XYRGBI samples from `offset` to the end. */
void sl_idn_blank_xyrgbi(sl_buffer *packet, size_t offset);

#endif
