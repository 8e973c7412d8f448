/* A service's HTTP side: the API, its events, the metrics and the panel. Each connection has a
 * thread. */
#ifndef SL_SERVICE_CONTROL_HTTP_H
#define SL_SERVICE_CONTROL_HTTP_H

#include "service/control/queue.h"

typedef struct sl_http sl_http;

sl_http *sl_http_open(sl_service *service, sl_request_queue *queue, const char *listen,
                      const sl_http_access *access, sl_error *err);

/* Waits for the requests that are under way. Takes NULL too. */
void sl_http_close(sl_http *http);

/* Replaces the token and the host names. Streams of events end, and so have to ask again. */
bool sl_http_admit(sl_http *http, const sl_http_access *access, sl_error *err);

sl_address_label sl_http_address(const sl_http *http);

#endif
