#include "formats/wire/etherdream.h"

enum { EMERGENCY_STOP = 3, ENDED_BY_STOP = 0x04 };

static bool read_status(sl_cursor *in, sl_etherdream_status *status)
{
    uint8_t protocol = sl_get_u8(in);
    status->is_stopped = sl_get_u8(in) == EMERGENCY_STOP;
    uint8_t playback = sl_get_u8(in);
    status->playback = (sl_etherdream_playback)sl_min(playback, SL_ETHERDREAM_PLAYING);
    status->has_own_source = sl_get_u8(in) != 0;
    sl_take(in, 2);
    status->was_stopped = sl_get_le(in, 2) & ENDED_BY_STOP;
    sl_take(in, 8); /* the source's flags, the fullness and the rate */
    status->played = (uint32_t)sl_get_le(in, 4);
    return !in->failed && protocol == 0 && playback <= SL_ETHERDREAM_PLAYING;
}

bool sl_etherdream_read_broadcast(sl_cursor in, sl_etherdream_broadcast *broadcast)
{
    sl_get(&in, broadcast->mac, sizeof broadcast->mac);
    sl_take(&in, 4); /* the revisions */
    broadcast->capacity = (uint16_t)sl_get_le(&in, 2);
    broadcast->fastest = (uint32_t)sl_get_le(&in, 4);
    return read_status(&in, &broadcast->status) && broadcast->capacity && broadcast->fastest;
}

bool sl_etherdream_read_reply(sl_cursor in, sl_etherdream_reply *reply)
{
    uint8_t result = sl_get_u8(&in);
    reply->is_done = result == 'a';
    reply->command = sl_get_u8(&in);
    return read_status(&in, &reply->status) && result && strchr("aFI!", result);
}

void sl_etherdream_write_begin(sl_buffer *out, uint32_t rate)
{
    assert(rate > 0);
    sl_put_u8(out, SL_ETHERDREAM_BEGIN);
    sl_put_zeros(out, 2);
    sl_put_le(out, rate, 4);
}

void sl_etherdream_write_data(sl_buffer *out, size_t count)
{
    sl_put_u8(out, SL_ETHERDREAM_DATA);
    sl_put_le(out, count, 2);
}

void sl_etherdream_write_point(sl_buffer *out, sl_beam beam)
{
    sl_put_zeros(out, 2);
    sl_put_le(out, (uint16_t)beam.x, 2);
    sl_put_le(out, (uint16_t)beam.y, 2);
    sl_put_le(out, beam.red, 2);
    sl_put_le(out, beam.green, 2);
    sl_put_le(out, beam.blue, 2);
    sl_put_le(out, sl_beam_intensity(beam), 2);
    sl_put_zeros(out, 4);
}
