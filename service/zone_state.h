/* A zone's state as JSON, for the state file and for a partner. What it returns is for
 * json_decref(). */
#ifndef SL_SERVICE_ZONE_STATE_H
#define SL_SERVICE_ZONE_STATE_H

#include "service/zone.h"

/* The levels by name, and the names of the muted tracks. */
json_t *sl_zone_levels_to_json(const sl_zone *zone);
json_t *sl_zone_mutes_to_json(const sl_zone *zone);

/* Both, as "levels" and "muted". Reading them gives the zone no command. */
json_t *sl_zone_mix_to_json(const sl_zone *zone);
void sl_zone_level_from_json(sl_zone *zone, sl_master master, const json_t *saved);
void sl_zone_mutes_from_json(sl_zone *zone, const json_t *saved);

/* What its autoplay has decided so far. Reading takes NULL too. */
json_t *sl_agenda_to_json(const sl_autoplay *autoplay);
void sl_agenda_from_json(sl_autoplay *autoplay, json_t *agenda);

#endif
