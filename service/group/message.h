/* What one service of a pair tells the other, five times a second and whenever something changes.
 * Each message stands alone, so none has to arrive. */
#ifndef SL_SERVICE_GROUP_MESSAGE_H
#define SL_SERVICE_GROUP_MESSAGE_H

#include <jansson.h>

#include "base/error.h"
#include "service/group/stops.h"
#include "timeline/time.h"

typedef struct {
    char run[40];  /* new at each start */
    char name[72]; /* of its machine */
    bool is_backup, is_leaving, is_covering;
    bool is_ptp; /* its times are PTP's; otherwise they are Unix times */
    sl_nanos sent;
    sl_nanos wall_offset; /* its time of day less that time */
    sl_nanos sends_from;  /* SL_NEVER while it does not */
    sl_stop_ids stops;
    char shows[40], schedule[40]; /* digests; empty until it has them */
    json_t *versions;             /* by zone: of each of its parts */
    json_t *zones;                /* by zone: the states that the other lacks */
} sl_partner_message;

/* For free(). NULL when out of memory. */
char *sl_partner_message_text(const sl_partner_message *message);

/* Checks all but the zones. Call sl_partner_message_free() if it succeeds. */
bool sl_partner_message_read(const char *text, size_t size, sl_partner_message *message,
                             sl_error *err);
void sl_partner_message_free(sl_partner_message *message);

/* A version is a list of numbers, and the first that differs decides. */
int sl_version_compare(const json_t *a, const json_t *b);

/* No time in a message lies further from 0 than this, so no sum of two overflows. */
#define SL_FURTHEST_TIME (INT64_C(3) << 60)

#endif
