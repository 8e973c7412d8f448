/* Finds Ether Dreams by what each broadcasts once a second. They cannot be asked. One ordinary
 * thread at a time. */
#ifndef SL_OUTPUTS_DAC_ETHERDREAM_FINDER_H
#define SL_OUTPUTS_DAC_ETHERDREAM_FINDER_H

#include "formats/wire/etherdream.h"
#include "system/udp_share.h"

enum { SL_ETHERDREAM_MOST_UNITS = 64 };

typedef struct {
    sl_etherdream_broadcast about;
    char name[7];       /* the end of its MAC address, as other programs show it */
    sl_address address; /* to connect to */
    int64_t serial;     /* of its last broadcast, among all that were heard */
} sl_etherdream_unit;

/* Starts zeroed, and stays in one place in memory. */
typedef struct {
    sl_udp_share udp;
    sl_etherdream_unit units[SL_ETHERDREAM_MOST_UNITS];
    size_t count;
    int64_t heard;
} sl_etherdream_finder;

/* `ports` and `iface` may be NULL. Call sl_etherdream_finder_close() whatever the result. */
bool sl_etherdream_finder_open(sl_etherdream_finder *finder, sl_udp_ports *ports, const char *iface,
                               sl_error *err);
void sl_etherdream_finder_close(sl_etherdream_finder *finder);

/* Takes the broadcasts that have come. */
void sl_etherdream_finder_listen(sl_etherdream_finder *finder);

/* The unit that was last heard with that name, or else at that host; or NULL. */
const sl_etherdream_unit *sl_etherdream_find(const sl_etherdream_finder *finder, const char *name,
                                             const sl_address *host);

#endif
