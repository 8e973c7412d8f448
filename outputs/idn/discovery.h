/* Finds IDN units and their services by scanning. An ordinary thread. */
#ifndef SL_OUTPUTS_IDN_DISCOVERY_H
#define SL_OUTPUTS_IDN_DISCOVERY_H

#include "formats/wire/idn_hello.h"
#include "outputs/packet.h"
#include "system/broadcast.h"
#include "system/udp.h"

enum { SL_IDN_MOST_UNITS = 64 };

typedef struct {
    sl_idn_unit unit;
    sl_address address;
    int64_t heard; /* the round in which it last answered */
} sl_idn_found;

typedef struct {
    sl_udp udp;
    sl_broadcast everyone; /* if no targets are named */
    sl_address targets[SL_MOST_DESTINATIONS];
    int target_count;
    uint8_t group;
    int64_t round;
    sl_idn_found units[SL_IDN_MOST_UNITS];
    size_t count;
} sl_idn_discovery;

/* It will ask the IPv4 addresses that `to` lists, or else everyone on `iface`. Call
 * sl_idn_discovery_close() whatever the result. */
bool sl_idn_discovery_open(sl_idn_discovery *scan, const char *to, const char *iface, uint8_t group,
                           sl_error *err);
void sl_idn_discovery_close(sl_idn_discovery *scan);

/* Starts a round. */
void sl_idn_discovery_ask(sl_idn_discovery *scan);

/* Takes the answers that have come, and asks those units for their services. */
void sl_idn_discovery_listen(sl_idn_discovery *scan);

/* What keeps a unit from showing our stream, or NULL. */
const char *sl_idn_fault(uint8_t status);

#endif
