/* Turns a map of pixel controllers into outputs: one for each controller, so that each has its own
 * name and its own faults. */
#ifndef SL_ENGINE_VENUE_CONTROLLERS_H
#define SL_ENGINE_VENUE_CONTROLLERS_H

#include "base/log.h"
#include "formats/media/controllers.h"
#include "formats/options/spec.h"

/* Starts zeroed. */
typedef struct {
    char *path; /* NULL until one is read */
    sl_controller_map map;
    bool lacks_iface; /* some output is multicast or broadcast, and none was named */
} sl_controllers;

/* Appends to a list of outputs, which then point to its path. `iface` may be NULL. Call
 * sl_controllers_free() whatever the result. */
bool sl_controllers_add(sl_controllers *controllers, const char *path, const char *iface,
                        sl_spec **outputs, size_t *count, sl_error *err);
void sl_controllers_free(sl_controllers *controllers);

/* Warns of what is not sent. */
void sl_controllers_warn(const sl_controllers *controllers, bool is_live, const sl_log *log);

#endif
