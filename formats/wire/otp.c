#include "formats/wire/otp.h"

#include <stdlib.h>

enum { VECTOR_TRANSFORM = 1, VECTOR_POINT = 1, VECTOR_MODULE = 1, IN_MILLIMETRES = 0x80 };

void sl_otp_begin_transform(sl_buffer *out, const sl_otp_source *source, const sl_otp_page *page)
{
    sl_put(out, "OTP-E1.59\0\0", 12);
    sl_put_be(out, VECTOR_TRANSFORM, 2);
    sl_put_zeros(out, 4); /* length, footer options and length */
    sl_put(out, source->cid, sizeof source->cid);
    sl_put_be(out, page->folio, 4);
    sl_put_be(out, page->page, 2);
    sl_put_be(out, page->last_page, 2);
    sl_put_zeros(out, 5);
    sl_put(out, source->name, SL_OTP_NAME_SIZE);

    sl_put_be(out, VECTOR_POINT, 2);
    sl_put_zeros(out, 2); /* length */
    sl_put_u8(out, page->system);
    sl_put_be(out, page->micros, 8);
    sl_put_u8(out, page->full_set ? 0x80 : 0);
    sl_put_zeros(out, 4);
}

void sl_otp_write_point(sl_buffer *out, const sl_otp_point *point)
{
    sl_put_be(out, VECTOR_MODULE, 2);
    sl_put_be(out, SL_OTP_POINT_HEADER - 4 + point->modules.left, 2);
    sl_put_u8(out, point->priority);
    sl_put_be(out, point->group, 2);
    sl_put_be(out, point->point, 4);
    sl_put_be(out, point->micros, 8);
    sl_put_zeros(out, 5);
    sl_put(out, point->modules.at, point->modules.left);
}

void sl_otp_end_transform(sl_buffer *out)
{
    sl_patch_be(out, 14, out->size - 16, 2);
    sl_patch_be(out, 81, out->size - 83, 2);
}

sl_address sl_otp_group(uint8_t system)
{
    return (sl_address){SL_IPV4, {239, 159, 1, system}, SL_OTP_PORT};
}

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
    if (pose->has_rotation) {
        begin_module(out, SL_OTP_ROTATION, 12);
        for (size_t axis = 0; axis < 3; axis++)
            sl_put_be(out, (uint64_t)sl_mod(pose->rotation[axis], 360000000), 4);
    }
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
        } else if (module.manufacturer == 0 && module.number == SL_OTP_ROTATION) {
            for (size_t axis = 0; axis < 3; axis++)
                pose.rotation[axis] = (int64_t)sl_get_be(&module.data, 4);
            pose.has_rotation = !module.data.failed;
        }
    }
    return pose;
}
