#include "engine/port/sender_set.h"

#include <stdlib.h>

#include "system/thread.h"

#define STUCK (3 * SL_SECOND)

/* Streams come before DMX, whose bursts would hold them up. Both stay below the kernel's interrupt
 * threads, at 50, which have to run for a packet to leave. */
enum { STREAMS, BURSTS };
enum { STREAM_PRIORITY = 45, BURST_PRIORITY = 40, OWN_THREAD_PRIORITY = 35 };

static sl_sender *make(sl_sender_set *set, const sl_transport_set *transports, size_t most_ports,
                       sl_error *err)
{
    sl_sender *sender = sl_alloc_resident(1, sizeof *sender, err);
    if (sender && sl_sender_init(sender, set->clock, transports, most_ports, err))
        return set->senders[set->count++] = sender;
    if (sender)
        sl_sender_close(sender);
    free(sender);
    return NULL;
}

bool sl_sender_set_init(sl_sender_set *set, const sl_clock *clock,
                        const sl_transport_set *transports, size_t most_ports, bool stays,
                        sl_error *err)
{
    *set = (sl_sender_set){.clock = clock,
                           .pinned = sl_serials_none(),
                           .senders =
                               sl_alloc(SL_SHARED_SENDERS + most_ports, sizeof(sl_sender *), err)};
    while (set->senders && set->count < SL_SHARED_SENDERS) {
        sl_sender *sender = make(set, transports, most_ports, err);
        if (!sender)
            return false;
        sender->stays = stays;
    }
    return set->senders != NULL;
}

sl_sender *sl_sender_set_choose(sl_sender_set *set, const sl_port *port,
                                const sl_transport_set *transports, sl_error *err)
{
    const sl_output_caps *caps = &port->output.caps;
    if (caps->own_thread && !caps->idle)
        return make(set, transports, 1, err);
    return set->senders[caps->bursty ? BURSTS : STREAMS];
}

static bool start(sl_sender_set *set, size_t index, sl_error *err)
{
    static const char *const names[] = {"streams", "dmx", "plug-in"};
    static const int priorities[] = {STREAM_PRIORITY, BURST_PRIORITY, OWN_THREAD_PRIORITY};
    size_t kind = sl_min_size(index, SL_SHARED_SENDERS);
    return sl_sender_start(set->senders[index], names[kind], set->real_time ? priorities[kind] : 0,
                           &set->refused, err);
}

bool sl_sender_set_add(sl_sender_set *set, sl_sender *sender, sl_port *port, sl_error *err)
{
    if (port->output.caps.idle) {
        port->released = true;
        return true;
    }
    sl_sender_add(sender, port);
    return !set->running || sender->running || start(set, set->count - 1, err);
}

sl_sender *sl_sender_set_take(sl_sender_set *set, const sl_port *port)
{
    for (size_t i = SL_SHARED_SENDERS; i < set->count; i++) {
        sl_sender *sender = set->senders[i];
        if (sender->alone == port) {
            set->senders[i] = set->senders[--set->count];
            return sender;
        }
    }
    return NULL;
}

bool sl_sender_set_start(sl_sender_set *set, bool real_time, sl_error *err)
{
    set->real_time = real_time;
    set->running = true;
    for (size_t i = 0; i < set->count; i++)
        if (!start(set, i, err))
            return false;
    return true;
}

void sl_sender_set_move(sl_sender_set *set, sl_move move)
{
    for (size_t i = 0; i < set->count; i++)
        sl_sender_move(set->senders[i], move);
}

void sl_sender_set_catch_up(sl_sender_set *set, const sl_transport_set *transports)
{
    for (size_t i = 0; i < set->count; i++)
        sl_sender_catch_up(set->senders[i], transports);
}

sl_serials sl_sender_set_oldest(const sl_sender_set *set)
{
    sl_serials oldest = set->pinned;
    for (size_t i = 0; i < set->count; i++) {
        sl_serials own = sl_sender_oldest(set->senders[i]);
        sl_serials_lower(&oldest, &own);
    }
    return oldest;
}

bool sl_sender_set_is_alive(const sl_sender_set *set)
{
    for (size_t i = 0; i < SL_SHARED_SENDERS; i++)
        if (set->senders[i]->running && sl_monotonic_now().ns - set->senders[i]->heartbeat > STUCK)
            return false;
    return true;
}

void sl_sender_set_stop(sl_sender_set *set)
{
    for (size_t i = 0; i < set->count; i++)
        sl_sender_stop(set->senders[i]);
}

void sl_sender_set_close(sl_sender_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        sl_sender_close(set->senders[i]);
        free(set->senders[i]);
    }
    free(set->senders);
    *set = (sl_sender_set){0};
}
