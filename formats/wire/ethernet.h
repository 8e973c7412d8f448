/* Ethernet headers. An address is a 48-bit number here. The codec is real-time safe. */
#ifndef SL_FORMATS_WIRE_ETHERNET_H
#define SL_FORMATS_WIRE_ETHERNET_H

#include "base/bytes.h"
#include "formats/wire/address.h"

enum { SL_ETHERNET_HEADER = 18, SL_SMALLEST_FRAME = 60, SL_LARGEST_PAYLOAD = 1500 };

typedef struct {
    uint64_t to, from;
    uint16_t type;
    bool tagged;
    uint16_t tag; /* priority << 13 | VLAN */
} sl_ethernet;

void sl_ethernet_write(sl_buffer *out, const sl_ethernet *header);

/* Brings a frame up to the smallest size. */
void sl_ethernet_pad(sl_buffer *out);

bool sl_ethernet_read(sl_cursor *in, sl_ethernet *header);

/* As an sl_address, whose port is the EtherType. */
sl_address sl_ethernet_address(uint64_t mac, uint16_t type);

sl_address_label sl_mac_text(uint64_t mac);

/* Reads `size` bytes of hex digits, with or without colons, as a number. */
bool sl_parse_octets(const char *text, size_t size, uint64_t *value);

#endif
