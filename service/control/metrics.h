/* A service's status in Prometheus's text format. */
#ifndef SL_SERVICE_CONTROL_METRICS_H
#define SL_SERVICE_CONTROL_METRICS_H

#include <stdio.h>

#include "service/status.h"

void sl_metrics_write(FILE *to, const sl_service_summary *status);

#endif
