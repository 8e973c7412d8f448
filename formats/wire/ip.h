/* IP and UDP headers, for where the kernel does not write them. The codec is real-time safe. */
#ifndef SL_FORMATS_WIRE_IP_H
#define SL_FORMATS_WIRE_IP_H

#include "base/bytes.h"
#include "formats/wire/address.h"

enum { SL_IPV4_UDP_HEADERS = 28 };

/* Writes what goes before `payload`, with its checksums. Both addresses are of one family. */
void sl_ip_write_headers(sl_buffer *out, const sl_address *from, const sl_address *to, uint8_t hops,
                         sl_cursor payload);

/* The Ethernet address of a multicast group. */
uint64_t sl_ip_group_mac(const sl_address *group);

#endif
