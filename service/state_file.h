/* state.json, from which a service resumes. A thread of its own does the writing, and reads the
 * keys "disarmed" and "all_stop" from the arming itself, so these reach the disk whatever else is
 * stuck.
 *
 * When a write fails, the file on the disk is marked as stale in a way that needs no free space. A
 * state that is stale or cannot be read means disarmed. Ordinary threads. */
#ifndef SL_SERVICE_STATE_FILE_H
#define SL_SERVICE_STATE_FILE_H

#include <jansson.h>

#include "base/log.h"
#include "engine/arming.h"
#include "timeline/time.h"

typedef struct sl_state_file sl_state_file;

/* Reads what the last run stored, and blacks out if that calls for it. With a NULL folder nothing
 * is kept. */
sl_state_file *sl_state_file_open(const char *folder, sl_arming *arming, const sl_log *log,
                                  sl_error *err);

/* Writes what is left. Takes NULL too. */
void sl_state_file_close(sl_state_file *file);

/* What the last run stored, for json_decref(); or NULL. Call it once. It is `trusted` if it is
 * whole and not stale, or if there has been no run before. */
json_t *sl_state_file_recall(sl_state_file *file, bool *trusted);

/* Takes over the state, to be written whole or not at all. It does not wait. */
void sl_state_file_store(sl_state_file *file, json_t *state);

/* Writes now, and waits up to `timeout`. True if the state is then on the disk. */
bool sl_state_file_flush(sl_state_file *file, sl_nanos timeout);

/* The same for a blackout or an all-stop, unless the disk has it already. */
void sl_state_file_flush_blackout(sl_state_file *file);

#endif
