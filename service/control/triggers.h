/* Gives requests when DMX slots come into their ranges. The first level that is heard is no change,
 * so a fader that was left up starts nothing. */
#ifndef SL_SERVICE_CONTROL_TRIGGERS_H
#define SL_SERVICE_CONTROL_TRIGGERS_H

#include "service/control/queue.h"
#include "system/udp_share.h"

typedef struct sl_triggers sl_triggers;

/* What it is given must outlive it. */
sl_triggers *sl_triggers_open(sl_request_queue *queue, const sl_remote_access *access,
                              sl_udp_ports *ports, const sl_log *log, sl_error *err);

/* Takes NULL too. */
void sl_triggers_close(sl_triggers *triggers);

#endif
