#include "formats/wire/helios.h"

#include "base/text.h"

enum { POINT = 7, END = 5, USB_PACKET = 64, ONCE = 0x02, IS_REPLY = 0x80 };

bool sl_helios_read_reply(sl_cursor in, sl_helios_reply *reply)
{
    char raw[SL_HELIOS_NAME] = "";
    int question = (sl_get_u8(&in) ^ IS_REPLY) << 8;
    if (!in.left || question < SL_HELIOS_ASK_STATUS || question > SL_HELIOS_ASK_NAME)
        return false;
    sl_get(&in, raw, sl_min_size(in.left, sizeof raw - 1));
    *reply = (sl_helios_reply){(sl_helios_command)question, .is_ready = raw[0] == 1};
    if (question == SL_HELIOS_ASK_NAME)
        sl_copy_name(reply->name, sizeof reply->name, raw);
    return true;
}

/* Only a short packet ends a transfer. */
size_t sl_helios_frame_points(size_t count)
{
    count = sl_min_size(count, SL_HELIOS_MOST_POINTS);
    return (POINT * count + END) % USB_PACKET ? count : count - 1;
}

void sl_helios_write_point(sl_buffer *out, sl_beam beam)
{
    uint64_t x = (uint64_t)(beam.x - INT16_MIN) >> 4;
    uint64_t y = (uint64_t)(beam.y - INT16_MIN) >> 4;
    sl_put_be(out, x << 12 | y, 3);
    sl_put_u8(out, beam.red >> 8);
    sl_put_u8(out, beam.green >> 8);
    sl_put_u8(out, beam.blue >> 8);
    sl_put_u8(out, sl_beam_intensity(beam) >> 8);
}

void sl_helios_end_frame(sl_buffer *out, uint16_t rate)
{
    size_t count = out->size / POINT;
    sl_put_le(out, rate, 2);
    sl_put_le(out, count, 2);
    sl_put_u8(out, ONCE);
}
