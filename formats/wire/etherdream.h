/* The protocol of Ether Dream laser DACs. Real-time safe. */
#ifndef SL_FORMATS_WIRE_ETHERDREAM_H
#define SL_FORMATS_WIRE_ETHERDREAM_H

#include "formats/wire/idn_tags.h"

enum {
    SL_ETHERDREAM_BROADCAST_PORT = 7654,
    SL_ETHERDREAM_PORT = 7765,
    SL_ETHERDREAM_REPLY = 22, /* bytes */
    SL_ETHERDREAM_POINT = 18,
    SL_ETHERDREAM_LEAST_CAPACITY = 1799, /* the first model's, in points */
    SL_ETHERDREAM_FASTEST = 100000,
};

typedef enum {
    SL_ETHERDREAM_PREPARE = 'p',
    SL_ETHERDREAM_DATA = 'd',
    SL_ETHERDREAM_BEGIN = 'b',
    SL_ETHERDREAM_STOP = 's',
    SL_ETHERDREAM_CLEAR = 'c', /* an emergency stop */
    SL_ETHERDREAM_PING = '?',
} sl_etherdream_command;

typedef enum {
    SL_ETHERDREAM_IDLE,
    SL_ETHERDREAM_PREPARED,
    SL_ETHERDREAM_PLAYING
} sl_etherdream_playback;

/* Only what real units fill in reliably. */
typedef struct {
    sl_etherdream_playback playback;
    bool is_stopped;     /* an emergency stop holds */
    bool was_stopped;    /* one has ended the last stream */
    bool has_own_source; /* it plays from its card or its generator, and not from the network */
    uint32_t played;     /* since the stream began; it wraps */
} sl_etherdream_status;

typedef struct {
    bool is_done; /* and not refused */
    uint8_t command;
    sl_etherdream_status status;
} sl_etherdream_reply;

typedef struct {
    uint8_t mac[6];
    uint16_t capacity;
    uint32_t fastest;
    sl_etherdream_status status;
} sl_etherdream_broadcast;

/* Each is false if the bytes are no such thing. */
bool sl_etherdream_read_broadcast(sl_cursor in, sl_etherdream_broadcast *broadcast);
bool sl_etherdream_read_reply(sl_cursor in, sl_etherdream_reply *reply);

/* A rate of 0 hangs a DAC, and one above its highest is read as further commands. */
void sl_etherdream_write_begin(sl_buffer *out, uint32_t rate);

/* So many points must follow. */
void sl_etherdream_write_data(sl_buffer *out, size_t count);
void sl_etherdream_write_point(sl_buffer *out, sl_beam beam);

#endif
