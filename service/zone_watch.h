/* Tells of what a zone has played: its starts, ends and cues, in order, once their time has come.
 */
#ifndef SL_SERVICE_ZONE_WATCH_H
#define SL_SERVICE_ZONE_WATCH_H

#include "service/zone.h"

/* Call it often. It also logs the end of a show, and keeps `playing`. */
void sl_zone_watch_until(sl_zone *zone, sl_samples until);

/* For a zone that is removed: tells of the end of its show. */
void sl_zone_watch_end(sl_zone *zone, sl_samples run);

/* Tells of cues that will never be passed, since their own command takes the show away. */
void sl_zone_tell_cues(const sl_zone *zone, const sl_cue_group *group);

#endif
