#include "outputs/plugin/instance.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "system/thread.h"

#define POLL_INTERVAL (50 * SL_MILLISECOND)
#define STUCK_AFTER SL_SECOND
#define CLOSE_TIMEOUT (5 * SL_SECOND)

/* Values of `call_began` that are no time. */
enum { NO_CALL = 0, GIVEN_UP = -1 };

struct sl_plugin_instance {
    const showlock_plugin *entry;
    char *values[SHOWLOCK_PLUGIN_MOST_OPTIONS];
    int rate;
    void *state;
    pthread_t thread;
    _Atomic int64_t call_began, health_began; /* on the monotonic clock */

    pthread_mutex_t lock; /* for what follows; never held during a call */
    pthread_cond_t changed;
    char fault[256];
    bool opened, closing, closed;
    bool abandoned; /* its thread frees it */
};

static void destroy(sl_plugin_instance *self)
{
    for (size_t i = 0; i < SL_COUNT(self->values); i++)
        free(self->values[i]);
    pthread_cond_destroy(&self->changed);
    pthread_mutex_destroy(&self->lock);
    free(self);
}

static sl_nanos after(int64_t nanos)
{
    return SL_NANOS(sl_monotonic_now().ns + nanos);
}

static void poll_health(sl_plugin_instance *self)
{
    for (bool closing = false; !closing;) {
        char said[sizeof self->fault];
        self->health_began = sl_monotonic_now().ns;
        const char *text = self->entry->health ? self->entry->health(self->state) : NULL;
        self->health_began = NO_CALL;
        sl_copy_name(said, sizeof said, text ? text : "");
        pthread_mutex_lock(&self->lock);
        memcpy(self->fault, said, sizeof said);
        if (!self->closing)
            sl_condition_wait(&self->changed, &self->lock, after(POLL_INTERVAL));
        closing = self->closing;
        pthread_mutex_unlock(&self->lock);
    }
}

static void *run(void *context)
{
    sl_plugin_instance *self = context;
    char why[sizeof self->fault] = "";
    void *state =
        self->entry->open((const char *const *)self->values, self->rate, why, sizeof why - 1);
    pthread_mutex_lock(&self->lock);
    self->state = state;
    self->opened = true;
    if (!state)
        memcpy(self->fault, why, sizeof why);
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
    if (state)
        poll_health(self);
    while (self->call_began == GIVEN_UP) /* close() comes after every other call */
        sl_sleep_until(after(POLL_INTERVAL));
    if (state && self->entry->close)
        self->entry->close(state);
    pthread_mutex_lock(&self->lock);
    self->closed = true;
    bool abandoned = self->abandoned;
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
    if (abandoned)
        destroy(self);
    return NULL;
}

static bool wait_for_open(sl_plugin_instance *self, const sl_log *log, sl_error *err)
{
    for (;;) {
        pthread_mutex_lock(&self->lock);
        if (!self->opened)
            sl_condition_wait(&self->changed, &self->lock, after(POLL_INTERVAL));
        bool opened = self->opened;
        pthread_mutex_unlock(&self->lock);
        if (opened)
            return self->state ||
                   sl_fail(err, "%s", self->fault[0] ? self->fault : "it does not open");
        if (!sl_progress(log, "waiting for a plug-in to open", -1, err))
            return false;
    }
}

sl_plugin_instance *sl_plugin_instance_open(const showlock_plugin *entry, const char *const *values,
                                            int rate, const sl_log *log, sl_error *err)
{
    sl_plugin_instance *self = sl_alloc_resident(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->entry = entry;
    self->rate = rate;
    pthread_mutex_init(&self->lock, NULL);
    sl_condition_init(&self->changed);
    bool ok = true;
    for (size_t i = 0; ok && i < SL_COUNT(self->values); i++)
        ok = !values[i] || (self->values[i] = sl_duplicate(values[i], err));
    if (!ok || !sl_thread_start(&self->thread, "plug-in health", 0, run, self, NULL, err))
        destroy(self);
    else if (wait_for_open(self, log, err))
        return self;
    else
        sl_plugin_instance_close(self);
    return NULL;
}

void *sl_plugin_instance_enter(sl_plugin_instance *instance)
{
    instance->call_began = sl_monotonic_now().ns;
    return instance->state;
}

void sl_plugin_instance_leave(sl_plugin_instance *instance)
{
    if (atomic_exchange(&instance->call_began, NO_CALL) == GIVEN_UP)
        pthread_exit(NULL);
}

static bool has_lasted_too_long(int64_t began)
{
    return began == GIVEN_UP || (began != NO_CALL && sl_monotonic_now().ns - began > STUCK_AFTER);
}

bool sl_plugin_instance_is_stuck(const sl_plugin_instance *instance)
{
    return has_lasted_too_long(instance->call_began);
}

void sl_plugin_instance_health(sl_plugin_instance *instance, char *fault, size_t size)
{
    const char *text = instance->fault;
    if (sl_plugin_instance_is_stuck(instance))
        text = "the plug-in is stuck in a call, and is left out until that returns";
    else if (has_lasted_too_long(instance->health_began))
        text = "the plug-in is stuck in its health function";
    pthread_mutex_lock(&instance->lock);
    sl_copy_name(fault, size, text);
    pthread_mutex_unlock(&instance->lock);
}

bool sl_plugin_instance_give_up(sl_plugin_instance *instance)
{
    int64_t began = instance->call_began;
    return began != NO_CALL &&
           atomic_compare_exchange_strong(&instance->call_began, &began, GIVEN_UP);
}

/* Its code is still running, so it has to stay in memory whoever closes the file. */
static void keep_loaded(const showlock_plugin *entry)
{
    Dl_info library;
    if (dladdr(entry, &library))
        (void)dlopen(library.dli_fname, RTLD_NOW | RTLD_NOLOAD | RTLD_NODELETE);
}

bool sl_plugin_instance_close(sl_plugin_instance *instance)
{
    const showlock_plugin *entry = instance->entry;
    pthread_t thread = instance->thread;
    sl_nanos limit = after(CLOSE_TIMEOUT);
    pthread_mutex_lock(&instance->lock);
    instance->closing = true;
    pthread_cond_broadcast(&instance->changed);
    while (!instance->closed && instance->opened && sl_monotonic_now().ns < limit.ns &&
           !sl_plugin_instance_is_stuck(instance) && !has_lasted_too_long(instance->health_began))
        sl_condition_wait(&instance->changed, &instance->lock, after(POLL_INTERVAL));
    bool closed = instance->closed;
    instance->abandoned = !closed;
    pthread_mutex_unlock(&instance->lock);
    if (closed) {
        pthread_join(thread, NULL);
        destroy(instance);
    } else {
        keep_loaded(entry);
        sl_thread_abandon(thread);
    }
    return closed;
}
