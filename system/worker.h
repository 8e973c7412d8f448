/* An ordinary thread that works in rounds until it is told to stop. It starts zeroed. */
#ifndef SL_SYSTEM_WORKER_H
#define SL_SYSTEM_WORKER_H

#include <stdatomic.h>

#include "system/thread.h"

typedef struct {
    pthread_t thread;
    sem_t wakeup;
    bool running;         /* for its owner: it has been started, and not stopped */
    atomic_bool stopping; /* a long job on the thread should look at this */
} sl_worker;

bool sl_worker_start(sl_worker *worker, const char *name, void *(*run)(void *), void *context,
                     sl_error *err);

/* On its thread, between rounds. Sleeps that long, or until it is woken. False once it is to stop.
 */
bool sl_worker_wait(sl_worker *worker, sl_nanos duration);

/* Starts its next round now. Any thread, while it runs; it takes no lock. */
void sl_worker_wake(sl_worker *worker);

/* Tells it to stop, and waits for its thread to end. Safe if it never started. */
void sl_worker_stop(sl_worker *worker);

#endif
