/* What is wrong with a service just now, as notices. */
#ifndef SL_SERVICE_CONTROL_FAULTS_H
#define SL_SERVICE_CONTROL_FAULTS_H

#include "service/notice.h"
#include "service/service.h"

/* Starts zeroed. */
typedef struct {
    sl_notice *list;
    size_t count;
    int64_t unreadable;       /* chunks, so far */
    int64_t unreadable_until; /* on the monotonic clock: for how long the last of them counts */
} sl_faults;

/* Tells of each that has come or changed, and of each that is over. With none of the service's
 * locks held. */
void sl_faults_update(sl_faults *faults, sl_service *service, sl_notice_sink sink);
void sl_faults_free(sl_faults *faults);

#endif
