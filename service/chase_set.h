/* The chases of a venue's zones. It has no lock of its own. */
#ifndef SL_SERVICE_CHASE_SET_H
#define SL_SERVICE_CHASE_SET_H

#include "service/chase.h"
#include "service/zone_set.h"

/* Starts zeroed. */
typedef struct {
    sl_chase *chases[SL_MOST_ZONES]; /* by the zone's number; NULL where it has none */
    sl_udp_ports *ports;             /* set by the owner; or NULL */
} sl_chase_set;

/* Closes those that other rules have no use for; with NULL, all. Before the zones get the rules. */
void sl_chase_set_prune(sl_chase_set *set, const sl_rules *rules, const sl_settings *settings);

/* After the zones have got other rules or shows. Offline, only files are followed. */
void sl_chase_set_use(sl_chase_set *set, const sl_zone_set *zones, const sl_settings *settings,
                      bool is_offline);

/* After the zones may have been given a request. */
void sl_chase_set_update(sl_chase_set *set, const sl_zone_set *zones);

#endif
