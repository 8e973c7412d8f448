/* One open IDN-Stream channel, in any service mode. */
#ifndef SL_FORMATS_LISTEN_IDN_CHANNEL_H
#define SL_FORMATS_LISTEN_IDN_CHANNEL_H

#include "formats/listen/receiver.h"
#include "formats/wire/idn.h"

/* The levels of a service in discrete mode, to which several channels may each give a part. */
typedef struct {
    uint8_t levels[SL_DMX_SLOTS];
    uint16_t slots;
} sl_idn_background;

typedef struct {
    char stream[SL_NAME_SIZE];
    uint8_t service, mode, match;
    bool configured, begun, shining;
    uint8_t config[4 * UINT8_MAX];
    size_t config_size;
    sl_nanos end; /* of what it has emitted */

    /* Waves: the sender's count of microseconds, and the time that it stands for. */
    uint32_t next_stamp;
    sl_nanos next_time;
    sl_nanos behind; /* how late the last was, if that made it useless */

    /* A frame or a DMX packet that comes in parts. */
    sl_buffer parts;
    sl_idn_message first;
    uint32_t part_count;

    sl_idn_background *background;
    sl_buffer payload;
} sl_idn_channel;

/* Takes a routing configuration. */
void sl_idn_channel_configure(sl_idn_channel *channel, const sl_idn_message *message);

/* Takes a chunk. False if it is malformed. */
bool sl_idn_channel_take(sl_listener *listener, sl_idn_channel *channel,
                         const sl_idn_message *message, sl_cursor data, sl_nanos now);

/* Ends what it draws, and frees its memory. */
void sl_idn_channel_close(sl_listener *listener, sl_idn_channel *channel, sl_nanos now);

#endif
