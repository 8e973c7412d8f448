/* The types that all of the service shares. A service runs a venue: one player keeps the outputs
 * open and every show ready, and the schedule and requests make it play. daemon.h starts one. */
#ifndef SL_SERVICE_SERVICE_H
#define SL_SERVICE_SERVICE_H

#include "base/log.h"
#include "engine/arming.h"
#include "engine/venue/access.h"

typedef struct sl_service sl_service;

/* All that it points to must outlive the service. Only `shows`, `log` and `arming` are needed. */
typedef struct {
    const char *shows, *venue, *state;
    const char *const *outputs, *const *plugins; /* beside the venue's */
    size_t output_count, plugin_count;
    const char *listen, *token_file, *clock, *reference, *group, *arm_delay,
        *at_end;                     /* overrule the venue's */
    const char *controllers, *iface; /* a controller file beside the venue's outputs */
    bool is_offline;                 /* no address, token or password is needed */
    const sl_log *log;
    sl_arming *arming; /* a signal handler may use it at any time, also while the service opens */
} sl_service_settings;

typedef enum { SL_DONE, SL_BAD_REQUEST, SL_NO_SUCH_THING, SL_NOT_NOW, SL_BUSY } sl_outcome;

#endif
