/* What a new player takes over from the one before it, after a reload or a crash. All of it needs
 * the lock, and a player. */
#ifndef SL_SERVICE_RESUME_H
#define SL_SERVICE_RESUME_H

#include "service/state.h"

/* For json_decref(). */
json_t *sl_resume_take(sl_service *service);

/* Puts it in the state file. The last leaves out what is playing, since the service ends on
 * purpose.
 */
void sl_resume_store(sl_service *service);
void sl_resume_store_last(sl_service *service);

/* For a player with nothing loaded; it starts the chases too. Takes NULL too. */
void sl_resume_restore(sl_service *service, json_t *saved);

/* The same with what the last run stored. Returns whether that can be trusted. */
bool sl_resume_recall(sl_service *service);

#endif
