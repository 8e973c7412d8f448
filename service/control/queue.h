/* Carries out the requests of every way in, in the order of their arrival, on a thread of its own.
 * A request may wait for the disk, and whoever listens for the next one must not: it may be a
 * blackout. */
#ifndef SL_SERVICE_CONTROL_QUEUE_H
#define SL_SERVICE_CONTROL_QUEUE_H

#include "service/service.h"

typedef struct sl_request_queue sl_request_queue;

typedef struct sl_queued_request {
    sl_request request;
    char from[80];      /* for the log */
    sl_outcome outcome; /* with `why`. One that comes refused is only answered, in its turn. */
    sl_error why;

    void (*answer)(const struct sl_queued_request *queued); /* or NULL */
    void *context;
    sl_address peer;
} sl_queued_request;

sl_request_queue *sl_request_queue_open(sl_service *service, sl_error *err);

/* Finishes those that wait, and frees it. Takes NULL too. */
void sl_request_queue_close(sl_request_queue *queue);

/* Any thread; it waits for no request. A blackout has taken effect when it returns. `answer` is
 * called once: on the queue's thread, or here with a refusal if too many wait. */
void sl_request_queue_add(sl_request_queue *queue, sl_queued_request queued);

/* The same, but it waits for the outcome. Places are kept for SL_MOST_WAITING_CALLERS of these, so
 * a flood by another way in cannot crowd them out. */
enum { SL_MOST_WAITING_CALLERS = 32 };
sl_outcome sl_request_queue_run(sl_request_queue *queue, const sl_request *request,
                                const char *from, sl_error *why);

/* Waits until all that has been added so far is answered. Any thread but the queue's. */
void sl_request_queue_drain(sl_request_queue *queue);

#endif
