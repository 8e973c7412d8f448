/* The service's side of arming: it hears blackouts and stops as they come, keeps a blackout through
 * a restart, and judges tickets. It takes no lock that a request can hold, so any thread may use it
 * while the rest of the service is stuck. */
#ifndef SL_SERVICE_ARMING_H
#define SL_SERVICE_ARMING_H

#include "service/state_file.h"
#include "service/ticket.h"

typedef struct {
    sl_arming *lasers;
    sl_state_file *state_file;
    _Atomic uint32_t stops; /* how many have been heard */
    /* Darkenings by the schedule and by reloads, which are this machine's own affair. Each is
     * counted just before it is made. */
    _Atomic uint32_t local_darkenings;
} sl_service_arming;

/* Call it as a request comes, before that waits for its turn. Disarming, blackout and all-stop take
 * effect here, and cancel every request to arm that was heard before. A second call does nothing.
 */
void sl_service_arming_hear(sl_service_arming *arming, sl_request *request);

/* Waits a moment, until a blackout that has been heard is on the disk. */
void sl_service_arming_store(sl_service_arming *arming);

/* The ticket for a status that is made now. */
sl_ticket sl_service_arming_ticket(const sl_service_arming *arming);

/* For a client that says which status it acted on, by that status's ticket, and how many
 * milliseconds after getting it. Call it before hearing the request. False if the request was
 * delayed on its way, or overtaken by a stop or a blackout. Those two are never refused. */
bool sl_service_arming_check(sl_service_arming *arming, sl_request *request, const char *ticket,
                             int64_t age, sl_error *err);

/* For `arm_at_start`: whether lasers may be armed now, and in which epoch. `trusted` is what the
 * state file has said of the last run. It waits for the disk, and logs a refusal. */
bool sl_service_arming_may_start(sl_service_arming *arming, bool trusted, const sl_log *log,
                                 uint32_t *epoch);

#endif
