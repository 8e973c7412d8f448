/* What the zones do by themselves: autoplay, the commands of cues, and telling what has played. */
#ifndef SL_SERVICE_ZONE_ROUND_H
#define SL_SERVICE_ZONE_ROUND_H

#include "service/zone_set.h"

/* One round. Call it every few hundredths of a second, and after each request. True if nothing
 * plays, or is about to, for a second. */
bool sl_zone_set_run(sl_zone_set *set);

/* Takes a command of a cue that is for the whole venue, once its sample has come. The caller has it
 * heard and carried out. Where there is none yet, `wait` gets how long until there is, or SL_NEVER.
 */
bool sl_zone_set_take_deferred(sl_zone_set *set, sl_deferred *deferred, sl_nanos *wait);

#endif
