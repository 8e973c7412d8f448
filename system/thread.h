/* Clocks, threads and memory, as the operating system gives them. */
#ifndef SL_SYSTEM_THREAD_H
#define SL_SYSTEM_THREAD_H

#include <pthread.h>
#include <semaphore.h>

#include "base/error.h"
#include "timeline/time.h"

/* Real-time safe. */
sl_nanos sl_monotonic_now(void);
sl_nanos sl_wall_now(void);
void sl_sleep_for(sl_nanos duration);
void sl_sleep_until(sl_nanos monotonic);

/* As sl_sleep_until(), but it ends early once the semaphore is posted. It takes no lock. */
void sl_sleep_unless(sem_t *wakeup, sl_nanos monotonic);

/* A thread that takes no signals. A `priority` above 0 asks for SCHED_FIFO; if that is refused, it
 * runs as an ordinary thread and `*refused` is set. */
bool sl_thread_start(pthread_t *thread, const char *name, int priority, void *(*run)(void *),
                     void *context, bool *refused, sl_error *err);

/* Gives the calling thread that SCHED_FIFO priority if it may have it, or with 0 makes it ordinary.
 */
void sl_thread_set_priority(int priority);

/* In place of joining a thread that may never end. It loses its real-time priority. */
void sl_thread_abandon(pthread_t thread);

/* Keeps the pages that are in use now in memory. False if that is refused. */
bool sl_lock_memory(void);

/* A condition variable whose waits run on the monotonic clock. */
void sl_condition_init(pthread_cond_t *condition);
void sl_condition_wait(pthread_cond_t *condition, pthread_mutex_t *lock, sl_nanos until);

#endif
