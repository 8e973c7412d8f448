#include "formats/wire/ethernet.h"

#include "base/text.h"

enum { VLAN_TYPE = 0x8100 };

void sl_ethernet_write(sl_buffer *out, const sl_ethernet *header)
{
    sl_put_be(out, header->to, 6);
    sl_put_be(out, header->from, 6);
    if (header->tagged)
        sl_put_be(out, (uint64_t)VLAN_TYPE << 16 | header->tag, 4);
    sl_put_be(out, header->type, 2);
}

void sl_ethernet_pad(sl_buffer *out)
{
    if (out->size < SL_SMALLEST_FRAME)
        sl_put_zeros(out, SL_SMALLEST_FRAME - out->size);
}

bool sl_ethernet_read(sl_cursor *in, sl_ethernet *header)
{
    header->to = sl_get_be(in, 6);
    header->from = sl_get_be(in, 6);
    header->type = (uint16_t)sl_get_be(in, 2);
    header->tagged = header->type == VLAN_TYPE;
    header->tag = (uint16_t)sl_get_be(in, header->tagged ? 2 : 0);
    if (header->tagged)
        header->type = (uint16_t)sl_get_be(in, 2);
    return !in->failed;
}

sl_address sl_ethernet_address(uint64_t mac, uint16_t type)
{
    sl_address address = {SL_ETHERNET, .port = type};
    sl_buffer out = sl_buffer_over(address.bytes, sizeof address.bytes);
    sl_put_be(&out, mac, 6);
    return address;
}

sl_address_label sl_mac_text(uint64_t mac)
{
    sl_address address = sl_ethernet_address(mac, 0);
    return sl_address_text(&address);
}

bool sl_parse_octets(const char *text, size_t size, uint64_t *value)
{
    char digits[40];
    uint8_t bytes[8] = {0};
    sl_format(digits, sizeof digits, "%s", text + (strncmp(text, "0x", 2) == 0 ? 2 : 0));
    for (char *colon = digits; (colon = strchr(colon, ':'));)
        *colon = '-';
    bool ok = size <= sizeof bytes && sl_parse_hex(digits, bytes, size);
    sl_cursor in = sl_cursor_over(bytes, sizeof bytes);
    *value = sl_get_be(&in, size);
    return ok;
}
