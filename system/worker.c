#include "system/worker.h"

bool sl_worker_start(sl_worker *worker, const char *name, void *(*run)(void *), void *context,
                     sl_error *err)
{
    assert(!worker->running);
    sem_init(&worker->wakeup, 0, 0);
    worker->stopping = false;
    worker->running = sl_thread_start(&worker->thread, name, 0, run, context, NULL, err);
    return worker->running;
}

bool sl_worker_wait(sl_worker *worker, sl_nanos duration)
{
    if (!worker->stopping)
        sl_sleep_unless(&worker->wakeup, SL_NANOS(sl_monotonic_now().ns + duration.ns));
    return !worker->stopping;
}

void sl_worker_wake(sl_worker *worker)
{
    sem_post(&worker->wakeup);
}

void sl_worker_stop(sl_worker *worker)
{
    worker->stopping = true;
    if (!worker->running)
        return;
    sl_worker_wake(worker);
    pthread_join(worker->thread, NULL);
    worker->running = false;
}
