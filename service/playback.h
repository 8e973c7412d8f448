/* Opens, runs and closes a service's player. Call these with the service's lock held. */
#ifndef SL_SERVICE_PLAYBACK_H
#define SL_SERVICE_PLAYBACK_H

#include "service/state.h"

/* With the config and the library that the service has now. An output whose device is missing is no
 * failure; with `strict`, one that can never open as it is given is. */
bool sl_playback_open(sl_service *service, bool strict, sl_error *err);
void sl_playback_close(sl_service *service);

/* Tells the player of the library that the service has now. */
void sl_playback_use_library(sl_service *service);

/* One round of the zones, with all that follows from it. True if nothing plays, or is about to. */
bool sl_playback_run(sl_service *service);

/* Says how many shows are ready, and what is wrong with the others, as far as that is new. `before`
 * may be NULL. */
void sl_playback_log_shows(const sl_service *service, const sl_library *before);

/* Call it once a second. */
void sl_playback_note_lateness(sl_service *service);

#endif
