#include "service/control/queue.h"

#include <stdlib.h>

#include "base/ring.h"
#include "system/thread.h"

enum { MOST_WAITING = 512 };

struct sl_request_queue {
    sl_service *service;
    const sl_log *log;
    pthread_t thread;
    bool running;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    sl_ring waiting;
    bool overflowed; /* since it was last empty */
    bool closing;
};

static bool take_next(sl_request_queue *self, sl_queued_request *queued)
{
    bool found = false;
    pthread_mutex_lock(&self->lock);
    while (!(found = sl_ring_pop(&self->waiting, queued)) && !self->closing) {
        self->overflowed = false;
        pthread_cond_wait(&self->changed, &self->lock);
    }
    pthread_mutex_unlock(&self->lock);
    return found;
}

static void *run(void *context)
{
    sl_request_queue *self = context;
    for (sl_queued_request queued; take_next(self, &queued);) {
        if (!queued.refused)
            queued.refused = sl_service_execute(self->service, &queued.request, queued.from,
                                                &queued.why) != SL_DONE;
        if (queued.answer)
            queued.answer(&queued);
    }
    return NULL;
}

sl_request_queue *sl_request_queue_open(sl_service *service, const sl_log *log, sl_error *err)
{
    sl_request_queue *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->service = service;
    self->log = log;
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->changed, NULL);
    self->running = sl_ring_init(&self->waiting, MOST_WAITING, sizeof(sl_queued_request), err) &&
                    sl_thread_start(&self->thread, "orders", 0, run, self, NULL, err);
    if (self->running)
        return self;
    sl_request_queue_close(self);
    return NULL;
}

void sl_request_queue_finish(sl_request_queue *queue)
{
    if (!queue)
        return;
    pthread_mutex_lock(&queue->lock);
    queue->closing = true;
    pthread_cond_signal(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
    if (queue->running)
        pthread_join(queue->thread, NULL);
    queue->running = false;
}

void sl_request_queue_close(sl_request_queue *queue)
{
    if (!queue)
        return;
    sl_request_queue_finish(queue);
    sl_ring_free(&queue->waiting);
    pthread_cond_destroy(&queue->changed);
    pthread_mutex_destroy(&queue->lock);
    free(queue);
}

void sl_request_queue_add(sl_request_queue *queue, sl_queued_request queued)
{
    if (!queued.refused)
        sl_service_hear(queue->service, &queued.request);
    pthread_mutex_lock(&queue->lock);
    bool closing = queue->closing;
    bool waits = !closing && sl_ring_push(&queue->waiting, &queued);
    bool is_news = !waits && !closing && !queue->overflowed;
    queue->overflowed |= !waits;
    pthread_cond_signal(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
    if (is_news)
        sl_warn(queue->log, "orders come faster than they are carried out, so some are refused");
    if (waits || !queued.answer)
        return;
    queued.refused = true;
    const char *dark =
        sl_request_darkens(&queued.request) && queued.request.heard ? ", but lasers are dark" : "";
    if (closing)
        sl_fail(&queued.why, "this way in is closing%s", dark);
    else
        sl_fail(&queued.why, "%d orders are waiting already%s", MOST_WAITING, dark);
    queued.answer(&queued);
}
