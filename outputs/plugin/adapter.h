/* The back end behind every plug-in. It queues calls as other outputs queue packets, so that they
 * are timed, and their lasers guarded and gated, in the same way. */
#ifndef SL_OUTPUTS_PLUGIN_ADAPTER_H
#define SL_OUTPUTS_PLUGIN_ADAPTER_H

#include "outputs/plugin/loader.h"

/* Fills in the driver and the options from the entry. */
void sl_plugin_adapt(sl_plugin *plugin);

#endif
