#include "service/control/queue.h"

#include <stdlib.h>

#include "base/ring.h"
#include "base/text.h"
#include "service/execute.h"
#include "service/state.h"
#include "system/thread.h"

enum { MOST_WAITING = 512 };

struct sl_request_queue {
    sl_service *service;
    pthread_t thread;
    bool running;

    pthread_mutex_t lock;
    pthread_cond_t changed;
    sl_ring waiting;
    int64_t added, answered;
    bool overflowed; /* since it was last empty */
    bool closing;
};

static void *run(void *context)
{
    sl_request_queue *self = context;
    pthread_mutex_lock(&self->lock);
    while (!self->closing || self->answered < self->added) {
        sl_queued_request queued;
        if (!sl_ring_pop(&self->waiting, &queued)) {
            self->overflowed = false;
            pthread_cond_wait(&self->changed, &self->lock);
            continue;
        }
        pthread_mutex_unlock(&self->lock);
        if (queued.outcome == SL_DONE)
            queued.outcome =
                sl_service_execute(self->service, &queued.request, queued.from, &queued.why);
        if (queued.answer)
            queued.answer(&queued);
        pthread_mutex_lock(&self->lock);
        self->answered++;
        pthread_cond_broadcast(&self->changed);
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

sl_request_queue *sl_request_queue_open(sl_service *service, sl_error *err)
{
    sl_request_queue *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->service = service;
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->changed, NULL);
    self->running = sl_ring_init(&self->waiting, MOST_WAITING + SL_MOST_WAITING_CALLERS,
                                 sizeof(sl_queued_request), err) &&
                    sl_thread_start(&self->thread, "requests", 0, run, self, NULL, err);
    if (self->running)
        return self;
    sl_request_queue_close(self);
    return NULL;
}

void sl_request_queue_close(sl_request_queue *queue)
{
    if (!queue)
        return;
    pthread_mutex_lock(&queue->lock);
    queue->closing = true;
    pthread_cond_broadcast(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
    if (queue->running)
        pthread_join(queue->thread, NULL);
    sl_ring_free(&queue->waiting);
    pthread_cond_destroy(&queue->changed);
    pthread_mutex_destroy(&queue->lock);
    free(queue);
}

/* Returns how many will have been answered once this one is; 0 if it has been refused. */
static int64_t add(sl_request_queue *queue, sl_queued_request *queued, int64_t most)
{
    if (queued->outcome == SL_DONE)
        sl_service_arming_hear(&queue->service->arming, &queued->request);
    pthread_mutex_lock(&queue->lock);
    assert(!queue->closing);
    bool waits = queue->added - queue->answered < most && sl_ring_push(&queue->waiting, queued);
    bool is_first_refusal = !waits && !queue->overflowed;
    int64_t turn = waits ? ++queue->added : 0;
    queue->overflowed |= !waits;
    pthread_cond_broadcast(&queue->changed);
    pthread_mutex_unlock(&queue->lock);
    if (is_first_refusal)
        sl_warn(queue->service->log,
                "orders come faster than they are carried out, so some are refused");
    if (!waits && queued->answer) {
        bool is_dark = queued->request.heard && sl_request_is(&queued->request, SL_VERB_DARKENS);
        queued->outcome = SL_BUSY;
        sl_fail(&queued->why, "%d orders are waiting already%s", MOST_WAITING,
                is_dark ? ", but lasers are dark" : "");
        queued->answer(queued);
    }
    return turn;
}

void sl_request_queue_add(sl_request_queue *queue, sl_queued_request queued)
{
    add(queue, &queued, MOST_WAITING);
}

static void wait_for(sl_request_queue *queue, int64_t turn)
{
    pthread_mutex_lock(&queue->lock);
    for (turn = sl_min(turn, queue->added); queue->answered < turn;)
        pthread_cond_wait(&queue->changed, &queue->lock);
    pthread_mutex_unlock(&queue->lock);
}

static void hand_back(const sl_queued_request *queued)
{
    *(sl_queued_request *)queued->context = *queued;
}

sl_outcome sl_request_queue_run(sl_request_queue *queue, const sl_request *request,
                                const char *from, sl_error *why)
{
    sl_queued_request result = {0};
    sl_queued_request queued = {.request = *request, .answer = hand_back, .context = &result};
    sl_format(queued.from, sizeof queued.from, "%s", from);
    wait_for(queue, add(queue, &queued, MOST_WAITING + SL_MOST_WAITING_CALLERS));
    *why = result.why;
    return result.outcome;
}

void sl_request_queue_drain(sl_request_queue *queue)
{
    wait_for(queue, INT64_MAX);
}
