/* What a service's lasers, lights and sound are doing. No request waits for it. Any ordinary
 * thread. */
#ifndef SL_SERVICE_VIEW_H
#define SL_SERVICE_VIEW_H

#include "service/state.h"

/* For json_decref(); NULL while there is no player. The OpenAPI file describes it. */
json_t *sl_service_view(sl_service *service, size_t zone, int64_t first_universe);

/* The number of a zone, for that. With an empty name, of the first. */
bool sl_view_find_zone(sl_service *service, const char *name, size_t *zone, sl_error *err);

/* Gives it the player to watch; NULL before that is closed. */
void sl_view_use_player(sl_service *service, sl_player *player);

/* Call it now and then. Once nobody has watched for a while, it lets go of the show that it has. */
void sl_view_rest(sl_service *service);

#endif
