/* The modules of an OTP point, in the layout of 2021, which is also the show file's. Real-time
 * safe. */
#ifndef SL_FORMATS_WIRE_OTP_MODULES_H
#define SL_FORMATS_WIRE_OTP_MODULES_H

#include "base/bytes.h"

enum {
    SL_OTP_POSITION = 1,
    SL_OTP_POSITION_RATES = 2,
    SL_OTP_ROTATION = 3,
    SL_OTP_ROTATION_RATES = 4,
    SL_OTP_SCALE = 5,
    SL_OTP_REFERENCE_FRAME = 6,
    SL_OTP_LAST_MODULE = 6,
};

typedef struct {
    uint16_t manufacturer, number;
    sl_cursor data;
} sl_otp_module;

static inline uint32_t sl_otp_module_id(const sl_otp_module *module)
{
    return (uint32_t)module->manufacturer << 16 | module->number;
}

/* False at the end, and with `in` failed on a bad module. */
bool sl_otp_read_module(sl_cursor *in, sl_otp_module *module);
void sl_otp_write_module(sl_buffer *out, const sl_otp_module *module);

/* False for a standard module that is too short. */
bool sl_otp_module_is_sound(const sl_otp_module *module);

/* Where a point is and how it is turned. */
typedef struct {
    int64_t position[3]; /* micrometres */
    int64_t rotation[3]; /* millionths of a degree */
    bool has_position, has_rotation;
    int64_t velocity[3], spin[3]; /* the same, a second; the latter is written only */
    bool has_rates;
} sl_pose;

enum { SL_POSE_BYTES = 97 };

/* Writes its modules. Angles are brought into 0 to 360 degrees. A position beyond 2147 m is written
 * in millimetres, and must be within 2147 km. */
void sl_otp_write_pose(sl_buffer *out, const sl_pose *pose);
sl_pose sl_otp_read_pose(sl_cursor modules);

#endif
