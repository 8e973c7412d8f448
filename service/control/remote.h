/* The ways in for other equipment: OSC, lines of text over UDP and TCP, and DMX triggers. */
#ifndef SL_SERVICE_CONTROL_REMOTE_H
#define SL_SERVICE_CONTROL_REMOTE_H

#include "service/control/queue.h"
#include "service/control/subscribers.h"

typedef struct sl_remote sl_remote;

/* Opens those that are configured, on threads of their own. It copies `access`. */
sl_remote *sl_remote_open(sl_service *service, sl_request_queue *queue, sl_subscribers *subscribers,
                          const sl_remote_access *access, sl_error *err);

/* Waits until its requests are answered, so the service's lock must be free. Takes NULL too. */
void sl_remote_close(sl_remote *remote);

/* Whether it was opened with the same. */
bool sl_remote_has(const sl_remote *remote, const sl_remote_access *access);

#endif
