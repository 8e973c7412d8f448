#include "service/execute.h"

#include "engine/ptp/ptp.h"
#include "service/playback.h"
#include "service/reload.h"
#include "service/zone_request.h"

/* With the lock held. */
static sl_outcome record(sl_service *service, const sl_request *request, sl_error *err)
{
    const sl_config *config = service->config;
    sl_clock_publish(&service->recording.clock, sl_player_clock(service->player));
    if (request->on == SL_OFF)
        sl_service_recording_stop(&service->recording);
    else if (!sl_service_recording_start(
                 &service->recording, config->venue.inputs, config->venue.input_count,
                 service->library->rate,
                 sl_ptp_among(config->settings.sync.clock, config->settings.sync.reference), err))
        return SL_NOT_NOW;
    return SL_DONE;
}

sl_outcome sl_service_execute(sl_service *service, const sl_request *request, const char *from,
                              sl_error *err)
{
    sl_outcome outcome = SL_DONE;
    if (request->verb == SL_VERB_STATUS && !request->zone[0])
        return SL_DONE;
    sl_request heard = *request;
    sl_service_arming_hear(&service->arming, &heard);
    if (sl_request_is(request, SL_VERB_DARKENS))
        sl_service_arming_store(&service->arming);
    if (request->verb == SL_VERB_RELOAD && !service->reload(service, err))
        outcome = SL_NOT_NOW;
    else if (sl_request_is(request, SL_VERB_TAKES_SHOW) && request->subject[0])
        sl_reload_folder(service);

    pthread_mutex_lock(&service->lock);
    if (outcome == SL_DONE && !service->player) {
        sl_fail(err, "the outputs are lost");
        outcome = SL_NOT_NOW;
    }
    if (outcome == SL_DONE && request->verb == SL_VERB_RECORD)
        outcome = record(service, request, err);
    if (outcome == SL_DONE)
        outcome =
            sl_zone_set_execute(&service->zones, &heard, (sl_request_origin){.from = from}, err);
    else
        sl_request_log(service->log, request, from, err);
    if (service->player)
        sl_playback_run(service);
    pthread_mutex_unlock(&service->lock);
    service->wake(service);
    return outcome;
}
