#include "formats/wire/sacn.h"

enum {
    ROOT_DATA = 4,
    ROOT_EXTENDED = 8,
    FRAMING_DATA = 2,
    FRAMING_SYNC = 1,
    FRAMING_DISCOVERY = 2,
    UNIVERSE_LIST = 1,
    SYNC_SIZE = 49,
    DATA_HEADER = 126,
    LENGTH_FLAGS = 0x7000,
};

/* Set property; one-byte values at two-byte addresses; from address 0; one apart. */
#define DMP_HEADER 0x02A100000001
#define PREAMBLE "\0\x10\0\0ASC-E1.17\0\0"

void sl_acn_write_root(sl_buffer *out, uint32_t vector, const uint8_t cid[16])
{
    sl_put(out, PREAMBLE, 16);
    sl_put_zeros(out, 2);
    sl_put_be(out, vector, 4);
    sl_put(out, cid, 16);
}

void sl_acn_set_length(sl_buffer *out, size_t offset, size_t end)
{
    sl_patch_be(out, offset, LENGTH_FLAGS | (end - offset), 2);
}

sl_cursor sl_acn_take_pdu(sl_cursor *in)
{
    uint64_t field = sl_get_be(in, 2);
    in->failed |= field >> 12 != 7 || (field & 0xFFF) < 2;
    return sl_take(in, (field & 0xFFF) - 2);
}

uint32_t sl_acn_vector(sl_cursor in)
{
    sl_take(&in, 4);
    bool is_acn = sl_starts_with(sl_take(&in, 14), "ASC-E1.17", 9);
    return is_acn ? (uint32_t)sl_get_be(&in, 4) : 0;
}

sl_cursor sl_acn_read_root(sl_cursor in, uint8_t cid[16])
{
    in.failed |= !sl_starts_with(in, PREAMBLE, 16);
    sl_take(&in, 16);
    sl_cursor root = sl_acn_take_pdu(&in);
    sl_take(&root, 4);
    sl_get(&root, cid, 16);
    return sl_acn_take_pdu(&root);
}

static void begin(sl_buffer *out, const sl_sacn_source *source, uint32_t root, uint32_t framing)
{
    sl_acn_write_root(out, root, source->cid);
    sl_put_zeros(out, 2);
    sl_put_be(out, framing, 4);
}

/* `inner` is where a third layer starts, or 0. */
static void end(sl_buffer *out, size_t inner)
{
    sl_acn_set_length(out, 16, out->size);
    sl_acn_set_length(out, 38, out->size);
    if (inner)
        sl_acn_set_length(out, inner, out->size);
}

void sl_sacn_write_data(sl_buffer *out, const sl_sacn_source *source, const sl_sacn_data *data)
{
    /* In a buffer of its own, whose size is known, the compiler can drop every check. */
    uint8_t bytes[DATA_HEADER];
    sl_buffer header = sl_buffer_over(bytes, sizeof bytes);
    size_t size = sizeof bytes + data->slots;
    sl_put(&header, PREAMBLE, 16);
    sl_put_be(&header, LENGTH_FLAGS | (size - header.size), 2);
    sl_put_be(&header, ROOT_DATA, 4);
    sl_put(&header, source->cid, sizeof source->cid);
    sl_put_be(&header, LENGTH_FLAGS | (size - header.size), 2);
    sl_put_be(&header, FRAMING_DATA, 4);
    sl_put(&header, source->name, sizeof source->name);
    sl_put_u8(&header, data->priority);
    sl_put_be(&header, data->sync_address, 2);
    sl_put_u8(&header, data->sequence);
    sl_put_u8(&header, data->options);
    sl_put_be(&header, data->universe, 2);
    sl_put_be(&header, LENGTH_FLAGS | (size - header.size), 2);
    sl_put_be(&header, DMP_HEADER, 6);
    sl_put_be(&header, data->slots + 1U, 2);
    sl_put_u8(&header, data->start_code);
    sl_put(out, bytes, sizeof bytes);
    sl_put(out, data->levels, data->slots);
}

void sl_sacn_write_sync(sl_buffer *out, const sl_sacn_source *source, uint8_t sequence,
                        uint16_t address)
{
    begin(out, source, ROOT_EXTENDED, FRAMING_SYNC);
    sl_put_u8(out, sequence);
    sl_put_be(out, address, 2);
    sl_put_zeros(out, 2);
    end(out, 0);
}

void sl_sacn_write_discovery(sl_buffer *out, const sl_sacn_source *source, uint8_t page,
                             uint8_t last_page, const uint16_t *universes, size_t count)
{
    begin(out, source, ROOT_EXTENDED, FRAMING_DISCOVERY);
    sl_put(out, source->name, sizeof source->name);
    sl_put_zeros(out, 4);
    size_t inner = out->size;
    sl_put_be(out, UNIVERSE_LIST, 6);
    sl_put_u8(out, page);
    sl_put_u8(out, last_page);
    for (size_t i = 0; i < count; i++)
        sl_put_be(out, universes[i], 2);
    end(out, inner);
}

void sl_sacn_set_priority(sl_buffer *packet, uint8_t priority)
{
    enum { PRIORITY_AT = 108 };
    sl_patch_be(packet, PRIORITY_AT, priority, 1);
}

void sl_sacn_set_sequence(sl_buffer *packet, uint8_t sequence)
{
    sl_patch_be(packet, packet->size == SYNC_SIZE ? 44 : 111, sequence, 1);
}

bool sl_sacn_recognises(sl_cursor in)
{
    return sl_acn_vector(in) == ROOT_DATA || sl_acn_vector(in) == ROOT_EXTENDED;
}

static bool is_universe(uint16_t number)
{
    return number >= 1 && number <= SL_SACN_LAST_UNIVERSE;
}

static bool read_data(sl_cursor in, sl_sacn_data *data)
{
    data->priority = sl_get_u8(&in);
    data->sync_address = (uint16_t)sl_get_be(&in, 2);
    data->sequence = sl_get_u8(&in);
    data->options = sl_get_u8(&in);
    data->universe = (uint16_t)sl_get_be(&in, 2);
    sl_cursor dmp = sl_acn_take_pdu(&in);
    bool sets_property = sl_get_be(&dmp, 6) == DMP_HEADER;
    sl_cursor values = sl_take(&dmp, sl_get_be(&dmp, 2));
    data->start_code = sl_get_u8(&values);
    data->slots = (uint16_t)values.left;
    data->levels = values.at;
    return sets_property && !values.failed && values.left <= 512 && data->priority <= 200 &&
           is_universe(data->universe) && data->sync_address <= SL_SACN_LAST_UNIVERSE;
}

bool sl_sacn_read(sl_cursor in, sl_sacn_packet *packet)
{
    *packet = (sl_sacn_packet){0};
    uint32_t root = sl_acn_vector(in);
    sl_cursor framing = sl_acn_read_root(in, packet->source.cid);
    uint64_t vector = sl_get_be(&framing, 4);
    if (root == ROOT_EXTENDED && vector == FRAMING_SYNC) {
        packet->type = SL_SACN_SYNC;
        packet->data.sequence = sl_get_u8(&framing);
        packet->data.sync_address = (uint16_t)sl_get_be(&framing, 2);
        return !framing.failed && is_universe(packet->data.sync_address);
    }
    sl_get(&framing, packet->source.name, sizeof packet->source.name);
    packet->source.name[SL_SACN_NAME_SIZE - 1] = '\0';
    if (root == ROOT_DATA)
        return vector == FRAMING_DATA && read_data(framing, &packet->data);
    packet->type = SL_SACN_DISCOVERY;
    sl_take(&framing, 4);
    packet->universes = sl_acn_take_pdu(&framing);
    bool is_list = sl_get_be(&packet->universes, 4) == UNIVERSE_LIST;
    sl_take(&packet->universes, 2);
    return root == ROOT_EXTENDED && vector == FRAMING_DISCOVERY && is_list &&
           !packet->universes.failed;
}

sl_group sl_sacn_group(uint16_t universe)
{
    uint8_t high = (uint8_t)(universe >> 8);
    return (sl_group){
        {SL_IPV4, {239, 255, high, (uint8_t)universe}, SL_SACN_PORT},
        {SL_IPV6, {0xFF, 0x18, [12] = 0x83, 0, high, (uint8_t)universe}, SL_SACN_PORT}};
}
