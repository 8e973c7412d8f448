#include "formats/wire/otp_modules.h"

#include <stdlib.h>

enum { IN_MILLIMETRES = 0x80 };

bool sl_otp_read_module(sl_cursor *in, sl_otp_module *module)
{
    if (in->left == 0)
        return false;
    module->manufacturer = (uint16_t)sl_get_be(in, 2);
    module->data = sl_take(in, sl_get_be(in, 2));
    module->number = (uint16_t)sl_get_be(&module->data, 2);
    in->failed |= module->data.failed;
    return !in->failed;
}

static void begin_module(sl_buffer *out, uint16_t number, size_t size)
{
    sl_put_be(out, 0, 2);
    sl_put_be(out, size + 2, 2);
    sl_put_be(out, number, 2);
}

void sl_otp_write_module(sl_buffer *out, const sl_otp_module *module)
{
    sl_put_be(out, module->manufacturer, 2);
    sl_put_be(out, module->data.left + 2, 2);
    sl_put_be(out, module->number, 2);
    sl_put(out, module->data.at, module->data.left);
}

bool sl_otp_module_is_sound(const sl_otp_module *module)
{
    static const size_t sizes[] = {0, 13, 24, 12, 24};
    return !module->data.failed && (module->manufacturer || module->number >= SL_COUNT(sizes) ||
                                    module->data.left >= sizes[module->number]);
}

/* Accelerations are left at 0. */
static void put_rates(sl_buffer *out, uint16_t number, const int64_t rates[3], int64_t unit,
                      int64_t most)
{
    begin_module(out, number, 24);
    for (size_t axis = 0; axis < 3; axis++)
        sl_put_be(out, (uint64_t)sl_clamp(rates[axis] / unit, -most, most), 4);
    sl_put_zeros(out, 12);
}

void sl_otp_write_pose(sl_buffer *out, const sl_pose *pose)
{
    if (pose->has_position) {
        bool far = false;
        for (size_t axis = 0; axis < 3; axis++)
            far |= llabs(pose->position[axis]) > INT32_MAX;
        begin_module(out, SL_OTP_POSITION, 13);
        sl_put_u8(out, far ? IN_MILLIMETRES : 0);
        for (size_t axis = 0; axis < 3; axis++) {
            int64_t value = pose->position[axis];
            sl_put_be(out, (uint64_t)(far ? (value + (value < 0 ? -500 : 500)) / 1000 : value), 4);
        }
    }
    if (pose->has_position && pose->has_rates)
        put_rates(out, SL_OTP_POSITION_RATES, pose->velocity, 1, INT32_MAX);
    if (pose->has_rotation) {
        begin_module(out, SL_OTP_ROTATION, 12);
        for (size_t axis = 0; axis < 3; axis++)
            sl_put_be(out, (uint64_t)sl_mod(pose->rotation[axis], 360000000), 4);
    }
    if (pose->has_rotation && pose->has_rates)
        put_rates(out, SL_OTP_ROTATION_RATES, pose->spin, 1000, 360000000);
}

sl_pose sl_otp_read_pose(sl_cursor modules)
{
    sl_pose pose = {0};
    sl_otp_module module;
    while (sl_otp_read_module(&modules, &module)) {
        if (module.manufacturer == 0 && module.number == SL_OTP_POSITION) {
            int64_t unit = sl_get_u8(&module.data) & IN_MILLIMETRES ? 1000 : 1;
            for (size_t axis = 0; axis < 3; axis++)
                pose.position[axis] = (int32_t)sl_get_be(&module.data, 4) * unit;
            pose.has_position = !module.data.failed;
        } else if (module.manufacturer == 0 && module.number == SL_OTP_POSITION_RATES) {
            for (size_t axis = 0; axis < 3; axis++)
                pose.velocity[axis] = (int32_t)sl_get_be(&module.data, 4);
            pose.has_rates = !module.data.failed;
        } else if (module.manufacturer == 0 && module.number == SL_OTP_ROTATION) {
            for (size_t axis = 0; axis < 3; axis++)
                pose.rotation[axis] = (int64_t)sl_get_be(&module.data, 4);
            pose.has_rotation = !module.data.failed;
        }
    }
    return pose;
}
