#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#include "system/thread.h"

enum { STACK_SIZE = 1 << 20 };

static sl_nanos read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return SL_NANOS(now.tv_sec * SL_SECOND + now.tv_nsec);
}

static struct timespec timespec_of(sl_nanos time)
{
    return (struct timespec){(time_t)(time.ns / SL_SECOND), (long)(time.ns % SL_SECOND)};
}

sl_nanos sl_monotonic_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

sl_nanos sl_wall_now(void)
{
    return read_clock(CLOCK_REALTIME);
}

void sl_sleep_until(sl_nanos monotonic)
{
    struct timespec until = timespec_of(monotonic);
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

void sl_sleep_for(sl_nanos duration)
{
    sl_sleep_until(SL_NANOS(sl_monotonic_now().ns + duration.ns));
}

void sl_sleep_unless(sem_t *wakeup, sl_nanos monotonic)
{
    struct timespec until = timespec_of(monotonic);
    sem_clockwait(wakeup, CLOCK_MONOTONIC, &until);
}

bool sl_thread_start(pthread_t *thread, const char *name, int priority, void *(*run)(void *),
                     void *context, bool *refused, sl_error *err)
{
    pthread_attr_t attributes;
    sigset_t all;
    sigset_t before;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int fault = pthread_create(thread, &attributes, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (fault)
        return sl_fail(err, "cannot start a thread: %s", strerror(fault));
    pthread_setname_np(*thread, name);
    struct sched_param parameters = {.sched_priority = priority};
    if (priority > 0 && pthread_setschedparam(*thread, SCHED_FIFO, &parameters) != 0)
        *refused = true;
    return true;
}

void sl_thread_set_priority(int priority)
{
    pthread_setschedparam(pthread_self(), priority ? SCHED_FIFO : SCHED_OTHER,
                          &(struct sched_param){.sched_priority = priority});
}

void sl_thread_abandon(pthread_t thread)
{
    pthread_setschedparam(thread, SCHED_OTHER, &(struct sched_param){0});
    pthread_detach(thread);
}

/* Buffers for the real-time path have been touched by now. Locking on fault spares the rest of the
 * address space, and leaving out the future means that no later allocation can fail for it. */
bool sl_lock_memory(void)
{
    return mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
}

void sl_condition_init(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

void sl_condition_wait(pthread_cond_t *condition, pthread_mutex_t *lock, sl_nanos until)
{
    struct timespec time = timespec_of(until);
    pthread_cond_timedwait(condition, lock, &time);
}
