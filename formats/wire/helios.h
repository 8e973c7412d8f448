/* The USB protocol of Helios laser DACs. Real-time safe. */
#ifndef SL_FORMATS_WIRE_HELIOS_H
#define SL_FORMATS_WIRE_HELIOS_H

#include "formats/wire/idn_tags.h"

enum {
    SL_HELIOS_VENDOR = 0x1209,
    SL_HELIOS_PRODUCT = 0xE500,
    SL_HELIOS_SETTING = 1, /* of interface 0 */

    /* Its endpoints. */
    SL_HELIOS_FRAMES = 0x02,
    SL_HELIOS_COMMANDS = 0x06,
    SL_HELIOS_REPLIES = 0x83,

    SL_HELIOS_REPLY = 32, /* bytes, at most */
    SL_HELIOS_NAME = 32,  /* with its NUL */
    SL_HELIOS_MOST_POINTS = 4095,
    SL_HELIOS_LARGEST_FRAME = 7 * SL_HELIOS_MOST_POINTS + 5,
    SL_HELIOS_FASTEST = 65535,
    SL_HELIOS_DEAF_MS = 100, /* after a stop it ignores frames, and then centres the mirrors */
};

/* Each is its two bytes, in order. */
typedef enum {
    SL_HELIOS_STOP = 0x0100,
    SL_HELIOS_CLOSE_SHUTTER = 0x0200,
    SL_HELIOS_OPEN_SHUTTER = 0x0201,
    SL_HELIOS_ASK_STATUS = 0x0300,
    SL_HELIOS_ASK_FIRMWARE = 0x0400,
    SL_HELIOS_ASK_NAME = 0x0500,
    SL_HELIOS_TELL_VERSION = 0x070B,
} sl_helios_command;

typedef struct {
    sl_helios_command question;
    bool is_ready;             /* for a frame */
    char name[SL_HELIOS_NAME]; /* fit to print */
} sl_helios_reply;

/* False if it answers none of the three questions. */
bool sl_helios_read_reply(sl_cursor in, sl_helios_reply *reply);

/* The most points, up to `count`, that a frame may have. */
size_t sl_helios_frame_points(size_t count);

/* A frame is its points and then this end. It plays once: one that repeated would go on scanning
 * after a crash. */
void sl_helios_write_point(sl_buffer *out, sl_beam beam);
void sl_helios_end_frame(sl_buffer *out, uint16_t rate);

#endif
