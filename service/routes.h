/* Which zones each output of a venue plays, and whose position it tells. */
#ifndef SL_SERVICE_ROUTES_H
#define SL_SERVICE_ROUTES_H

#include "engine/settings.h"
#include "engine/venue/rules.h"

/* The routes that the settings need, for free(). Fails where a zone or an output names one that is
 * not there; `path` is the venue file's. */
sl_zone_route *sl_routes_make(const sl_rules *rules, const sl_settings *settings, const char *path,
                              sl_error *err);

#endif
