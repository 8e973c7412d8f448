/* OTP (ANSI E1.59) messages, as published in 2021 and as drafted in 2019. Real-time safe. */
#ifndef SL_FORMATS_WIRE_OTP_H
#define SL_FORMATS_WIRE_OTP_H

#include "formats/wire/address.h"
#include "formats/wire/otp_modules.h"

enum {
    SL_OTP_PORT = 5568,
    SL_OTP_LARGEST = 1472,
    SL_OTP_NAME_SIZE = 32,
    SL_OTP_LAST_SYSTEM = 200,
    SL_OTP_LAST_GROUP = 60000,
    SL_OTP_NAMES_A_PAGE = 34, /* which both dialects hold */
};

#define SL_OTP_LAST_POINT INT64_C(4000000000)

typedef enum { SL_OTP_2021, SL_OTP_2019 } sl_otp_dialect;
typedef enum { SL_OTP_TRANSFORM, SL_OTP_MODULES, SL_OTP_NAMES, SL_OTP_SYSTEMS } sl_otp_type;

typedef struct {
    uint8_t cid[16];
    char name[SL_OTP_NAME_SIZE + 1]; /* padded with zeros */
} sl_otp_source;

typedef struct {
    sl_otp_dialect dialect;
    sl_otp_type type;
    uint16_t sequence; /* 2019 */
    uint32_t folio;
    uint16_t page, last_page;
    bool response; /* names and systems: otherwise it asks for them */

    /* Transforms. */
    uint8_t system;
    uint64_t micros;
    bool full_set; /* 2021 */
} sl_otp_page;

typedef struct {
    uint8_t priority; /* 100 in 2019 */
    uint16_t group;
    uint32_t point;
    uint64_t micros;
    sl_cursor modules; /* always in the layout of 2021 */
} sl_otp_point;

/* A message is begun in an empty buffer, given its points or its list, and ended. */
void sl_otp_begin(sl_buffer *out, const sl_otp_source *source, const sl_otp_page *page);
void sl_otp_write_point(sl_buffer *out, sl_otp_dialect dialect, const sl_otp_point *point);
void sl_otp_write_name(sl_buffer *out, uint8_t system, uint16_t group, uint32_t point,
                       const char *name, sl_otp_dialect dialect);
void sl_otp_end(sl_buffer *out, const sl_otp_page *page);

/* Sets the sequence number of a message of 2019 that is already written. */
void sl_otp_set_sequence(sl_buffer *packet, uint16_t sequence);

/* Sets the priority of every point in a transform message of 2021 that is already written. */
void sl_otp_set_priority(sl_buffer *packet, uint8_t priority);

/* The bytes of a transform message before its points, and of a point before its modules. */
size_t sl_otp_header_size(sl_otp_dialect dialect);
size_t sl_otp_point_size(sl_otp_dialect dialect);

/* Whether a dialect has that module: 5 and 6 mean other things in the draft, with no layout. */
bool sl_otp_dialect_has(sl_otp_dialect dialect, const sl_otp_module *module);

bool sl_otp_recognises(sl_cursor in);

/* Reads either dialect, and leaves the points or the list in `body`. False if it is malformed. */
bool sl_otp_read(sl_cursor in, sl_otp_source *source, sl_otp_page *page, sl_cursor *body);

/* Steps to the next point that is not to be ignored, with its modules put into `modules`. False at
 * the end, and with `body` failed on a bad point. */
bool sl_otp_read_point(sl_cursor *body, sl_otp_dialect dialect, sl_otp_point *point,
                       sl_buffer *modules);

/* Steps to the next name; `point` gets its group and number. */
bool sl_otp_read_name(sl_cursor *body, uint8_t *system, sl_otp_point *point,
                      char name[SL_OTP_NAME_SIZE + 1]);

/* A system's multicast group; for system 0, that of advertisements. */
sl_group sl_otp_group(sl_otp_dialect dialect, uint8_t system);

#endif
