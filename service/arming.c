#include "service/arming.h"

#include "system/thread.h"

#define STATE_TIMEOUT (10 * SL_SECOND)

void sl_service_arming_hear(sl_service_arming *arming, sl_request *request)
{
    if (request->heard)
        return;
    if (request->verb == SL_VERB_ALL_STOP)
        sl_arming_all_stop(arming->lasers);
    else if (sl_request_is(request, SL_VERB_DARKENS))
        sl_arming_blackout(arming->lasers);
    arming->stops += request->verb == SL_VERB_STOP || request->verb == SL_VERB_ALL_STOP;
    request->epoch = sl_arming_read(arming->lasers).epoch;
    request->heard = true;
}

void sl_service_arming_store(sl_service_arming *arming)
{
    sl_state_file_flush_blackout(arming->state_file);
}

sl_ticket sl_service_arming_ticket(const sl_service_arming *arming)
{
    return (sl_ticket){sl_monotonic_now().ns / SL_MILLISECOND, sl_arming_read(arming->lasers).epoch,
                       arming->stops};
}

bool sl_service_arming_check(sl_service_arming *arming, sl_request *request, const char *ticket,
                             int64_t age, sl_error *err)
{
    if (request->verb == SL_VERB_ARM ||
        request->verb ==
            SL_VERB_RESET) /* first, so that no blackout falls between the two checks */
        sl_service_arming_hear(arming, request);
    return sl_ticket_check(ticket, age, sl_service_arming_ticket(arming), request, err);
}

/* A later blackout could not be kept in a state that cannot be written, so that is tried first. */
bool sl_service_arming_may_start(sl_service_arming *arming, bool trusted, const sl_log *log,
                                 uint32_t *epoch)
{
    if (!trusted || !sl_state_file_flush(arming->state_file, SL_NANOS(STATE_TIMEOUT))) {
        sl_warn(log, "lasers stay dark, since the state cannot be read or kept");
        return false;
    }
    sl_arming_state state = sl_arming_read(arming->lasers);
    if (state.disarmed)
        sl_note(log, "lasers stay dark, since the last order was to disarm them");
    *epoch = state.epoch;
    return !state.disarmed;
}
