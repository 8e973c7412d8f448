#include "formats/wire/ddp.h"

enum {
    VERSION_BITS = 0xC0,
    VERSION = 0x40,
    TIMECODE = 0x10,
    STORAGE = 8,
    REPLY = 4,
    QUERY = 2,
    PUSH = 1
};

void sl_ddp_write(sl_buffer *out, const sl_ddp_packet *packet)
{
    sl_put(out, (uint8_t[]){VERSION | packet->push, packet->sequence, packet->type, packet->id}, 4);
    sl_put_be(out, packet->offset, 4);
    sl_put_be(out, packet->data.left, 2);
    sl_put(out, packet->data.at, packet->data.left);
}

void sl_ddp_set_sequence(sl_buffer *packet, uint8_t sequence)
{
    sl_patch_be(packet, 1, sequence, 1);
}

bool sl_ddp_read(sl_cursor in, sl_ddp_packet *packet)
{
    unsigned flags = sl_get_u8(&in);
    *packet =
        (sl_ddp_packet){.push = flags & PUSH, .is_data = !(flags & (STORAGE | REPLY | QUERY))};
    packet->sequence = sl_get_u8(&in) & 0xF;
    packet->type = sl_get_u8(&in);
    packet->id = sl_get_u8(&in);
    packet->offset = (uint32_t)sl_get_be(&in, 4);
    size_t size = sl_get_be(&in, 2);
    sl_take(&in, flags & TIMECODE ? 4 : 0);
    packet->data = sl_take(&in, flags & QUERY ? 0 : size); /* a query says how much it wants */
    return !in.failed && (flags & VERSION_BITS) == VERSION;
}
