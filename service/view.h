/* What a service's lasers, lights and sound are doing. No request waits for it. Any ordinary
 * thread. */
#ifndef SL_SERVICE_VIEW_H
#define SL_SERVICE_VIEW_H

#include "service/service.h"

/* For json_decref(); NULL while there is no player. The OpenAPI file describes it. */
json_t *sl_service_view(sl_service *service, int64_t first_universe);

#endif
