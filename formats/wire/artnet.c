#include "formats/wire/artnet.h"

enum { VERSION = 14, MAKES_DMX = 0x80, REPLY_SIZE = 239, WIDE_ADDRESSES = 0x08 };

static void begin(sl_buffer *out, uint16_t opcode)
{
    sl_put(out, "Art-Net", 8);
    sl_put_le(out, opcode, 2);
    if (opcode != SL_ARTNET_POLL_REPLY)
        sl_put_be(out, VERSION, 2);
}

void sl_artnet_write_dmx(sl_buffer *out, uint16_t universe, const uint8_t *levels, size_t slots)
{
    size_t padded = sl_max_size(slots + slots % 2, 2);
    begin(out, SL_ARTNET_DMX);
    sl_put_zeros(out, 2); /* sequence and physical port */
    sl_put_le(out, universe, 2);
    sl_put_be(out, padded, 2);
    sl_put(out, levels, slots);
    sl_put_zeros(out, padded - slots);
}

void sl_artnet_write_sync(sl_buffer *out)
{
    begin(out, SL_ARTNET_SYNC);
    sl_put_zeros(out, 2);
}

void sl_artnet_write_timecode(sl_buffer *out, sl_timecode label, sl_timecode_rate rate)
{
    const int fields[] = {0,
                          0,
                          label.frames,
                          label.seconds,
                          label.minutes,
                          label.hours,
                          rate.count < 30 ? rate.count - 24 : 3 - rate.drop};
    begin(out, SL_ARTNET_TIMECODE);
    for (size_t i = 0; i < SL_COUNT(fields); i++)
        sl_put_u8(out, (uint64_t)fields[i]);
}

sl_cursor sl_artnet_poll(void)
{
    static const uint8_t poll[] = {'A', 'r',     't', '-', 'N', 'e', 't', 0, 0, SL_ARTNET_POLL >> 8,
                                   0,   VERSION, 0,   0};
    return sl_cursor_over(poll, sizeof poll);
}

static void pad_to(sl_buffer *out, size_t offset)
{
    sl_put_zeros(out, offset - sl_min_size(out->size, offset));
}

void sl_artnet_write_poll_reply(sl_buffer *out, const sl_artnet_node *node)
{
    size_t name_size = strnlen(node->name, SL_ARTNET_NAME_SIZE - 1);
    begin(out, SL_ARTNET_POLL_REPLY);
    sl_put(out, node->address, 4);
    sl_put_le(out, SL_ARTNET_PORT, 2);
    pad_to(out, 18);
    sl_put_u8(out, node->universes[0] >> 8);
    sl_put_u8(out, node->universes[0] >> 4 & 0xF);
    sl_put_be(out, 0x00FF, 2); /* the OEM code for an unknown product */
    pad_to(out, 26);
    sl_put(out, node->name, name_size);
    pad_to(out, 44);
    sl_put(out, node->name, name_size);
    pad_to(out, 172);
    sl_put_be(out, node->count, 2);
    for (size_t i = 0; i < node->count; i++)
        sl_put_u8(out, MAKES_DMX);
    pad_to(out, 190);
    for (size_t i = 0; i < node->count; i++)
        sl_put_u8(out, node->universes[i] & 0xF);
    pad_to(out, 207);
    sl_put(out, node->address, 4);
    sl_put_u8(out, node->index);
    sl_put_u8(out, WIDE_ADDRESSES);
    pad_to(out, REPLY_SIZE);
}

void sl_artnet_set_sequence(sl_buffer *packet, uint8_t sequence)
{
    sl_patch_be(packet, 12, sequence, 1);
}

bool sl_artnet_recognises(sl_cursor in)
{
    return sl_starts_with(in, "Art-Net", 8);
}

static bool read_node(sl_cursor in, sl_artnet_node *node)
{
    uint8_t types[4];
    uint8_t universes[4];
    sl_get(&in, node->address, 4);
    sl_take(&in, 4);
    unsigned base = (sl_get_u8(&in) & 0x7FU) << 8;
    base |= (sl_get_u8(&in) & 0xFU) << 4;
    sl_take(&in, 6);
    sl_get(&in, node->name, SL_ARTNET_NAME_SIZE);
    sl_take(&in, 128);
    sl_take(&in, 2); /* some nodes count fewer ports than they mark */
    sl_get(&in, types, 4);
    sl_take(&in, 12);
    sl_get(&in, universes, 4);
    for (size_t i = 0; i < sizeof types; i++)
        if (types[i] & MAKES_DMX)
            node->universes[node->count++] = (uint16_t)(base | (universes[i] & 0xFU));
    return !in.failed;
}

static bool read_timecode(sl_cursor in, sl_artnet_packet *packet)
{
    static const sl_ratio rates[] = {{24, 1}, {25, 1}, {30000, 1001}, {30, 1}};
    sl_timecode *label = &packet->label;
    sl_take(&in, 4);
    label->frames = sl_get_u8(&in);
    label->seconds = sl_get_u8(&in);
    label->minutes = sl_get_u8(&in);
    label->hours = sl_get_u8(&in);
    size_t type = sl_get_u8(&in);
    if (in.failed || type >= SL_COUNT(rates))
        return false;
    packet->rate = sl_timecode_rate_for(rates[type]);
    return label->frames < packet->rate.count && label->seconds < 60 && label->minutes < 60 &&
           label->hours < 24;
}

bool sl_artnet_read(sl_cursor in, sl_artnet_packet *packet)
{
    in.failed |= !sl_artnet_recognises(in);
    sl_take(&in, 8);
    *packet = (sl_artnet_packet){.opcode = (uint16_t)sl_get_le(&in, 2)};
    if (packet->opcode == SL_ARTNET_POLL_REPLY)
        return read_node(in, &packet->node);
    if (packet->opcode == SL_ARTNET_TIMECODE)
        return read_timecode(in, packet);
    if (packet->opcode != SL_ARTNET_DMX)
        return !in.failed;
    sl_take(&in, 2);
    packet->sequence = sl_get_u8(&in);
    sl_take(&in, 1);
    packet->universe = (uint16_t)sl_get_le(&in, 2);
    packet->levels = sl_take(&in, sl_get_be(&in, 2));
    return !in.failed && packet->levels.left <= 512 && packet->universe <= SL_ARTNET_LAST_UNIVERSE;
}
