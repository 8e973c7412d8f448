/* sACN (ANSI E1.31) packets. Real-time safe. */
#ifndef SL_FORMATS_WIRE_SACN_H
#define SL_FORMATS_WIRE_SACN_H

#include "base/bytes.h"
#include "formats/wire/address.h"

enum {
    SL_SACN_PORT = 5568,
    SL_SACN_LAST_UNIVERSE = 63999,
    SL_SACN_DISCOVERY_UNIVERSE = 64214,
    SL_SACN_LARGEST_DATA = 638,
    SL_SACN_LARGEST = 1144,
    SL_SACN_NAME_SIZE = 64,
    SL_SACN_PAGE_UNIVERSES = 512,
    SL_SACN_SLOT_PRIORITIES = 0xDD, /* a start code */

    SL_SACN_PREVIEW = 0x80,
    SL_SACN_TERMINATED = 0x40,
    SL_SACN_FORCE_SYNC = 0x20,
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

/* Each of these starts in an empty buffer. */
void sl_sacn_write_data(sl_buffer *out, const sl_sacn_source *source, const sl_sacn_data *data);
void sl_sacn_write_sync(sl_buffer *out, const sl_sacn_source *source, uint8_t sequence,
                        uint16_t address);
void sl_sacn_write_discovery(sl_buffer *out, const sl_sacn_source *source, uint8_t page,
                             uint8_t last_page, const uint16_t *universes, size_t count);

/* Sets the sequence number of a data or sync packet that is already written. */
void sl_sacn_set_sequence(sl_buffer *packet, uint8_t sequence);

/* Likewise the priority of a data packet. */
void sl_sacn_set_priority(sl_buffer *packet, uint8_t priority);

typedef enum { SL_SACN_DATA, SL_SACN_SYNC, SL_SACN_DISCOVERY } sl_sacn_type;

typedef struct {
    sl_sacn_type type;
    sl_sacn_source source;
    sl_sacn_data data;   /* of a sync packet, just its sequence and address */
    sl_cursor universes; /* discovery: 16 bits each */
} sl_sacn_packet;

/* Whether a datagram claims to be sACN. */
bool sl_sacn_recognises(sl_cursor in);

/* False for a packet that the standard says to discard. */
bool sl_sacn_read(sl_cursor in, sl_sacn_packet *packet);

sl_group sl_sacn_group(uint16_t universe);

/* The ACN framing that the draft of OTP shares. A length runs from its own place to `end`. */
void sl_acn_write_root(sl_buffer *out, uint32_t vector, const uint8_t cid[16]);
void sl_acn_set_length(sl_buffer *out, size_t offset, size_t end);

/* Steps over a PDU, and returns what follows its length. */
sl_cursor sl_acn_take_pdu(sl_cursor *in);

/* The root layer's vector, or 0 if this is not ACN. */
uint32_t sl_acn_vector(sl_cursor in);

/* The PDU inside the root layer. */
sl_cursor sl_acn_read_root(sl_cursor in, uint8_t cid[16]);

#endif
