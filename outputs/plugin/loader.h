/* Loads external outputs, and makes each one a back end. Ordinary threads. */
#ifndef SL_OUTPUTS_PLUGIN_LOADER_H
#define SL_OUTPUTS_PLUGIN_LOADER_H

#include "outputs/output.h"
#include "outputs/showlock_plugin.h"

typedef struct sl_plugin {
    sl_driver driver; /* first, so that an output finds the rest from its driver */
    const showlock_plugin *entry;
    sl_option options[SHOWLOCK_PLUGIN_MOST_OPTIONS + 2];
    void *library;
    struct sl_plugin *next;
    atomic_int sharers; /* beside its list */
} sl_plugin;

/* Adds one to a list, which starts as NULL. Naming a file twice does no harm. */
bool sl_plugins_load(sl_plugin **list, const char *path, sl_error *err);

/* Keeps a spec's plug-in loaded after its list has gone, until it is released. Both take NULL too.
 */
void sl_plugin_share(const sl_driver *driver);
void sl_plugin_release(const sl_driver *driver);

/* Each is unloaded unless it is shared, so the outputs that have not shared it must have closed. */
void sl_plugins_free(sl_plugin *list);

/* Gives a spec its plug-in, if one has that kind. */
void sl_plugins_bind(const sl_plugin *list, sl_spec *spec);

#endif
