/* How a service stands. Any ordinary thread, with none of the service's locks held. The status
 * tells of the last request as if that had taken effect already. */
#ifndef SL_SERVICE_STATUS_H
#define SL_SERVICE_STATUS_H

#include "engine/settings.h"
#include "service/chase.h"
#include "service/group/partner.h"
#include "service/recording.h"
#include "service/service.h"

typedef struct {
    char name[SL_ZONE_NAME_SIZE];
    sl_play_state state;                      /* never SL_ENDED */
    char show[SL_SHOW_NAME_SIZE], title[256]; /* empty if none is loaded */
    sl_samples position;
    bool chases;
    sl_chase_status chase;
} sl_zone_summary;

typedef struct {
    sl_zone_summary zones[SL_MOST_ZONES]; /* at least one */
    size_t zone_count;
    bool has_partner;
    sl_partner_status partner;
    int rate;
    bool schedule_on;
    int64_t starts, warnings;
    sl_status player;
    sl_output_report *outputs; /* those that really send */
    size_t output_count;
    sl_recording_status recording;
} sl_service_summary;

/* False while there is no player; it then says "stopped". Call sl_service_summary_free() either
 * way. */
bool sl_service_summarise(sl_service *service, sl_service_summary *summary);
void sl_service_summary_free(sl_service_summary *summary);

const char *sl_laser_state_name(sl_laser_state state);

/* Each of these is for json_decref(), and NULL while there is no player. The OpenAPI file describes
 * them. */
json_t *sl_service_status(sl_service *service);
json_t *sl_service_shows(sl_service *service);
json_t *sl_service_schedule(sl_service *service);
json_t *sl_service_lateness(sl_service *service);

#endif
