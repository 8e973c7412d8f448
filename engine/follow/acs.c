#include "engine/follow/acs.h"

#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"
#include "system/csp_link.h"
#include "system/tcp.h"
#include "system/worker.h"

#define RETRY (500 * SL_MILLISECOND)
#define GREETING_WITHIN (10 * SL_SECOND)

enum { TICK_MS = 20 };

struct sl_acs {
    sl_acs_settings settings;
    sl_worker worker;
    atomic_bool wanted;
    pthread_mutex_t lock; /* for the next */
    sl_acs_view shown;

    /* The thread's own. */
    sl_acs_view view;
    sl_csp_link link;
    sl_nanos lease, expires;
    bool complained;
};

static void show(sl_acs *acs)
{
    pthread_mutex_lock(&acs->lock);
    acs->shown = acs->view;
    pthread_mutex_unlock(&acs->lock);
}

/* Only the URL's host and port matter. Without a host, the server is the DCS itself. */
static void take_location(sl_acs *acs, const char *url)
{
    const char *slashes = strstr(url, "//");
    const char *host = slashes && (size_t)(slashes - url) == strcspn(url, "/") ? slashes + 2 : "";
    int length = (int)strcspn(host, "/?#");
    sl_address_label own = sl_address_text(&acs->settings.dcs);
    *strrchr(own.text, ':') = '\0';
    sl_format(acs->view.server, sizeof acs->view.server, "http://%s%.*s",
              length && *host != ':' ? "" : own.text, length, host);
}

static uint8_t readiness(const sl_acs *acs, int64_t position)
{
    return acs->settings.is_ready(acs->settings.context, position) ? SL_CSP_SUCCESS
                                                                   : SL_CSP_PROCESSING;
}

static uint8_t take_timeline(sl_acs *acs, const sl_csp_message *request)
{
    sl_acs_view *view = &acs->view;
    view->knows_start = request->composition.known && request->position <= UINT32_MAX &&
                        request->composition.position <= UINT32_MAX;
    view->playout = request->number;
    memcpy(view->composition, request->composition.id, sizeof view->composition);
    view->start = (int64_t)(request->position - request->composition.position);
    return readiness(acs, (int64_t)(request->position & UINT32_MAX));
}

static uint8_t obey(sl_acs *acs, const sl_csp_message *request)
{
    sl_acs_view *view = &acs->view;
    if (request->kind == SL_CSP_ANNOUNCE)
        return SL_CSP_SUCCESS;
    if (request->kind == SL_CSP_LEASE) {
        acs->lease.ns = request->number * SL_SECOND;
        view->leased = true;
    }
    if (!view->leased)
        return SL_CSP_LEASE_OVER;
    acs->expires.ns = sl_monotonic_now().ns + acs->lease.ns;
    if (request->kind == SL_CSP_TERMINATE)
        *view = (sl_acs_view){.leases = view->leases + 1};
    if (request->kind == SL_CSP_RPL)
        take_location(acs, request->text);
    if (request->kind == SL_CSP_TIMELINE)
        return take_timeline(acs, request);
    if (request->kind == SL_CSP_STATUS)
        return readiness(acs, -1);
    return request->kind == SL_CSP_LOG_EVENT ? SL_CSP_FAILED : SL_CSP_SUCCESS;
}

static void answer(sl_acs *acs, sl_cursor bytes)
{
    sl_csp_message request;
    sl_csp_message reply = {SL_CSP_BAD_REQUEST, true, .status = SL_CSP_INVALID, .offence = bytes};
    if (sl_csp_read(bytes, &request) && !request.is_response)
        reply = (sl_csp_message){request.kind, true, request.id, sl_wall_now().ns / SL_SECOND,
                                 .status = obey(acs, &request)};
    if (reply.kind == SL_CSP_ANNOUNCE)
        sl_format(reply.text, sizeof reply.text, "showlock " SL_VERSION);
    show(acs);
    sl_csp_link_send(&acs->link, &reply);
}

/* A server that lets the lease run out is connected to afresh. */
static void run_connection(sl_acs *acs)
{
    sl_error why;
    acs->link = (sl_csp_link){.fd = sl_tcp_connect(&acs->settings.dcs, &why)};
    if (acs->link.fd < 0 && !acs->complained)
        sl_warn(acs->settings.log, "follow: %s; it keeps trying", why.text);
    acs->complained = acs->link.fd < 0;
    if (acs->link.fd < 0)
        return;
    acs->expires.ns = sl_monotonic_now().ns + GREETING_WITHIN;
    while (acs->wanted && !acs->worker.stopping && !acs->link.broken &&
           sl_monotonic_now().ns < acs->expires.ns) {
        sl_cursor bytes;
        if (sl_csp_link_receive(&acs->link, &bytes))
            answer(acs, bytes);
        else
            poll(&(struct pollfd){acs->link.fd, .events = POLLIN}, 1, TICK_MS);
    }
    close(acs->link.fd);
    acs->view = (sl_acs_view){.leases = acs->view.leases + 1};
    show(acs);
}

static void *run(void *context)
{
    sl_acs *acs = context;
    for (int64_t next = 0; sl_worker_wait(&acs->worker, SL_NANOS(TICK_MS * SL_MILLISECOND));) {
        if (!acs->wanted || sl_monotonic_now().ns < next)
            continue;
        next = sl_monotonic_now().ns + RETRY;
        run_connection(acs);
    }
    return NULL;
}

sl_acs *sl_acs_open(const sl_acs_settings *settings, sl_error *err)
{
    sl_acs *acs = sl_alloc(1, sizeof *acs, err);
    if (!acs)
        return NULL;
    acs->settings = *settings;
    pthread_mutex_init(&acs->lock, NULL);
    if (sl_worker_start(&acs->worker, "acs", run, acs, err))
        return acs;
    sl_acs_close(acs);
    return NULL;
}

void sl_acs_close(sl_acs *acs)
{
    if (!acs)
        return;
    sl_worker_stop(&acs->worker);
    pthread_mutex_destroy(&acs->lock);
    free(acs);
}

void sl_acs_want(sl_acs *acs, bool wanted)
{
    acs->wanted = wanted;
}

sl_acs_view sl_acs_get(sl_acs *acs)
{
    pthread_mutex_lock(&acs->lock);
    sl_acs_view view = acs->shown;
    pthread_mutex_unlock(&acs->lock);
    return view;
}
