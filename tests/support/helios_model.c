#include <string.h>

#include "tests/support/dac_models.h"

enum { ONCE = 2, PACKET = 64, DEAF = 100000000 };

static void play_point(helios_model *dac, const helios_frame *frame)
{
    const uint8_t *at = frame->bytes + (size_t)7 * (size_t)dac->index;
    model_point point = {(int64_t)dac->next,
                         (at[0] << 4 | at[1] >> 4) * 16 - 32768,
                         ((at[1] & 15) << 8 | at[2]) * 16 - 32768,
                         at[3] * 257,
                         at[4] * 257,
                         at[5] * 257,
                         dac->follows_gap};
    int ticks = 112000000 / frame->rate + 1;
    dac->follows_gap = false;
    dac->index++;
    dac->next += ticks / 0.112 / (1 + dac->setup.ppm / 1e6);
    if (dac->setup.play)
        dac->setup.play(dac->setup.context, &point);
}

void helios_run(helios_model *dac, int64_t now)
{
    while (dac->frames[dac->playing].count && dac->next < (double)now) {
        helios_frame *frame = &dac->frames[dac->playing];
        if (dac->index < frame->count) {
            play_point(dac, frame);
            continue;
        }
        dac->index = 0;
        if (!(frame->flags & ONCE) && helios_is_ready(dac))
            continue;
        frame->count = 0;
        dac->playing ^= 1;
        dac->gaps += dac->frames[dac->playing].count == 0;
    }
}

bool helios_is_ready(const helios_model *dac)
{
    return dac->frames[dac->playing ^ 1].count == 0;
}

size_t helios_command(helios_model *dac, const uint8_t bytes[2], int64_t now,
                      uint8_t reply[HELIOS_REPLY])
{
    memset(reply, 0, HELIOS_REPLY);
    reply[0] = bytes[0] | 0x80;
    switch (bytes[0]) {
    case 1:
        dac->frames[0].count = dac->frames[1].count = dac->index = 0;
        dac->deaf_until = now + DEAF;
        dac->stops++;
        return 0;
    case 2:
        dac->is_shutter_open = bytes[1];
        return 0;
    case 3:
        reply[1] = helios_is_ready(dac);
        return 2;
    case 4:
        reply[1] = 5;
        return 5;
    case 5:
        memset(reply + 1, 0x1B, HELIOS_REPLY - 1); /* junk follows the name */
        memcpy(reply + 1, dac->name, strlen(dac->name) + 1);
        return HELIOS_REPLY;
    default:
        dac->forbidden += bytes[0] != 7;
        return 0;
    }
}

void helios_receive(helios_model *dac, const uint8_t *bytes, size_t size, int64_t now)
{
    size_t whole = dac->received + size;
    dac->received = size % PACKET ? 0 : whole;
    if (size % PACKET == 0)
        return;
    const uint8_t *end = bytes + size - 5;
    int count = size < 5 ? 0 : end[2] | end[3] << 8;
    if (now < dac->deaf_until || whole != size || size != (size_t)count * 7 + 5 ||
        size > HELIOS_BUFFER) {
        dac->dropped++;
        return;
    }
    bool is_idle = dac->frames[dac->playing].count == 0;
    helios_frame *frame = &dac->frames[dac->playing ^ !is_idle];
    memcpy(frame->bytes, bytes, size);
    frame->count = count;
    frame->rate = end[0] | end[1] << 8;
    frame->flags = end[4];
    dac->repeating += !(frame->flags & ONCE);
    if (is_idle) {
        dac->next = (double)now;
        dac->follows_gap = true;
    }
}
