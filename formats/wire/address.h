/* Where a packet goes: an IP address and port, or an Ethernet address. */
#ifndef SL_FORMATS_WIRE_ADDRESS_H
#define SL_FORMATS_WIRE_ADDRESS_H

#include "base/error.h"

enum { SL_MOST_DESTINATIONS = 64 }; /* of one output */

/* The versions of IP to use for multicast. */
enum { SL_IP_4, SL_IP_6, SL_IP_BOTH };

#define SL_IP_CHOICES "4|6|both"

typedef enum { SL_IPV4, SL_IPV6, SL_ETHERNET, SL_FAMILY_COUNT } sl_family;

typedef struct {
    sl_family family;
    uint8_t bytes[16];
    uint16_t port;
} sl_address;

/* A multicast group, in both versions of IP. */
typedef struct {
    sl_address v4, v6;
} sl_group;

typedef struct {
    char text[64];
} sl_address_label;

/* Reads 192.0.2.7, 192.0.2.7:5568, 2001:db8::7, [2001:db8::7]:5568 or localhost. Other names are
 * refused: a show must not depend on a name server. */
bool sl_address_parse(const char *text, uint16_t default_port, sl_address *address, sl_error *err);

sl_address_label sl_address_text(const sl_address *address);
sl_address_label sl_address_host(const sl_address *address); /* an IP address, without its port */
bool sl_address_equal(const sl_address *a, const sl_address *b);
bool sl_address_is_loopback(const sl_address *address);
bool sl_address_is_multicast(const sl_address *address);

#endif
