/* Opens and closes a service's player and its ways in. */
#ifndef SL_SERVICE_PLAYBACK_H
#define SL_SERVICE_PLAYBACK_H

#include "service/state.h"

/* Call these three without any of the service's locks. The first reads the venue file, and touches
 * no device or port. */
bool sl_playback_read(sl_service *service, sl_error *err);
bool sl_playback_open(sl_service *service, sl_error *err);

/* Once no other thread uses the service. Whatever the result of those two. */
void sl_playback_close(sl_service *service);

/* These three are for a reload, with the lock held. */
bool sl_playback_open_player(sl_service *service, sl_error *err);
void sl_playback_close_player(sl_service *service);
void sl_playback_log_shows(const sl_service *service);

#endif
