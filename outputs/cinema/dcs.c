#include "outputs/cinema/dcs.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"
#include "system/csp_link.h"
#include "system/tcp.h"
#include "system/worker.h"

#define REPLY_WITHIN (2 * SL_SECOND)
#define ASK_AGAIN (200 * SL_MILLISECOND)
#define POLL_WHEN_READY (2 * SL_SECOND)
#define TIMELINE_EVERY (10 * SL_SECOND)

enum { MOST_PROCESSORS = 16, LEASE_SECONDS = 60, TICK_MS = 20, NOT_STARTED = -1 };

/* Requests that are owed, in the order in which they go. */
enum { ANNOUNCE, LEASE, TIMELINE, RPL, OUTPUT_MODE, STATUS, TERMINATE, STEPS };
enum { GREETING = (1 << TERMINATE) - 1 };

static const sl_csp_kind kinds[STEPS] = {SL_CSP_ANNOUNCE, SL_CSP_LEASE,       SL_CSP_TIMELINE,
                                         SL_CSP_RPL,      SL_CSP_OUTPUT_MODE, SL_CSP_STATUS,
                                         SL_CSP_TERMINATE};

typedef struct {
    bool present, awaits_reply, ready, complained;
    sl_csp_link link;
    char name[160];
    unsigned owed, step, moves, loads;
    uint32_t id;
    sl_nanos asked, not_before, told;
} processor;

struct sl_dcs {
    sl_output *output;
    sl_aux_timeline *timeline;
    sl_address server;
    int64_t wanted;
    int listener;
    sl_worker worker;

    /* From the real-time thread. */
    _Atomic int64_t unit;
    atomic_bool playing;
    atomic_uint moves; /* jumps, changes of state, and new compositions */

    processor processors[MOST_PROCESSORS];
};

void sl_dcs_follow(sl_dcs *dcs, const sl_cycle *cycle)
{
    bool playing = cycle->state == SL_PLAYING;
    dcs->unit = cycle->unit.index;
    if (atomic_exchange(&dcs->playing, playing) != playing || cycle->jump)
        dcs->moves++;
}

static void describe_timeline(const sl_dcs *dcs, sl_csp_message *request)
{
    const sl_playlist *playlist = dcs->timeline->selection->playlist;
    int64_t unit = dcs->unit;
    const sl_playlist_item *item = &playlist->items[sl_playlist_item_of_unit(playlist, unit)];
    const sl_reel *reel = sl_manifest_reel_at(item->show, unit - item->first_unit);
    request->position = (uint64_t)unit;
    request->edit_rate = item->show->base.edit_rate;
    request->composition = (sl_csp_place){true, .position = (uint64_t)(unit - item->first_unit)};
    memcpy(request->composition.id, item->show->uuid, sizeof item->show->uuid);
    if (!reel)
        return;
    request->reel =
        (sl_csp_place){true, .position = (uint64_t)(unit - item->first_unit - reel->first_unit)};
    memcpy(request->reel.id, reel->id, sizeof reel->id);
}

/* A server that listens everywhere is named by the address that this processor has reached. */
static sl_address server_for(const sl_dcs *dcs, const processor *peer)
{
    static const uint8_t anywhere[sizeof dcs->server.bytes] = {0};
    sl_address address = memcmp(dcs->server.bytes, anywhere, sizeof anywhere)
                             ? dcs->server
                             : sl_tcp_local_address(peer->link.fd);
    address.port = dcs->server.port;
    return address;
}

static void ask(const sl_dcs *dcs, processor *peer, sl_nanos now)
{
    peer->step = (unsigned)__builtin_ctz(peer->owed);
    peer->owed &= ~(1U << peer->step);
    pthread_mutex_lock(&dcs->timeline->lock);
    sl_csp_message request = {
        kinds[peer->step], .id = ++peer->id, sl_wall_now().ns / SL_SECOND,
        sl_playout_of(dcs->output->playout, dcs->timeline->selection->playlist),
        "showlock " SL_VERSION};
    if (peer->step == LEASE)
        request.number = LEASE_SECONDS;
    if (peer->step == OUTPUT_MODE)
        request.number = dcs->playing && !dcs->worker.stopping;
    if (peer->step == RPL) {
        sl_address server = server_for(dcs, peer);
        sl_format(request.text, sizeof request.text, "http://%s" SL_RPL_PATH,
                  sl_address_text(&server).text);
    }
    if (peer->step == TIMELINE) {
        describe_timeline(dcs, &request);
        peer->told = now;
    }
    pthread_mutex_unlock(&dcs->timeline->lock);
    sl_csp_link_send(&peer->link, &request);
    peer->awaits_reply = true;
    peer->asked = now;
}

static void take_reply(const sl_dcs *dcs, processor *peer, const sl_csp_message *reply,
                       sl_nanos now)
{
    const sl_output *output = dcs->output;
    uint8_t status = reply->status;
    bool is_fine = status == SL_CSP_SUCCESS || status == SL_CSP_RECOVERABLE;
    peer->awaits_reply = false;
    if (peer->step == ANNOUNCE && reply->text[0] && !strchr(peer->name, '('))
        sl_append(peer->name, sizeof peer->name, " (%.64s)", reply->text);
    if (peer->step == STATUS && is_fine && !peer->ready)
        sl_note(output->log, "%s: the processor at %s is ready", output->name, peer->name);
    if (peer->step == STATUS || status == SL_CSP_PROCESSING)
        peer->ready = is_fine;
    if (status == SL_CSP_BUSY || status == SL_CSP_LEASE_OVER || status == SL_CSP_WRONG_PLAYOUT) {
        unsigned again = status == SL_CSP_BUSY ? 1U << peer->step : 1U << RPL;
        peer->owed |= status == SL_CSP_LEASE_OVER ? GREETING : again;
        peer->not_before.ns = now.ns + ASK_AGAIN;
    } else if (!is_fine && status != SL_CSP_PROCESSING && !peer->complained) {
        sl_warn(output->log, "%s: the processor at %s reports error %d%s%s", output->name,
                peer->name, status, reply->status_text[0] ? ": " : "", reply->status_text);
        peer->complained = true;
    }
}

static void run_connection(sl_dcs *dcs, processor *peer, sl_nanos now)
{
    sl_csp_message reply;
    sl_cursor bytes;
    for (int i = 0; i < STEPS && sl_csp_link_receive(&peer->link, &bytes); i++)
        if (sl_csp_read(bytes, &reply) && reply.is_response && peer->awaits_reply &&
            (reply.id == peer->id || reply.kind == SL_CSP_BAD_REQUEST))
            take_reply(dcs, peer, &reply, now);
    if (peer->link.broken || (peer->awaits_reply && now.ns - peer->asked.ns > REPLY_WITHIN)) {
        if (!dcs->worker.stopping)
            sl_warn(dcs->output->log, "%s: the processor at %s %s", dcs->output->name, peer->name,
                    peer->link.broken ? "has gone" : "does not answer, and is dropped");
        close(peer->link.fd);
        peer->present = false;
        return;
    }
    unsigned moves = dcs->moves;
    unsigned loads = dcs->timeline->loads;
    if (!dcs->worker.stopping) {
        peer->owed |= loads != peer->loads ? 1U << TIMELINE | 1U << RPL | 1U << OUTPUT_MODE : 0;
        peer->owed |= moves != peer->moves ? 1U << TIMELINE | 1U << OUTPUT_MODE : 0;
        peer->owed |= now.ns - peer->told.ns > TIMELINE_EVERY ? 1U << TIMELINE : 0;
        peer->owed |= now.ns - peer->asked.ns > (peer->ready ? POLL_WHEN_READY : ASK_AGAIN)
                          ? 1U << STATUS
                          : 0;
    }
    peer->moves = moves;
    peer->loads = loads;
    if (peer->owed && !peer->awaits_reply && now.ns >= peer->not_before.ns)
        ask(dcs, peer, now);
}

static void admit(sl_dcs *dcs)
{
    sl_address address;
    int fd = sl_tcp_accept(dcs->listener, &address);
    for (processor *peer = dcs->processors; fd >= 0 && peer < dcs->processors + MOST_PROCESSORS;
         peer++) {
        if (peer->present)
            continue;
        *peer = (processor){true, .link.fd = fd, .owed = GREETING};
        sl_format(peer->name, sizeof peer->name, "%s", sl_address_text(&address).text);
        return;
    }
    if (fd >= 0)
        close(fd);
}

/* Returns whether any request is owed or unanswered. */
static bool serve(sl_dcs *dcs)
{
    struct pollfd polled[MOST_PROCESSORS + 1] = {{dcs->listener, .events = POLLIN}};
    size_t count = 0;
    bool ready = true;
    bool busy = false;
    for (processor *peer = dcs->processors; peer < dcs->processors + MOST_PROCESSORS; peer++) {
        if (peer->present)
            run_connection(dcs, peer, sl_monotonic_now());
        if (!peer->present)
            continue;
        polled[++count] = (struct pollfd){peer->link.fd, .events = POLLIN};
        ready &= peer->ready;
        busy |= peer->owed || peer->awaits_reply;
    }
    dcs->output->ready = ready && (int64_t)count >= dcs->wanted;
    poll(polled, count + 1, TICK_MS);
    return busy;
}

static void *run(void *context)
{
    sl_dcs *dcs = context;
    while (!dcs->worker.stopping && dcs->unit == NOT_STARTED)
        sl_sleep_for(SL_NANOS(TICK_MS * SL_MILLISECOND));
    while (!dcs->worker.stopping) {
        admit(dcs);
        serve(dcs);
    }
    for (size_t i = 0; i < MOST_PROCESSORS; i++)
        dcs->processors[i].owed = 1U << OUTPUT_MODE | 1U << TERMINATE;
    for (int64_t limit = sl_monotonic_now().ns + ASK_AGAIN;
         serve(dcs) && sl_monotonic_now().ns < limit;) {
    }
    return NULL;
}

sl_dcs *sl_dcs_open(sl_output *output, sl_aux_timeline *timeline, const sl_address *address,
                    const sl_address *server, int64_t processors, sl_error *err)
{
    sl_dcs *dcs = sl_alloc_resident(1, sizeof *dcs, err);
    if (!dcs)
        return NULL;
    dcs->output = output;
    dcs->timeline = timeline;
    dcs->server = *server;
    dcs->wanted = processors;
    dcs->unit = NOT_STARTED;
    dcs->listener = sl_tcp_listen(address, err);
    if (dcs->listener >= 0 && sl_worker_start(&dcs->worker, "dcs", run, dcs, err))
        return dcs;
    sl_dcs_close(dcs);
    return NULL;
}

void sl_dcs_close(sl_dcs *dcs)
{
    if (!dcs)
        return;
    sl_worker_stop(&dcs->worker);
    for (size_t i = 0; i < MOST_PROCESSORS; i++)
        if (dcs->processors[i].present)
            close(dcs->processors[i].link.fd);
    if (dcs->listener >= 0)
        close(dcs->listener);
    free(dcs);
}
