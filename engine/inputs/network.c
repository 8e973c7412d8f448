#include "engine/inputs/network.h"

#include <poll.h>
#include <pthread.h>
#include <stdlib.h>

#include "base/text.h"
#include "formats/wire/address.h"
#include "system/avb/ether.h"
#include "system/avb/reservation.h"
#include "system/identity.h"
#include "system/worker.h"

enum { WAKE_MS = 20, LOOK_MS = 100, AT_ONCE = 256, LAST_ROUNDS = 64 };

typedef struct {
    sl_udp_share udp; /* one of these two is open */
    sl_ether ether;
    const sl_input *first; /* of those that share it */
    uint32_t overflowed;
    bool told_waiting;
    sl_nanos heard_until;
} port;

typedef struct {
    sl_network *network;
    const sl_input *input;
    sl_listener listener;
    port *ports[SL_FAMILY_COUNT]; /* or NULL */
    sl_reservation *reservation;
    bool warned;
    sl_listener_stats stats; /* these two are copies, under the lock */
    int64_t overflowed;
} receiver;

struct sl_network {
    const sl_input_sink *sink;
    const sl_clock *clock;
    sl_ptp *ptp;
    receiver *receivers; /* one for each input; that of a sound card stays zeroed */
    port *ports;
    struct pollfd *polled;
    size_t receiver_count, port_count;
    sl_worker worker;
    pthread_mutex_t lock;
    _Atomic int64_t heard_until;
    sl_clock_map map;
    uint8_t bytes[SL_UDP_LARGEST];
};

static void on_event(void *context, const sl_input_event *input_event)
{
    const receiver *self = context;
    self->network->sink->on_event(self->network->sink->context, input_event, self->input->name);
}

static void reply(void *context, const sl_address *to, sl_cursor bytes)
{
    const receiver *self = context;
    if (!self->ports[to->family]->udp.is_waiting)
        sl_udp_send(self->ports[to->family]->udp.fd, to, bytes);
}

static void multicast(void *context, const sl_group *group, sl_cursor bytes)
{
    const receiver *self = context;
    for (sl_family family = SL_IPV4; family <= SL_IPV6; family++)
        if (self->ports[family])
            reply(context, family == SL_IPV4 ? &group->v4 : &group->v6, bytes);
}

static void join(void *context, const sl_group *group)
{
    receiver *self = context;
    sl_error why;
    for (sl_family family = SL_IPV4; family <= SL_IPV6; family++) {
        if (!self->ports[family] ||
            sl_udp_share_join(&self->ports[family]->udp,
                              family == SL_IPV4 ? &group->v4 : &group->v6, &why) ||
            self->warned)
            continue;
        sl_warn(self->network->sink->log, "%s: %s; it and later ones are not heard",
                self->input->name, why.text);
        self->warned = true;
    }
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

/* sACN and OTP have the same port, and unicast would reach only one of two sockets. */
static bool open_port(receiver *self, const sl_address *local, sl_error *err)
{
    sl_network *network = self->network;
    const sl_input *input = self->input;
    port *at = network->ports;
    while (at < network->ports + network->port_count &&
           !(sl_address_equal(&at->udp.config.local, local) &&
             same_text(at->first->iface, input->iface)))
        at++;
    self->ports[local->family] = at;
    if (at < network->ports + network->port_count)
        return (input->kind->protocol != SL_IDN && at->first->kind->protocol != SL_IDN) ||
               sl_misuse(err, "another input listens there; one idn input takes several lasers "
                              "with projectors=N");
    at->first = input;
    sl_udp_share_config config = {input->ports, *local, input->iface, input->may_wait,
                                  .ignores_own = input->ignores_own};
    bool ok = sl_udp_share_open(&at->udp, &config, err);
    if (ok && !input->iface)
        sl_warn_unless_own(local, input->name, network->sink->log);
    network->polled[network->port_count++] = (struct pollfd){at->udp.fd, .events = POLLIN};
    return ok;
}

static bool open_ethernet(receiver *self, sl_error *err)
{
    sl_network *network = self->network;
    const sl_input *input = self->input;
    port *at = self->ports[SL_ETHERNET] = &network->ports[network->port_count];
    at->first = input;
    bool ok = sl_ether_open(&at->ether, input->iface, SL_HEAR_STREAMS, err);
    network->polled[network->port_count++] = (struct pollfd){at->ether.fd, .events = POLLIN};
    return ok &&
           (!input->reserve || (self->reservation = sl_reservation_open(
                                    &(sl_reserving){input->iface, .stream = input->stream}, err)));
}

static bool open_ports(receiver *self, sl_error *err)
{
    const sl_input *input = self->input;
    if (input->kind->protocol == SL_AVTP && input->iface && !input->listen)
        return open_ethernet(self, err);
    sl_address local = {SL_IPV4, .port = input->kind->port};
    if (input->iface && !input->listen)
        return (input->ip == SL_IP_6 || open_port(self, &local, err)) &&
               (input->ip == SL_IP_4 ||
                open_port(self, &(sl_address){SL_IPV6, .port = local.port}, err));
    if (!input->listen)
        sl_note(self->network->sink->log,
                "%s: only this machine is heard; for a network, add iface=NAME", input->name);
    if (!sl_address_parse(input->listen ? input->listen : "127.0.0.1", local.port, &local, err)) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "listen");
    }
    if (sl_address_is_multicast(&local))
        return sl_misuse(err, "listen: that is a multicast group; name the interface with "
                              "iface=NAME, and the groups are joined");
    return open_port(self, &local, err);
}

static bool open_receiver(receiver *self, sl_error *err)
{
    const sl_input *input = self->input;
    sl_listening setup = {
        .stream = input->track,
        .numbers = &input->numbers,
        .shift = input->shift,
        .ignores_sequence = input->ignores_sequence,
        .latency = sl_nanos_of(input->latency, self->network->sink->rate),
        .axes = (sl_psn_axes)input->axes,
        .only_stream = input->stream,
        .rate = self->network->sink->rate,
        .has_ptp = self->network->ptp != NULL,
        .name = input->own_name,
        .projectors = input->projectors,
        .context = self,
        .on_event = on_event,
        .reply = reply,
        .multicast = input->iface ? multicast : NULL,
        .join = input->iface ? join : NULL,
    };
    sl_identity_of_machine(setup.id);
    sl_identity_mix(setup.id, "input");
    sl_identity_mix(setup.id, input->name);
    return (open_ports(self, err) &&
            sl_listener_open(&self->listener, input->kind->protocol, &setup, err)) ||
           sl_fail_at(err, "%s", input->kind->name);
}

sl_network *sl_network_open(const sl_input *inputs, size_t count, const sl_input_sink *sink,
                            const sl_clock *clock, sl_ptp *ptp, sl_error *err)
{
    sl_network *network = sl_alloc(1, sizeof *network, err);
    if (!network)
        return NULL;
    network->sink = sink;
    network->clock = clock;
    network->ptp = ptp;
    network->heard_until = -SL_NEVER;
    pthread_mutex_init(&network->lock, NULL);
    bool ok = (network->receivers = sl_alloc(count, sizeof(receiver), err)) &&
              (network->ports = sl_alloc(2 * count, sizeof(port), err)) &&
              (network->polled = sl_alloc(2 * count, sizeof(struct pollfd), err));
    for (size_t i = 0; ok && i < count; i++) {
        network->receiver_count++;
        if (inputs[i].kind->protocol == SL_PROTOCOLS)
            continue;
        network->receivers[i] = (receiver){network, .input = &inputs[i]};
        ok = open_receiver(&network->receivers[i], err);
    }
    if (!ok)
        sl_network_close(network);
    return ok ? network : NULL;
}

/* What is no protocol at all counts as malformed, against the first input on that port. */
static void deliver(sl_network *network, const port *from, const sl_datagram *datagram)
{
    sl_protocol protocol = from->first->kind->protocol;
    if (protocol != SL_IDN && protocol != SL_AVTP && protocol != SL_DDP)
        protocol = sl_protocol_of(datagram);
    for (receiver *at = network->receivers; at < network->receivers + network->receiver_count; at++)
        if (at->ports[datagram->from.family] == from &&
            (protocol == SL_PROTOCOLS ? at->input == from->first
                                      : at->input->kind->protocol == protocol))
            sl_listener_take(&at->listener, datagram);
}

static bool receive(sl_network *network, port *from, sl_datagram *datagram)
{
    sl_ethernet header;
    if (!from->ether.open)
        return sl_udp_share_receive(&from->udp, network->bytes, sizeof network->bytes, datagram,
                                    &from->overflowed);
    if (!sl_udp_receive(from->ether.fd, network->bytes, sizeof network->bytes, datagram,
                        &from->overflowed))
        return false;
    sl_ethernet_read(&datagram->bytes, &header);
    datagram->from = sl_ethernet_address(header.from, header.type);
    datagram->to = sl_ethernet_address(header.to, header.type);
    return true;
}

/* The kernel stamps by the wall clock, which may step; so a stamp is believed only where it can be
 * true. Returns whether the socket is empty. */
static bool drain(sl_network *network, port *from)
{
    sl_nanos start = sl_monotonic_now();
    int64_t to_monotonic = start.ns - sl_wall_now().ns;
    sl_clock_map clock = network->ptp ? sl_ptp_get(network->ptp, start).line
                                      : (sl_clock_map){start, {start.ns - to_monotonic}, 0};
    sl_datagram datagram;
    for (int i = 0; i < AT_ONCE; i++) {
        if (!receive(network, from, &datagram)) {
            if (from->ether.open && i == 0) /* it may have been replugged */
                sl_ether_check(&from->ether);
            from->heard_until = start;
            return true;
        }
        from->heard_until.ns =
            sl_clamp(datagram.time.ns + to_monotonic, from->heard_until.ns, sl_monotonic_now().ns);
        datagram.time = sl_clock_running(&network->map, from->heard_until);
        datagram.clock = sl_clock_running(&clock, from->heard_until);
        deliver(network, from, &datagram);
    }
    return false;
}

static void publish(sl_network *network)
{
    pthread_mutex_lock(&network->lock);
    for (receiver *at = network->receivers; at < network->receivers + network->receiver_count;
         at++) {
        at->stats = at->listener.stats;
        at->overflowed = 0;
        for (sl_family family = SL_IPV4; family < SL_FAMILY_COUNT; family++)
            at->overflowed += at->ports[family] && at->ports[family]->first == at->input
                                  ? at->ports[family]->overflowed
                                  : 0;
    }
    pthread_mutex_unlock(&network->lock);
}

static void follow_interface(const sl_network *network, port *at)
{
    sl_udp_share_follow(&at->udp);
    if (at->udp.is_waiting && !at->told_waiting)
        sl_warn(network->sink->log,
                "%s: there is no interface '%s', so nothing is heard until it comes",
                at->first->name, at->first->iface);
    else if (!at->udp.is_waiting && at->told_waiting)
        sl_note(network->sink->log, "%s: the interface is there now", at->first->name);
    at->told_waiting = at->udp.is_waiting;
}

static bool listen_once(sl_network *network)
{
    sl_clock_read(network->clock, &network->map);
    sl_nanos until = sl_monotonic_now();
    bool empty = true;
    for (port *at = network->ports; at < network->ports + network->port_count; at++) {
        empty &= drain(network, at);
        until.ns = sl_min(until.ns, at->heard_until.ns);
    }
    until = sl_clock_running(&network->map, until);
    for (receiver *at = network->receivers; at < network->receivers + network->receiver_count;
         at++) {
        if (at->input)
            sl_listener_tick(&at->listener, until);
        if (network->sink->lost)
            *network->sink->lost += at->listener.out_of_memory;
        at->listener.out_of_memory = false;
    }
    publish(network);
    network->heard_until = until.ns;
    return empty;
}

static void *run(void *context)
{
    sl_network *network = context;
    for (int64_t next_look = 0; !network->worker.stopping;) {
        poll(network->polled, network->port_count, WAKE_MS);
        int64_t now = sl_monotonic_now().ns;
        for (size_t i = 0; now >= next_look && i < network->port_count; i++)
            follow_interface(network, &network->ports[i]);
        next_look = now >= next_look ? now + LOOK_MS * SL_MILLISECOND : next_look;
        listen_once(network);
    }
    for (int round = 0; round < LAST_ROUNDS && !listen_once(network); round++) {
    }
    return NULL;
}

bool sl_network_start(sl_network *network, sl_error *err)
{
    return sl_worker_start(&network->worker, "showlock-listen", run, network, err);
}

void sl_network_stop(sl_network *network)
{
    sl_worker_stop(&network->worker);
}

void sl_network_close(sl_network *network)
{
    if (!network)
        return;
    sl_network_stop(network);
    for (size_t i = 0; network->receivers && i < network->receiver_count; i++) {
        sl_listener_close(&network->receivers[i].listener);
        sl_reservation_close(network->receivers[i].reservation);
    }
    for (size_t i = 0; network->ports && i < network->port_count; i++) {
        sl_udp_share_close(&network->ports[i].udp);
        sl_ether_close(&network->ports[i].ether);
    }
    pthread_mutex_destroy(&network->lock);
    free(network->receivers);
    free(network->ports);
    free(network->polled);
    free(network);
}

sl_nanos sl_network_heard_until(const sl_network *network)
{
    return SL_NANOS(network->heard_until);
}

sl_listener_stats sl_network_stats(sl_network *network, size_t index, int64_t *overflowed)
{
    pthread_mutex_lock(&network->lock);
    sl_listener_stats stats = network->receivers[index].stats;
    *overflowed = network->receivers[index].overflowed;
    pthread_mutex_unlock(&network->lock);
    return stats;
}
