#include "engine/port/sender.h"

#include <stdlib.h>

#include "system/thread.h"

#define SPIN (400 * SL_MICROSECOND)
#define WARM_AHEAD (100 * SL_MICROSECOND)
#define EARLIEST (40 * SL_MICROSECOND)
#define COST_STEP SL_MICROSECOND
#define LONGEST_SLEEP (50 * SL_MILLISECOND)
#define WATCHFUL_SLEEP (5 * SL_MILLISECOND) /* a blackout and safe levels wait no longer */
#define MOVE_TIMEOUT (100 * SL_MILLISECOND)
#define FORGETTING (100 * SL_MILLISECOND)
#define CLOSE_TIMEOUT (2 * SL_SECOND)

/* Spinning takes no more than one part in so many of the time. The DMX of zones has less, since
 * each zone has deadlines of its own. */
enum { SPIN_SHARE = 10, ZONED_SPIN_SHARE = 60 };

bool sl_sender_init(sl_sender *sender, const sl_clock *clock, const sl_transport_set *transports,
                    size_t most_ports, sl_error *err)
{
    sem_init(&sender->wakeup, 0, 0);
    sender->clock = clock;
    sender->next_forgetting.ns = -SL_NEVER;
    if (!sl_transport_set_init(&sender->transports, transports->count, err))
        return false;
    sl_transport_set_copy(&sender->transports, transports);
    sender->ports = sl_alloc(most_ports, sizeof(sl_port *), err);
    return sender->ports &&
           sl_ring_init(&sender->arrivals, most_ports + 1, sizeof(sl_port *), err) &&
           sl_ring_init(&sender->moves, SL_TRANSPORT_HISTORY, sizeof(sl_move), err);
}

static sl_nanos now_on(const sl_clock_map *map)
{
    return sl_clock_running(map, sl_monotonic_now());
}

/* Ports take turns, a batch each, so that one's burst does not keep the others waiting. */
static void send_what_is_due(const sl_sender *sender, const sl_clock_map *map)
{
    for (bool more = true; more;) {
        more = false;
        for (size_t i = 0; i < sender->port_count; i++)
            more |= sl_port_send(sender->ports[i], now_on(map));
    }
}

static void spin_until(sl_nanos monotonic)
{
    while (sl_monotonic_now().ns < monotonic.ns) {
    }
}

typedef struct {
    sl_nanos any, precise; /* the next wakes, on the running count's timescale */
    sl_port *precise_port;
    bool is_watchful;
} wakes;

static wakes next_wakes(const sl_sender *sender)
{
    wakes next = {.any = {SL_NEVER}, .precise = {SL_NEVER}};
    for (size_t i = 0; i < sender->port_count; i++) {
        sl_wake wake = sl_port_wake(sender->ports[i]);
        next.any.ns = sl_min(next.any.ns, wake.time.ns);
        const sl_port *port = sender->ports[i];
        next.is_watchful |=
            (port->output.caps.projector || port->context->safe) && !port->output.dry;
        if (wake.precise && wake.time.ns < next.precise.ns) {
            next.precise = wake.time;
            next.precise_port = sender->ports[i];
        }
    }
    return next;
}

/* A packet reaches the wire about halfway through the call that sends it, so that starts early. */
static void send_on_time(sl_sender *sender, wakes next, const sl_clock_map *map)
{
    sl_nanos deadline = {sl_clock_monotonic(map, next.precise).ns + 1};
    spin_until(SL_NANOS(deadline.ns - sl_min(sender->send_cost.ns / 2, EARLIEST)));
    sl_nanos begun = now_on(map);
    if (sl_port_send(next.precise_port, SL_NANOS(sl_max(begun.ns, next.precise.ns))))
        sender->send_cost.ns +=
            COST_STEP * sl_compare(now_on(map).ns - begun.ns, sender->send_cost.ns);
    spin_until(deadline);
}

static void wait_for(sl_sender *sender, wakes next, const sl_clock_map *map, sl_nanos *last_spin)
{
    int64_t now = now_on(map).ns;
    const sl_port *port = next.precise_port;
    int share = port && sl_port_has_zoned_bursts(port) ? ZONED_SPIN_SHARE : SPIN_SHARE;
    int64_t spin = port ? sl_clamp((next.precise.ns - last_spin->ns) / share, 0, SPIN) : 0;
    int64_t wake = sl_min(sl_min(next.any.ns, next.precise.ns - spin),
                          now + (next.is_watchful ? WATCHFUL_SLEEP : LONGEST_SLEEP));
    if (wake > now) {
        sl_sleep_unless(&sender->wakeup, sl_clock_monotonic(map, SL_NANOS(wake)));
        now = now_on(map).ns;
    }
    if (!next.precise_port || now < next.precise.ns - spin)
        return;
    if (next.any.ns < next.precise.ns - WARM_AHEAD) { /* something else comes first */
        spin_until(sl_clock_monotonic(map, next.any));
        return;
    }
    sl_nanos deadline = sl_clock_monotonic(map, next.precise);
    if (now < next.precise.ns - WARM_AHEAD / 2) {
        spin_until(SL_NANOS(deadline.ns - WARM_AHEAD));
        sl_port_warm(next.precise_port);
    }
    send_on_time(sender, next, map);
    *last_spin = next.precise;
}

static void take_moves(sl_sender *sender, const sl_clock_map *map)
{
    for (sl_move move; sl_ring_pop(&sender->moves, &move);) {
        sl_transport *transport = &sender->transports.zones[move.zone];
        sl_samples departure = sl_transport_departure(transport, move);
        sl_transport_apply(transport, move);
        for (size_t i = 0; i < sender->port_count; i++)
            sl_port_follow_move(sender->ports[i], &move, departure, now_on(map));
    }
}

/* The transport is the other thread's to write from WAITING until IN_STEP. */
static void wait_for_transport(sl_sender *sender, sl_clock_map *map)
{
    for (sl_move move; sl_ring_pop(&sender->moves, &move);) {
    }
    sender->lag = SL_SENDER_WAITING;
    while (sender->lag == SL_SENDER_WAITING)
        sl_sleep_unless(&sender->wakeup, SL_NANOS(sl_monotonic_now().ns + LONGEST_SLEEP));
    sl_clock_read(sender->clock, map);
    for (size_t i = 0; i < sender->port_count; i++)
        sl_port_skip_to(sender->ports[i], now_on(map));
}

/* Takes in the ports that have come, and lets go of those that have left. */
static void update_ports(sl_sender *sender, sl_nanos now)
{
    for (sl_port *port; sl_ring_pop(&sender->arrivals, &port);)
        sender->ports[sender->port_count++] = port;
    int rate = sender->transports.zones->playlist->rate;
    sl_samples earliest = sl_samples_of(now, rate);
    size_t kept = 0;
    for (size_t i = 0; i < sender->port_count; i++) {
        sl_port *port = sender->ports[i];
        if (sender->stays && port->finished) {
            port->released = true;
            continue;
        }
        earliest.n =
            sl_min(earliest.n, sl_min(port->rt.decks.run.n,
                                      sl_samples_of(SL_NANOS(now.ns + port->latency.ns), rate).n));
        sender->ports[kept++] = port;
    }
    sender->port_count = kept;
    if (now.ns < sender->next_forgetting.ns)
        return;
    sender->next_forgetting.ns = now.ns + FORGETTING;
    /* The margin is for a rewind, and for what a back end keeps of its last cycle. */
    sl_serials oldest =
        sl_transport_set_serials(&sender->transports, SL_SAMPLES(earliest.n - rate / 4));
    if (sender->stays) /* a port that joins later may look further back */
        sl_transport_set_forget(&sender->transports, &oldest);
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        sender->oldest[zone] = oldest.zones[zone];
}

sl_serials sl_sender_oldest(const sl_sender *sender)
{
    sl_serials oldest;
    for (size_t zone = 0; zone < SL_MOST_ZONES; zone++)
        oldest.zones[zone] = sender->oldest[zone];
    return oldest;
}

static bool is_done(const sl_sender *sender, sl_nanos now)
{
    const sl_transport *transport = sender->transports.zones;
    return !sender->stays ||
           sl_move_closes(
               sl_transport_segment(transport, sl_samples_of(now, transport->playlist->rate)).move);
}

static void tell_paced_ports(const sl_sender *sender, const sl_clock_map *map)
{
    for (size_t i = 0; i < sender->port_count; i++) {
        sl_port *port = sender->ports[i];
        if (!port->output.caps.is_paced)
            continue;
        sl_nanos now = sl_monotonic_now();
        port->output.clock_offset = sl_clock_running(map, now).ns + port->latency.ns - now.ns;
    }
}

static void *run(void *context)
{
    sl_sender *sender = context;
    sl_clock_map map = sender->first_map;
    sl_nanos last_spin = {now_on(&map).ns - SL_SECOND};
    for (;;) {
        send_what_is_due(sender, &map);
        if (sender->lag == SL_SENDER_BEHIND)
            wait_for_transport(sender, &map);
        take_moves(sender, &map);
        update_ports(sender, now_on(&map));
        tell_paced_ports(sender, &map);
        sender->heartbeat = sl_monotonic_now().ns;
        for (size_t i = 0; i < sender->port_count; i++)
            sl_port_build(sender->ports[i], now_on(&map));
        wakes next = next_wakes(sender);
        if (next.any.ns == SL_NEVER && is_done(sender, now_on(&map)))
            break;
        sl_clock_read(sender->clock, &map);
        wait_for(sender, next, &map, &last_spin);
    }
    sender->ended = true;
    return NULL;
}

bool sl_sender_start(sl_sender *sender, const char *name, int priority, bool *refused,
                     sl_error *err)
{
    sl_clock_read(sender->clock, &sender->first_map);
    sender->heartbeat = sl_monotonic_now().ns;
    sender->alone = sender->port_count ? sender->ports[0] : NULL;
    bool is_needed = sender->port_count > 0 || sender->stays;
    sender->running =
        is_needed && sl_thread_start(&sender->thread, name, priority, run, sender, refused, err);
    return sender->running || !is_needed;
}

static void nap(void)
{
    sl_sleep_for(SL_NANOS(SL_MILLISECOND));
}

void sl_sender_add(sl_sender *sender, sl_port *port)
{
    if (!sender->running) {
        sender->ports[sender->port_count++] = port;
        return;
    }
    sl_ring_push(&sender->arrivals, &port);
    sem_post(&sender->wakeup);
}

void sl_sender_move(sl_sender *sender, sl_move move)
{
    while (sender->running && !sender->ended && sender->lag == SL_SENDER_IN_STEP &&
           !sl_ring_push(&sender->moves, &move)) {
        if (sl_monotonic_now().ns - sender->heartbeat > MOVE_TIMEOUT)
            sender->lag = SL_SENDER_BEHIND;
        else
            nap();
    }
    sem_post(&sender->wakeup);
}

void sl_sender_catch_up(sl_sender *sender, const sl_transport_set *transports)
{
    if (sender->lag != SL_SENDER_WAITING)
        return;
    sl_transport_set_copy(&sender->transports, transports);
    sender->lag = SL_SENDER_IN_STEP;
    sem_post(&sender->wakeup);
}

/* Waits for the thread to end. True if it had to be given up instead. */
static bool is_given_up(const sl_sender *sender)
{
    if (sender->stays)
        return false;
    sl_port *port = sender->alone;
    int64_t limit = sl_monotonic_now().ns + CLOSE_TIMEOUT + llabs(port->latency.ns);
    for (; port->driver->give_up && !sender->ended; nap())
        if ((port->output.stuck || sl_monotonic_now().ns > limit) &&
            port->driver->give_up(&port->output))
            return true;
    return false;
}

void sl_sender_stop(sl_sender *sender)
{
    if (!sender->running || sender->stopped)
        return;
    if (is_given_up(sender))
        sl_thread_abandon(sender->thread);
    else
        pthread_join(sender->thread, NULL);
    sender->stopped = true;
    sender->ended = true;
}

void sl_sender_close(sl_sender *sender)
{
    sl_sender_stop(sender);
    sl_transport_set_free(&sender->transports);
    sl_ring_free(&sender->moves);
    sl_ring_free(&sender->arrivals);
    free(sender->ports);
    sender->ports = NULL;
}
