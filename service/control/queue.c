#include "service/control/queue.h"

#include <stdlib.h>

#include "base/ring.h"
#include "system/thread.h"

enum { MOST_WAITING = 512 };

struct sl_errands {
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

static bool take_next(sl_errands *self, sl_errand *errand)
{
    bool found = false;
    pthread_mutex_lock(&self->lock);
    while (!(found = sl_ring_pop(&self->waiting, errand)) && !self->closing) {
        self->overflowed = false;
        pthread_cond_wait(&self->changed, &self->lock);
    }
    pthread_mutex_unlock(&self->lock);
    return found;
}

static void *run(void *context)
{
    sl_errands *self = context;
    for (sl_errand errand; take_next(self, &errand);) {
        if (!errand.refused)
            errand.refused =
                sl_service_order(self->service, &errand.order, errand.from, &errand.why) != SL_DONE;
        if (errand.answer)
            errand.answer(&errand);
    }
    return NULL;
}

sl_errands *sl_errands_open(sl_service *service, const sl_log *log, sl_error *err)
{
    sl_errands *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->service = service;
    self->log = log;
    pthread_mutex_init(&self->lock, NULL);
    pthread_cond_init(&self->changed, NULL);
    self->running = sl_ring_init(&self->waiting, MOST_WAITING, sizeof(sl_errand), err) &&
                    sl_thread_start(&self->thread, "orders", 0, run, self, NULL, err);
    if (self->running)
        return self;
    sl_errands_close(self);
    return NULL;
}

void sl_errands_finish(sl_errands *errands)
{
    if (!errands)
        return;
    pthread_mutex_lock(&errands->lock);
    errands->closing = true;
    pthread_cond_signal(&errands->changed);
    pthread_mutex_unlock(&errands->lock);
    if (errands->running)
        pthread_join(errands->thread, NULL);
    errands->running = false;
}

void sl_errands_close(sl_errands *errands)
{
    if (!errands)
        return;
    sl_errands_finish(errands);
    sl_ring_free(&errands->waiting);
    pthread_cond_destroy(&errands->changed);
    pthread_mutex_destroy(&errands->lock);
    free(errands);
}

void sl_errands_add(sl_errands *errands, sl_errand errand)
{
    if (!errand.refused)
        sl_service_hear(errands->service, &errand.order);
    pthread_mutex_lock(&errands->lock);
    bool closing = errands->closing;
    bool waits = !closing && sl_ring_push(&errands->waiting, &errand);
    bool is_news = !waits && !closing && !errands->overflowed;
    errands->overflowed |= !waits;
    pthread_cond_signal(&errands->changed);
    pthread_mutex_unlock(&errands->lock);
    if (is_news)
        sl_warn(errands->log, "orders come faster than they are carried out, so some are refused");
    if (waits || !errand.answer)
        return;
    errand.refused = true;
    const char *dark =
        sl_order_darkens(&errand.order) && errand.order.heard ? ", but lasers are dark" : "";
    if (closing)
        sl_fail(&errand.why, "this way in is closing%s", dark);
    else
        sl_fail(&errand.why, "%d orders are waiting already%s", MOST_WAITING, dark);
    errand.answer(&errand);
}
