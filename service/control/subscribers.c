#include "service/control/subscribers.h"

#include <stdlib.h>

#include "base/text.h"
#include "formats/options/option.h"
#include "service/control/faults.h"
#include "service/state.h"
#include "system/worker.h"

#define ROUND (100 * SL_MILLISECOND)
#define BIT(kind) (1U << SL_NOTICE_##kind)

typedef struct {
    sl_subscriber who;
    unsigned topics;
    bool is_new;
} subscription;

struct sl_subscribers {
    sl_service *service;
    sl_worker worker;
    sl_faults faults; /* the thread's own */

    pthread_mutex_t lock;
    subscription list[SL_MOST_SUBSCRIBERS]; /* the oldest first */
    size_t count;
};

bool sl_topics_read(const char *words, unsigned *topics, sl_error *err)
{
    static const unsigned bits[] = {BIT(START), BIT(END), BIT(CUE) | BIT(WAIT),
                                    BIT(FAULT) | BIT(CLEAR)};
    *topics = 0;
    while (*(words += strspn(words, " \t,/"))) {
        char word[32];
        int topic = 0;
        size_t length = strcspn(words, " \t,/");
        sl_format(word, sizeof word, "%.*s", (int)length, words);
        if (!sl_parse_choice(word, "starts|ends|cues|faults", &topic, err))
            return false;
        *topics |= bits[topic];
        words += length;
    }
    *topics = *topics ? *topics : ~0U;
    return true;
}

/* With the lock held, as for the next. */
static void tell_one(const subscription *to, const sl_notice *notice)
{
    if (to->topics >> notice->kind & 1)
        to->who.tell(to->who.context, &to->who.peer, notice);
}

static void drop(sl_subscribers *self, const void *context, const sl_address *peer)
{
    size_t kept = 0;
    for (size_t i = 0; i < self->count; i++)
        if (self->list[i].who.context != context ||
            (peer && !sl_address_equal(&self->list[i].who.peer, peer)))
            self->list[kept++] = self->list[i];
    self->count = kept;
}

void sl_subscribers_tell(void *subscribers, const sl_notice *notice)
{
    sl_subscribers *self = subscribers;
    pthread_mutex_lock(&self->lock);
    for (size_t i = 0; i < self->count; i++)
        if (notice->kind != SL_NOTICE_FAULT || !self->list[i].is_new)
            tell_one(&self->list[i], notice);
    pthread_mutex_unlock(&self->lock);
}

void sl_subscribers_set(sl_subscribers *subscribers, sl_subscriber subscriber, unsigned topics)
{
    subscription *list = subscribers->list;
    pthread_mutex_lock(&subscribers->lock);
    drop(subscribers, subscriber.context, &subscriber.peer);
    if (topics && subscribers->count == SL_MOST_SUBSCRIBERS) {
        sl_warn(subscribers->service->log, "there are %d subscribers, so %s is told no more",
                SL_MOST_SUBSCRIBERS, sl_address_text(&list->who.peer).text);
        memmove(list, list + 1, --subscribers->count * sizeof *list);
    }
    if (topics)
        list[subscribers->count++] = (subscription){subscriber, topics, true};
    pthread_mutex_unlock(&subscribers->lock);
    sl_worker_wake(&subscribers->worker);
}

void sl_subscribers_drop(sl_subscribers *subscribers, const void *context)
{
    pthread_mutex_lock(&subscribers->lock);
    drop(subscribers, context, NULL);
    pthread_mutex_unlock(&subscribers->lock);
}

/* Returns whether anybody listens. */
static bool tell_of_faults(sl_subscribers *self)
{
    bool is_wanted = false;
    pthread_mutex_lock(&self->lock);
    for (size_t i = 0; i < self->count; i++)
        is_wanted |= self->list[i].topics & BIT(FAULT);
    pthread_mutex_unlock(&self->lock);
    if (!is_wanted) {
        sl_faults_free(&self->faults);
        return false;
    }
    sl_faults_update(&self->faults, self->service, (sl_notice_sink){self, sl_subscribers_tell});
    pthread_mutex_lock(&self->lock);
    for (subscription *to = self->list; to < self->list + self->count; to++) {
        for (size_t i = 0; to->is_new && i < self->faults.count; i++)
            tell_one(to, &self->faults.list[i]);
        to->is_new = false;
    }
    pthread_mutex_unlock(&self->lock);
    return true;
}

static void *run(void *context)
{
    sl_subscribers *self = context;
    while (sl_worker_wait(&self->worker, SL_NANOS(tell_of_faults(self) ? ROUND : 100 * ROUND))) {
    }
    return NULL;
}

sl_subscribers *sl_subscribers_open(sl_service *service, sl_error *err)
{
    sl_subscribers *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->service = service;
    pthread_mutex_init(&self->lock, NULL);
    if (sl_worker_start(&self->worker, "subscribers", run, self, err))
        return self;
    sl_subscribers_close(self);
    return NULL;
}

void sl_subscribers_close(sl_subscribers *subscribers)
{
    if (!subscribers)
        return;
    sl_worker_stop(&subscribers->worker);
    sl_faults_free(&subscribers->faults);
    pthread_mutex_destroy(&subscribers->lock);
    free(subscribers);
}
