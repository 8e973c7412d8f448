#include "formats/wire/sacn.h"

enum { VECTOR_ROOT_DATA = 4, VECTOR_DATA_PACKET = 2, VECTOR_DMP_SET = 2, SEQUENCE_OFFSET = 111 };

/* Each layer's length runs from its own start to the end of the packet. */
static void put_length(sl_buffer *out, size_t packet_size)
{
    sl_put_be(out, 0x7000 | (packet_size - out->size), 2);
}

void sl_sacn_write_data(sl_buffer *out, const sl_sacn_source *source, const sl_sacn_data *data)
{
    size_t size = 126U + data->slots;
    sl_put_be(out, 0x0010, 2);
    sl_put_be(out, 0, 2);
    sl_put(out, "ASC-E1.17\0\0", 12);
    put_length(out, size);
    sl_put_be(out, VECTOR_ROOT_DATA, 4);
    sl_put(out, source->cid, sizeof source->cid);

    put_length(out, size);
    sl_put_be(out, VECTOR_DATA_PACKET, 4);
    sl_put(out, source->name, sizeof source->name);
    sl_put_u8(out, data->priority);
    sl_put_be(out, data->sync_address, 2);
    sl_put_u8(out, data->sequence);
    sl_put_u8(out, data->options);
    sl_put_be(out, data->universe, 2);

    put_length(out, size);
    sl_put_u8(out, VECTOR_DMP_SET);
    sl_put_u8(out, 0xA1); /* address and data type */
    sl_put_be(out, 0, 2); /* first address */
    sl_put_be(out, 1, 2); /* increment */
    sl_put_be(out, data->slots + 1U, 2);
    sl_put_u8(out, data->start_code);
    sl_put(out, data->levels, data->slots);
}

void sl_sacn_set_sequence(sl_buffer *packet, uint8_t sequence)
{
    sl_patch_be(packet, SEQUENCE_OFFSET, sequence, 1);
}

sl_address sl_sacn_group(uint16_t universe)
{
    return (sl_address){
        SL_IPV4, {239, 255, (uint8_t)(universe >> 8), (uint8_t)universe}, SL_SACN_PORT};
}
