/* Gathers the marks of both sides. What is wanted comes from rehearsing the show's outputs into the
 * very listeners that decode a capture, so thinning, masks and geometry are all allowed for. */
#ifndef SL_ENGINE_VERIFY_GATHER_H
#define SL_ENGINE_VERIFY_GATHER_H

#include "engine/showlock.h"
#include "engine/verify/marks.h"

typedef struct {
    bool present[SL_PROTOCOLS];
    bool idn_dmx;
    sl_tally tallies[SL_PROTOCOLS]; /* zeros for a recorded show */
    sl_nanos first, last;
} sl_sighting;

/* From a capture or a recorded show. Fills a zeroed sighting. Errors name the file. */
bool sl_gather_seen(sl_marks *marks, const char *path, const sl_log *log, sl_sighting *sighting,
                    sl_error *err);

/* Sets each channel's track. Where the settings have no outputs, it takes the usual one for each
 * protocol that was seen. Gives the time of the first sample played and of the end. */
bool sl_gather_wanted(sl_marks *marks, const sl_settings *settings, const sl_sighting *sighting,
                      sl_nanos range[2], sl_error *err);

#endif
