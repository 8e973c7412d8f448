/* Carries out orders one after another on a thread of its own. An order may wait for the disk, and
 * whoever listens for the next one must not: it may be a blackout. */
#ifndef SL_SERVICE_CONTROL_QUEUE_H
#define SL_SERVICE_CONTROL_QUEUE_H

#include "service/service.h"

typedef struct sl_errands sl_errands;

typedef struct sl_errand {
    sl_order order;
    char from[80]; /* for the log */
    bool refused;  /* and `why`. One that comes refused is only answered, in its turn. */
    sl_error why;

    void (*answer)(const struct sl_errand *errand); /* or NULL */
    void *context;
    sl_address peer;
} sl_errand;

sl_errands *sl_errands_open(sl_service *service, const sl_log *log, sl_error *err);

/* Finishes those that wait. Later ones are refused, but a blackout still acts. Takes NULL too. */
void sl_errands_finish(sl_errands *errands);

/* The same, and frees it. */
void sl_errands_close(sl_errands *errands);

/* Any thread; it waits for no order. A blackout has taken effect when it returns. `answer` is
 * called once: on the errands' thread, or here with a refusal if too many wait. */
void sl_errands_add(sl_errands *errands, sl_errand errand);

#endif
