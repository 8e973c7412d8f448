/* A service's status in Prometheus's text format. */
#ifndef SL_SERVICE_CONTROL_METRICS_H
#define SL_SERVICE_CONTROL_METRICS_H

#include <jansson.h>
#include <stdio.h>

void sl_metrics_write(FILE *to, const json_t *status);

#endif
