/* IDN-Hello beyond carrying messages: scans, service maps, pings, client groups and
 * acknowledgements. */
#ifndef SL_FORMATS_WIRE_IDN_HELLO_H
#define SL_FORMATS_WIRE_IDN_HELLO_H

#include "base/bytes.h"

enum {
    SL_IDN_PING = 0x08,
    SL_IDN_GROUP_REQUEST = 0x0C,
    SL_IDN_SCAN = 0x10,
    SL_IDN_MAP_REQUEST = 0x12,
    SL_IDN_REPLY = 0x01,     /* added to any of those */
    SL_IDN_WANTS_ACK = 0x01, /* added to a message or a close */
    SL_IDN_ABORT = 0x46,
    SL_IDN_ACK = 0x47,

    SL_IDN_MALFUNCTION = 0x80,
    SL_IDN_OFFLINE = 0x40,
    SL_IDN_EXCLUDED = 0x20,
    SL_IDN_OCCUPIED = 0x10,
    SL_IDN_REALTIME = 0x01,

    SL_IDN_ACK_NO_LINK = 0xEB,
    SL_IDN_ACK_OCCUPIED = 0xEC,
    SL_IDN_ACK_EXCLUDED = 0xED,
    SL_IDN_ACK_BAD_PAYLOAD = 0xEE,

    SL_IDN_SERVICE_DMX = 0x05,
    SL_IDN_SERVICE_LASER = 0x80,
    SL_IDN_NAME_SIZE = 20,
    SL_IDN_MOST_SERVICES = 32,
};

typedef struct {
    uint8_t command, group;
    uint16_t sequence;
} sl_idn_hello;

void sl_idn_write_hello(sl_buffer *out, sl_idn_hello hello);
sl_idn_hello sl_idn_read_hello(sl_cursor *in);

typedef struct {
    uint8_t id, type;
    char name[SL_IDN_NAME_SIZE + 1];
} sl_idn_service;

typedef struct {
    uint8_t status;
    uint8_t id[16]; /* its length, its category, and the rest */
    char name[SL_IDN_NAME_SIZE + 1];
    sl_idn_service services[SL_IDN_MOST_SERVICES];
    size_t service_count;
} sl_idn_unit;

/* What follows the header of each reply. The readers are false if it is malformed, and make names
 * safe to print. */
void sl_idn_write_scan_reply(sl_buffer *out, const sl_idn_unit *unit);
bool sl_idn_read_scan_reply(sl_cursor in, sl_idn_unit *unit);
void sl_idn_write_service_map(sl_buffer *out, const sl_idn_unit *unit);
bool sl_idn_read_service_map(sl_cursor in, sl_idn_unit *unit);

typedef struct {
    char text[36];
} sl_idn_id_label;

/* A unit ID as 01-0123456789AB. */
sl_idn_id_label sl_idn_id_text(const sl_idn_unit *unit);

#endif
