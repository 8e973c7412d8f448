/* The transports of all zones. Each thread keeps its own copy, as it does of one. */
#ifndef SL_TIMELINE_TRANSPORT_SET_H
#define SL_TIMELINE_TRANSPORT_SET_H

#include "timeline/transport.h"

typedef struct {
    sl_transport *zones;
    size_t count;
} sl_transport_set;

/* For each zone, the serial of the oldest move that somebody may still look at. */
typedef struct {
    int64_t zones[SL_MOST_ZONES];
} sl_serials;

/* Call sl_transport_set_free() whatever the result. */
bool sl_transport_set_init(sl_transport_set *set, size_t count, sl_error *err);
void sl_transport_set_free(sl_transport_set *set);

/* The rest is real-time safe. */

/* Between two of one size. */
void sl_transport_set_copy(sl_transport_set *to, const sl_transport_set *from);

/* Those of the moves that hold at a running sample. */
sl_serials sl_transport_set_serials(const sl_transport_set *set, sl_samples run);

/* As sl_transport_forget(), for each. */
void sl_transport_set_forget(sl_transport_set *set, const sl_serials *oldest);

/* Above every serial. */
sl_serials sl_serials_none(void);

/* Lowers each to the other's, if that is lower. */
void sl_serials_lower(sl_serials *serials, const sl_serials *other);

#endif
