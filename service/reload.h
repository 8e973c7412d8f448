/* Replaces what a service runs when its files change. What is new is checked before anything that
 * runs is touched. Call these without any of the service's locks. */
#ifndef SL_SERVICE_RELOAD_H
#define SL_SERVICE_RELOAD_H

#include "service/state.h"

/* Reads the venue file and the folder again. Outputs reopen only if they or the shows differ. */
bool sl_reload_files(sl_service *service, sl_error *err);

/* For about every second. Takes up a folder that has changed and settled, between shows. */
void sl_reload_watch_folder(sl_service *service);

/* Takes the folder up at once, if it has changed and now has that show. */
void sl_reload_look_for(sl_service *service, const char *name);

#endif
