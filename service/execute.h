/* Carries out requests. Any ordinary thread, with none of the service's locks held. */
#ifndef SL_SERVICE_EXECUTE_H
#define SL_SERVICE_EXECUTE_H

#include "service/service.h"

/* `from` says who gave it, for the log. Disarming and blackout act before it waits for anything. */
sl_outcome sl_service_execute(sl_service *service, const sl_request *request, const char *from,
                              sl_error *err);

#endif
