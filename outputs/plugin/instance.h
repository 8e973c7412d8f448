/* One open instance of a plug-in. Any of its functions may fail to return, so none is called on a
 * thread that the player needs: open, health and close run on a thread of the instance's own, and
 * the content callbacks on the output's. An instance that is given up outlives the player. */
#ifndef SL_OUTPUTS_PLUGIN_INSTANCE_H
#define SL_OUTPUTS_PLUGIN_INSTANCE_H

#include "base/log.h"
#include "outputs/showlock_plugin.h"

typedef struct sl_plugin_instance sl_plugin_instance;

/* Waits for the plug-in's open(), unless the log's progress callback cancels that. */
sl_plugin_instance *sl_plugin_instance_open(const showlock_plugin *entry, const char *const *values,
                                            int rate, const sl_log *log, sl_error *err);

/* Real-time safe; these two go round each content callback. The first returns the plug-in's state.
 * The second ends the calling thread if the instance was given up in between. */
void *sl_plugin_instance_enter(sl_plugin_instance *instance);
void sl_plugin_instance_leave(sl_plugin_instance *instance);

/* The rest is for ordinary threads. */

/* Whether a content callback has been running for over a second. */
bool sl_plugin_instance_is_stuck(const sl_plugin_instance *instance);

/* What is wrong, or an empty string. It does not wait for the plug-in. */
void sl_plugin_instance_health(sl_plugin_instance *instance, char *fault, size_t size);

/* False, and without effect, unless a content callback is running. */
bool sl_plugin_instance_give_up(sl_plugin_instance *instance);

/* Waits a few seconds at most. False if the plug-in was left to close when it can. */
bool sl_plugin_instance_close(sl_plugin_instance *instance);

#endif
