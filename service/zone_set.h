/* The zones of a venue, in the order of its file. It has no lock of its own. */
#ifndef SL_SERVICE_ZONE_SET_H
#define SL_SERVICE_ZONE_SET_H

#include "service/zone.h"

enum { SL_MOST_DEFERRED = 16 };

/* A command of a cue that has no sample of its own, and so waits until its time has come. */
typedef struct {
    sl_request request;
    sl_samples at;
    char from[80];
} sl_deferred;

/* Starts zeroed, but for the context's log, arming, sink and delay. It stays in one place. */
typedef struct {
    sl_zone_context context;
    const sl_rules *rules;
    sl_zone *zones[SL_MOST_ZONES];
    size_t count;
    int64_t past_starts; /* of zones that have gone */
    sl_deferred deferred[SL_MOST_DEFERRED];
    size_t deferred_count;
} sl_zone_set;

void sl_zone_set_free(sl_zone_set *set);

/* Gives it a new host, with nothing loaded. All that follows needs one. */
bool sl_zone_set_attach(sl_zone_set *set, sl_zone_host *host, const sl_rules *rules,
                        const sl_library *library, sl_error *err);

/* Gives it other rules or other shows, while the old ones are still there. What plays goes on, but
 * a zone that the rules no longer have lets go of everything. */
bool sl_zone_set_use(sl_zone_set *set, const sl_rules *rules, const sl_library *library,
                     sl_error *err);

/* For an empty name, the first. NULL if there is none. */
sl_zone *sl_zone_set_find(const sl_zone_set *set, const char *name, sl_error *err);

/* As for each zone, from the present on. */
void sl_zone_set_withdraw(sl_zone_set *set);

bool sl_zone_set_is_playing(const sl_zone_set *set);

/* Whether any has `changed`, which it clears. */
bool sl_zone_set_take_changed(sl_zone_set *set);

static inline bool sl_zone_set_is_schedule_off(const sl_zone_set *set)
{
    return set->count && set->zones[0]->autoplay.off;
}

#endif
