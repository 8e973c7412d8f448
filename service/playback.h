/* Opens and closes a service's player. Call these with the service's lock held. */
#ifndef SL_SERVICE_PLAYBACK_H
#define SL_SERVICE_PLAYBACK_H

#include "service/state.h"

/* With the config and the library that the service has now. */
bool sl_playback_open(sl_service *service, sl_error *err);
void sl_playback_close(sl_service *service);

/* Says how many shows are ready, and what is wrong with the others. */
void sl_playback_log_shows(const sl_service *service);

/* Call it once a second. */
void sl_playback_note_lateness(sl_service *service);

#endif
