#include "formats/wire/idn.h"

enum { HELLO_SIZE = 4 };

static bool has_chunk_header(uint8_t chunk_type)
{
    return chunk_type != SL_IDN_CHUNK_VOID && chunk_type < SL_IDN_CHUNK_LATER_FRAGMENT;
}

void sl_idn_begin(sl_buffer *out, const sl_idn_message *message)
{
    sl_put_u8(out, message->command);
    sl_put_u8(out, message->group);
    sl_put_be(out, message->sequence, 2);

    bool flagged = message->config_flags || message->last_fragment;
    sl_put_zeros(out, 2); /* size */
    sl_put_u8(out, 0x80U | (flagged ? 0x40U : 0) | message->channel);
    sl_put_u8(out, message->chunk_type);
    sl_put_be(out, message->micros, 4);
    if (message->config_flags) {
        sl_put_u8(out, message->config.left / 4);
        sl_put_u8(out, message->config_flags);
        sl_put_u8(out, message->service);
        sl_put_u8(out, message->service_mode);
        sl_put(out, message->config.at, message->config.left);
    }
    if (has_chunk_header(message->chunk_type)) {
        sl_put_u8(out, message->chunk_flags);
        sl_put_be(out, message->duration, 3);
    }
}

void sl_idn_end(sl_buffer *out)
{
    sl_patch_be(out, HELLO_SIZE, out->size - HELLO_SIZE, 2);
}

bool sl_idn_describe_dmx(sl_idn_message *message, uint8_t service_mode, uint8_t start_code,
                         uint8_t sequence)
{
    /* Levels from slot 1 are the default, but some decoders need to be told. */
    static const uint8_t from_slot_1[] = {0x42, 0, 1, 0};
    message->service_mode = service_mode;
    if (service_mode == SL_IDN_MODE_EFFECTS || service_mode == SL_IDN_MODE_DMX) {
        message->chunk_type = SL_IDN_CHUNK_SEGMENT;
        message->chunk_flags = SL_IDN_LAST_SEGMENT;
        message->duration = (uint32_t)sequence << 16;
    } else {
        message->chunk_type = start_code ? SL_IDN_CHUNK_STRING : SL_IDN_CHUNK_LEVELS;
        message->config = sl_cursor_over(from_slot_1, sizeof from_slot_1);
    }
    return message->chunk_type != SL_IDN_CHUNK_LEVELS;
}

bool sl_idn_read(sl_cursor *in, sl_idn_message *message)
{
    *message = (sl_idn_message){.command = sl_get_u8(in)};
    message->group = sl_get_u8(in) & 0x0F;
    message->sequence = (uint16_t)sl_get_be(in, 2);
    size_t size = in->left;
    in->failed |= sl_get_be(in, 2) != size;
    unsigned channel = sl_get_u8(in);
    message->channel = channel & 0x3F;
    message->chunk_type = sl_get_u8(in);
    message->micros = (uint32_t)sl_get_be(in, 4);
    if (message->chunk_type >= SL_IDN_CHUNK_LATER_FRAGMENT) {
        message->last_fragment = channel & 0x40;
    } else if (channel & 0x40) {
        size_t words = sl_get_u8(in);
        message->config_flags = sl_get_u8(in);
        message->service = sl_get_u8(in);
        message->service_mode = sl_get_u8(in);
        message->config = sl_take(in, message->config_flags & SL_IDN_ROUTING ? 4 * words : 0);
    }
    if (has_chunk_header(message->chunk_type)) {
        message->chunk_flags = sl_get_u8(in);
        message->duration = (uint32_t)sl_get_be(in, 3);
    }
    return !in->failed && channel & 0x80;
}

void sl_idn_set_sequence(sl_buffer *packet, uint16_t sequence)
{
    sl_patch_be(packet, 2, sequence, 2);
}

void sl_idn_set_service(sl_buffer *packet, uint8_t service)
{
    enum { SERVICE_AT = 14 };
    sl_cursor in = sl_buffer_cursor(packet);
    sl_idn_message message;
    if (sl_idn_read(&in, &message) && message.config_flags & SL_IDN_ROUTING)
        sl_patch_be(packet, SERVICE_AT, service, 1);
}

void sl_idn_blank_xyrgbi(sl_buffer *packet, size_t offset)
{
    for (; offset + SL_IDN_XYRGBI_SIZE <= packet->size; offset += SL_IDN_XYRGBI_SIZE)
        sl_patch_be(packet, offset + 4, 0, 4);
}
