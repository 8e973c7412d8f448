/* Art-Net 4 packets: DMX, sync, timecode and polling. Real-time safe. */
#ifndef SL_FORMATS_WIRE_ARTNET_H
#define SL_FORMATS_WIRE_ARTNET_H

#include "base/bytes.h"
#include "formats/wire/timecode.h"

enum {
    SL_ARTNET_PORT = 6454,
    SL_ARTNET_LAST_UNIVERSE = 32767,
    SL_ARTNET_LARGEST = 530,
    SL_ARTNET_NAME_SIZE = 18,

    SL_ARTNET_POLL = 0x2000,
    SL_ARTNET_POLL_REPLY = 0x2100,
    SL_ARTNET_DMX = 0x5000,
    SL_ARTNET_SYNC = 0x5200,
    SL_ARTNET_TIMECODE = 0x9700,
};

/* One part of a node: the universes that it turns into DMX. */
typedef struct {
    uint8_t address[4];
    char name[SL_ARTNET_NAME_SIZE + 1];
    uint8_t index;         /* of the part, from 1 */
    uint16_t universes[4]; /* they share all but their last four bits */
    size_t count;
} sl_artnet_node;

/* Each of these starts in an empty buffer. Levels are padded to an even count. */
void sl_artnet_write_dmx(sl_buffer *out, uint16_t universe, const uint8_t *levels, size_t slots);
void sl_artnet_write_sync(sl_buffer *out);
void sl_artnet_write_timecode(sl_buffer *out, sl_timecode label, sl_timecode_rate rate);
void sl_artnet_write_poll_reply(sl_buffer *out, const sl_artnet_node *node);

/* It is always the same. */
sl_cursor sl_artnet_poll(void);

void sl_artnet_set_sequence(sl_buffer *packet, uint8_t sequence);

typedef struct {
    uint16_t opcode;
    uint8_t sequence; /* 0 if the sender does not count */
    uint16_t universe;
    sl_cursor levels;
    sl_artnet_node node;
    sl_timecode label;
    sl_timecode_rate rate;
} sl_artnet_packet;

bool sl_artnet_recognises(sl_cursor in);

/* False if it is malformed. Of other opcodes just that is read. */
bool sl_artnet_read(sl_cursor in, sl_artnet_packet *packet);

#endif
