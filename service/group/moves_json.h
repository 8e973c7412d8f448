/* What a zone's transport does from now on, as JSON that another machine can follow. */
#ifndef SL_SERVICE_GROUP_MOVES_JSON_H
#define SL_SERVICE_GROUP_MOVES_JSON_H

#include "service/zone.h"

/* Times are `epoch`, the shared time of running sample 0, plus the count. */

/* The move that holds now, and those to come. For json_decref(). */
json_t *sl_moves_to_json(sl_zone *zone, sl_nanos epoch);

/* Makes the zone do the same, from the first sample at which it would not. If a show is not here or
 * a value is wrong, it ends what it plays instead, and fails. */
bool sl_moves_adopt(sl_zone *zone, json_t *moves, sl_nanos epoch, sl_error *err);

/* A running sample, and the reverse. -SL_NEVER is null, as is any time that is far out of range. */
json_t *sl_sample_to_json(sl_samples run, sl_nanos epoch, int rate);
sl_samples sl_sample_from_json(const json_t *time, sl_nanos epoch, int rate);

#endif
