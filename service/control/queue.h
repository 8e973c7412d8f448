/* Carries out orders one after another on a thread of its own. An order may wait for the disk, and
 * whoever listens for the next one must not: it may be a blackout. */
#ifndef SL_SERVICE_CONTROL_QUEUE_H
#define SL_SERVICE_CONTROL_QUEUE_H

#include "service/service.h"

typedef struct sl_request_queue sl_request_queue;

typedef struct sl_queued_request {
    sl_request request;
    char from[80]; /* for the log */
    bool refused;  /* and `why`. One that comes refused is only answered, in its turn. */
    sl_error why;

    void (*answer)(const struct sl_queued_request *queued); /* or NULL */
    void *context;
    sl_address peer;
} sl_queued_request;

sl_request_queue *sl_request_queue_open(sl_service *service, const sl_log *log, sl_error *err);

/* Finishes those that wait. Later ones are refused, but a blackout still acts. Takes NULL too. */
void sl_request_queue_finish(sl_request_queue *queue);

/* The same, and frees it. */
void sl_request_queue_close(sl_request_queue *queue);

/* Any thread; it waits for no order. A blackout has taken effect when it returns. `answer` is
 * called once: on the errands' thread, or here with a refusal if too many wait. */
void sl_request_queue_add(sl_request_queue *queue, sl_queued_request queued);

#endif
