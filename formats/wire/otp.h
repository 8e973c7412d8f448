/* OTP (ANSI E1.59-2021) transform messages and their modules. Real-time safe. */
#ifndef SL_FORMATS_WIRE_OTP_H
#define SL_FORMATS_WIRE_OTP_H

#include "base/bytes.h"
#include "formats/wire/address.h"

enum {
    SL_OTP_PORT = 5568,
    SL_OTP_LARGEST = 1472,
    SL_OTP_TRANSFORM_HEADER = 97,
    SL_OTP_POINT_HEADER = 24,
    SL_OTP_NAME_SIZE = 32,
    SL_OTP_LAST_SYSTEM = 200,
    SL_OTP_LAST_GROUP = 60000,
    SL_OTP_POSITION = 1,
    SL_OTP_ROTATION = 3,
};

#define SL_OTP_LAST_POINT INT64_C(4000000000)

typedef struct {
    uint8_t cid[16];
    char name[SL_OTP_NAME_SIZE + 1]; /* padded with zeros */
} sl_otp_source;

typedef struct {
    uint32_t folio;
    uint16_t page, last_page;
    uint8_t system;
    uint64_t micros;
    bool full_set;
} sl_otp_page;

typedef struct {
    uint8_t priority;
    uint16_t group;
    uint32_t point;
    uint64_t micros;
    sl_cursor modules;
} sl_otp_point;

/* A message is begun in an empty buffer, given its points, and ended. */
void sl_otp_begin_transform(sl_buffer *out, const sl_otp_source *source, const sl_otp_page *page);
void sl_otp_write_point(sl_buffer *out, const sl_otp_point *point);
void sl_otp_end_transform(sl_buffer *out);

sl_address sl_otp_group(uint8_t system);

typedef struct {
    uint16_t manufacturer, number;
    sl_cursor data;
} sl_otp_module;

/* False at the end, and with `in` failed on a bad module. */
bool sl_otp_read_module(sl_cursor *in, sl_otp_module *module);

/* Where a point is and how it is turned. */
typedef struct {
    int64_t position[3]; /* micrometres */
    int64_t rotation[3]; /* millionths of a degree */
    bool has_position, has_rotation;
} sl_pose;

/* Writes the position and rotation modules. Angles are brought into 0 to 360 degrees. A position
 * beyond 2147 m is written in millimetres, and must be within 2147 km. */
void sl_otp_write_pose(sl_buffer *out, const sl_pose *pose);
sl_pose sl_otp_read_pose(sl_cursor modules);

#endif
