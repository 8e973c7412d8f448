/* Opens a service's player and its ways in, and replaces them when its files change. What is new is
 * checked before anything that runs is touched. Call these without any of the service's locks. */
#ifndef SL_ENGINE_SERVICE_RIG_H
#define SL_ENGINE_SERVICE_RIG_H

#include "engine/service/state.h"

/* Reads the venue file. It touches no device, port or folder. */
bool sl_rig_read(sl_service *service, sl_error *err);
bool sl_rig_open(sl_service *service, sl_error *err);

/* Once no other thread uses the service. Whatever the result of those two. */
void sl_rig_close(sl_service *service);

/* Reads the venue file and the folder again. The outputs reopen only if they or the shows differ.
 */
bool sl_rig_reload(sl_service *service, sl_error *err);

/* For about every second. Takes up a folder that has changed and settled, between shows. */
void sl_rig_watch_folder(sl_service *service);

/* Takes the folder up at once, if it has changed and now has that show. */
void sl_rig_look_for(sl_service *service, const char *name);

#endif
