/* Replaces what a service runs when its files change. What is new is checked before anything that
 * runs is touched. */
#ifndef SL_SERVICE_RELOAD_H
#define SL_SERVICE_RELOAD_H

#include "service/state.h"

typedef struct {
    sl_config *config;
    sl_rules *rules;
    sl_library *library;
} sl_change;

/* These two need the reloading lock, and no other. The first reads the venue file and the folder
 * into a zeroed change. The second swaps that with what the service has. Only the outputs that
 * differ are reopened, unless the clock or the sample rate does. Call sl_change_free() whatever the
 * result. */
bool sl_reload_prepare(sl_service *service, sl_change *next, sl_error *err);
bool sl_reload_apply(sl_service *service, sl_change *next, sl_error *err);
void sl_change_free(sl_change *self);

/* Takes the shows that are in the folder now. No output notices. Call it with no lock held. */
void sl_reload_folder(sl_service *service);

#endif
