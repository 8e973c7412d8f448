/* Carries requests out on the zones, and logs them. */
#ifndef SL_SERVICE_ZONE_REQUEST_H
#define SL_SERVICE_ZONE_REQUEST_H

#include "service/zone_set.h"

typedef struct {
    const char *from; /* for the log */
    bool is_cue;      /* it then lands on `at`, and not as soon as may be */
    sl_samples at;
} sl_request_origin;

/* It has been heard by the arming already. A reload is the caller's to do. */
sl_outcome sl_zone_set_execute(sl_zone_set *set, const sl_request *request,
                               sl_request_origin origin, sl_error *err);

/* Logs a request that never came so far. */
void sl_request_log(const sl_log *log, const sl_request *request, const char *from,
                    const sl_error *refusal);

#endif
