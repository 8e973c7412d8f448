/* Replaces what a service runs when its files change. What is new is checked before anything that
 * runs is touched. */
#ifndef SL_SERVICE_RELOAD_H
#define SL_SERVICE_RELOAD_H

#include "service/state.h"

/* Each is NULL where the service keeps what it has. */
typedef struct {
    sl_config *config;
    sl_rules *rules;
    sl_library *library;
} sl_change;

/* These two need the reloading lock, and no other. The first reads the venue file and the folder
 * into a zeroed change. The second swaps that with what the service has; outputs reopen only if
 * they or the shows differ. Call sl_change_free() whatever the result. */
bool sl_reload_prepare(sl_service *service, sl_change *next, sl_error *err);
bool sl_reload_apply(sl_service *service, sl_change *next, sl_error *err);
void sl_change_free(sl_change *self);

/* Call the rest with no lock held. */

/* For about every second. Applies a folder that has changed and settled, between shows. */
void sl_reload_watch_folder(sl_service *service);

/* Applies the folder at once, if it has changed and now has that show. */
void sl_reload_look_for(sl_service *service, const char *name);

#endif
