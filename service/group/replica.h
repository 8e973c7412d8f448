/* Keeps a service's zones the same as its partner's. Each zone has a version for its transport and
 * one for each of its settings, and the higher wins. A request outranks whatever a machine does by
 * itself, so a stop is never undone by the other's schedule; between equals the main machine wins.
 * It has no lock of its own. */
#ifndef SL_SERVICE_GROUP_REPLICA_H
#define SL_SERVICE_GROUP_REPLICA_H

#include "service/group/partner.h"
#include "service/zone_set.h"

typedef struct {
    int64_t
        ordered;   /* the Unix time of the last request; 1 without one, and 0 until it has joined */
    int64_t steps; /* taken by themselves since */
    bool by_main;
} sl_version;

typedef struct {
    const sl_zone *zone; /* only ever compared */
    sl_version transport, settings[SL_SHARED_SETTINGS];
    sl_zone_history counted;
    bool is_adopted; /* no request has been given here since it took the partner's transport */
} sl_zone_replica;

/* Starts zeroed. */
typedef struct {
    sl_zone_replica zones[SL_MOST_ZONES]; /* by number */
    bool has_digests;                     /* to be cleared when the shows or the rules change */
    bool has_joined, is_ptp, has_changed;
    sl_nanos epoch;   /* of what it has last offered */
    int64_t blackout; /* as in the partner's status */
    char shows[40], schedule[40];
} sl_replica;

/* Takes what the partner has that is newer; before a round of the zones. */
void sl_replica_adopt(sl_replica *replica, sl_partner *partner, sl_zone_set *set);

/* Tells it what has changed here; after the round. */
void sl_replica_offer(sl_replica *replica, sl_partner *partner, sl_zone_set *set);

/* What has to outlast a restart, so that the partner cannot undo a request that it has not heard
 * of; for json_decref(). The reverse takes NULL too. */
json_t *sl_replica_to_json(const sl_replica *replica, const sl_zone_set *set);
void sl_replica_from_json(sl_replica *replica, const sl_zone_set *set, const json_t *saved);

#endif
