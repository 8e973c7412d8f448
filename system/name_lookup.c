#include "system/name_lookup.h"

#include <netdb.h>
#include <netinet/in.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "system/thread.h"

#define PATIENCE (2 * SL_SECOND)
#define AFTER_FAILURE (2 * SL_SECOND)
#define AFTER_SUCCESS (30 * SL_SECOND)
#define GLANCE (2 * SL_MILLISECOND)

struct sl_name_lookup {
    char name[SL_HOST_NAME_SIZE];
    sl_nanos opened;
    _Atomic uint32_t address; /* 0 until it is found */
    atomic_int failure;       /* of the last try, as getaddrinfo() gives it */
    atomic_int owners;        /* the caller and the thread; the last to leave frees it */
    atomic_bool is_closed;
    sem_t closed;
};

static void leave(sl_name_lookup *self)
{
    if (--self->owners > 0)
        return;
    sem_destroy(&self->closed);
    free(self);
}

static void *run(void *context)
{
    sl_name_lookup *self = context;
    pthread_detach(pthread_self());
    while (!self->is_closed) {
        struct addrinfo *found = NULL;
        int failure = getaddrinfo(
            self->name, NULL, &(struct addrinfo){.ai_family = AF_INET, .ai_socktype = SOCK_DGRAM},
            &found);
        if (!failure) {
            struct sockaddr_in first;
            memcpy(&first, found->ai_addr, sizeof first);
            self->address = first.sin_addr.s_addr;
            freeaddrinfo(found);
        }
        self->failure = failure;
        sl_sleep_unless(&self->closed, SL_NANOS(sl_monotonic_now().ns +
                                                (failure ? AFTER_FAILURE : AFTER_SUCCESS)));
    }
    leave(self);
    return NULL;
}

sl_name_lookup *sl_name_lookup_open(const char *name, sl_error *err)
{
    pthread_t thread;
    sl_name_lookup *self = sl_alloc_resident(1, sizeof *self, err);
    if (!self)
        return NULL;
    sl_format(self->name, sizeof self->name, "%s", name);
    self->opened = sl_monotonic_now();
    self->owners = 2;
    sem_init(&self->closed, 0, 0);
    if (sl_thread_start(&thread, "lookup", 0, run, self, NULL, err))
        return self;
    self->owners = 1;
    leave(self);
    return NULL;
}

void sl_name_lookup_close(sl_name_lookup *lookup)
{
    if (!lookup)
        return;
    lookup->is_closed = true;
    sem_post(&lookup->closed);
    leave(lookup);
}

static bool is_too_soon(const sl_name_lookup *lookup)
{
    return !lookup->address && !lookup->failure &&
           sl_monotonic_now().ns - lookup->opened.ns < PATIENCE;
}

void sl_name_lookup_wait(const sl_name_lookup *lookup)
{
    while (is_too_soon(lookup))
        sl_sleep_for(SL_NANOS(GLANCE));
}

bool sl_name_lookup_get(const sl_name_lookup *lookup, uint8_t address[4])
{
    uint32_t found = lookup->address;
    memcpy(address, &found, sizeof found);
    return found != 0;
}

bool sl_name_lookup_has_failed(const sl_name_lookup *lookup, char *why, size_t size)
{
    int failure = lookup->failure;
    if (lookup->address || is_too_soon(lookup))
        return false;
    sl_format(why, size, "cannot find the address of %s: %s", lookup->name,
              failure ? gai_strerror(failure) : "no name server answers");
    return true;
}
