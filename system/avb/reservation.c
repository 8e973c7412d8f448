#include "system/avb/reservation.h"

#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "formats/wire/avtp.h"
#include "system/avb/ether.h"
#include "system/avb/maap.h"
#include "system/avb/mrp.h"
#include "system/udp.h"
#include "system/worker.h"

#define TICK (50 * SL_MILLISECOND)
#define SETTLING (4 * SL_SECOND) /* two rounds of probes */

enum { AT_ONCE = 256, MOST_STREAMS = SL_MOST_DECLARED - 2 * SL_CLASSES };

struct sl_reservation {
    sl_reserving setup;
    sl_ether ether;
    sl_worker worker;
    atomic_bool has_address;
    _Atomic uint64_t permit;
    _Atomic(const char *) fault;

    /* The thread's own. */
    sl_maap_claim claim;
    sl_mrp_participant streams, vlans;
    bool is_up, had_listener;
    uint64_t told_address;
    uint8_t bytes[SL_ETHERNET_HEADER + SL_LARGEST_PAYLOAD];
};

static bool claims(const sl_reservation *self)
{
    return self->setup.talks && !self->setup.destination;
}

static sl_buffer begin_frame(sl_reservation *self, uint64_t to, uint16_t type)
{
    sl_buffer out = sl_buffer_over(self->bytes, sizeof self->bytes);
    sl_ethernet_write(&out, &(sl_ethernet){to, self->ether.mac, .type = type});
    return out;
}

static void send_frame(const sl_reservation *self, sl_buffer *out)
{
    sl_ethernet_pad(out);
    sl_ether_send(&self->ether, sl_buffer_cursor(out));
}

static void send_maap(sl_reservation *self, uint64_t to, const sl_maap *message)
{
    sl_buffer out = begin_frame(self, to, SL_AVTP_ETHERTYPE);
    sl_maap_write(&out, message);
    send_frame(self, &out);
}

static void hear(sl_reservation *self, sl_cursor in, sl_nanos now)
{
    sl_ethernet header;
    sl_maap heard;
    sl_maap reply;
    if (!sl_ethernet_read(&in, &header))
        return;
    if (header.type != SL_AVTP_ETHERTYPE)
        sl_mrp_participant_hear(header.type == SL_MVRP_ETHERTYPE ? &self->vlans : &self->streams,
                                in, header.from == self->ether.mac, now);
    else if (claims(self) && (header.to == SL_MAAP_GROUP || header.to == self->ether.mac) &&
             sl_maap_read(in, &heard) &&
             sl_maap_claim_hear(&self->claim, header.from, &heard, now, &reply))
        send_maap(self, header.from, &reply);
}

/* The switch's word on a class overrides the defaults. */
static sl_mrp_attribute domain_of(const sl_reservation *self, int which)
{
    sl_avb_class class = sl_avb_class_of(which);
    const sl_mrp_attribute *given =
        sl_mrp_participant_find(&self->streams, SL_MRP_DOMAIN, class.id);
    if (given && given->priority < 8 && given->vlan > 0 && given->vlan < 4095)
        return *given;
    return (sl_mrp_attribute){SL_MRP_DOMAIN, class.id, .vlan = SL_AVB_VLAN,
                              .priority = class.priority};
}

static void log_changes(sl_reservation *self, uint64_t address, bool has_listener)
{
    const sl_reserving *setup = &self->setup;
    if (address && self->told_address && address != self->told_address)
        sl_warn(setup->log, "%s: another talker has the stream's address, so it has moved to %s",
                setup->name, sl_mac_text(address).text);
    else if (address && !self->told_address)
        sl_note(setup->log, "%s: stream %016llx goes to %s%s", setup->name,
                (unsigned long long)setup->stream, sl_mac_text(address).text,
                setup->awaits_listener ? " once a listener is ready" : "");
    if (has_listener != self->had_listener)
        sl_note(setup->log, "%s: %s listener is ready", setup->name, has_listener ? "a" : "no");
    self->told_address = address ? address : self->told_address;
    self->had_listener = has_listener;
}

static void decide_as_talker(sl_reservation *self)
{
    const sl_reserving *setup = &self->setup;
    sl_mrp_attribute domain = domain_of(self, setup->class);
    uint64_t address = self->claim.held ? self->claim.range.start : setup->destination;
    uint16_t vlan = setup->vlan == SL_DOMAIN_VLAN ? domain.vlan : (uint16_t)setup->vlan;
    sl_mrp_attribute declared[] = {
        domain,
        {SL_MRP_TALKER, setup->stream, address, vlan, (uint16_t)setup->largest_frame,
         domain.priority, .latency = (uint32_t)sl_avb_class_of(setup->class).uncertainty.ns},
    };
    if (setup->reserves) {
        sl_mrp_participant_declare(&self->streams, declared, address ? 2 : 1);
        sl_mrp_participant_declare(&self->vlans, &(sl_mrp_attribute){SL_MRP_VLAN, .key = vlan},
                                   vlan > 0);
    }
    const sl_mrp_attribute *listener =
        sl_mrp_participant_find(&self->streams, SL_MRP_LISTENER, setup->stream);
    bool ready = listener && listener->state != SL_LISTENER_ASKING_FAILED;
    bool sends = address && (ready || !setup->awaits_listener);
    self->permit = sends ? address << 16 | (uint64_t)domain.priority << 13 | vlan : 0;
    if (!self->is_up)
        self->fault = "the link is down";
    else if (listener && listener->state != SL_LISTENER_READY)
        self->fault =
            "a listener asks for the stream, but the network has not reserved a path to it";
    else
        self->fault = NULL;
    log_changes(self, address, ready);
    self->has_address = address != 0;
}

static void decide_as_listener(sl_reservation *self)
{
    sl_mrp_attribute declared[SL_CLASSES + MOST_STREAMS] = {domain_of(self, SL_CLASS_A),
                                                            domain_of(self, SL_CLASS_B)};
    sl_mrp_attribute vlans[MOST_STREAMS];
    size_t count = 0;
    size_t vlan_count = 0;
    for (size_t i = 0; i < self->streams.registered_count && count < MOST_STREAMS; i++) {
        const sl_mrp_attribute *talker = &self->streams.registered[i].attribute;
        bool failed = sl_mrp_participant_find(&self->streams, SL_MRP_TALKER_FAILED, talker->key);
        if (talker->type != (failed ? SL_MRP_TALKER_FAILED : SL_MRP_TALKER))
            continue;
        declared[SL_CLASSES + count++] =
            (sl_mrp_attribute){SL_MRP_LISTENER, talker->key,
                               .state = failed ? SL_LISTENER_ASKING_FAILED : SL_LISTENER_READY};
        if (talker->vlan)
            vlans[vlan_count++] = (sl_mrp_attribute){SL_MRP_VLAN, .key = talker->vlan};
    }
    sl_mrp_participant_declare(&self->streams, declared, SL_CLASSES + count);
    sl_mrp_participant_declare(&self->vlans, vlans, vlan_count);
}

static void speak(sl_reservation *self, sl_nanos now)
{
    for (sl_maap message;
         claims(self) && self->is_up && sl_maap_claim_speak(&self->claim, now, &message);)
        send_maap(self, SL_MAAP_GROUP, &message);
    (self->setup.talks ? decide_as_talker : decide_as_listener)(self);
    if (self->setup.talks && !self->setup.reserves)
        return;
    sl_buffer out = begin_frame(self, SL_MVRP_GROUP, SL_MVRP_ETHERTYPE);
    if (sl_mrp_participant_speak(&self->vlans, now, &out))
        send_frame(self, &out);
    out = begin_frame(self, SL_MSRP_GROUP, SL_MSRP_ETHERTYPE);
    if (sl_mrp_participant_speak(&self->streams, now, &out))
        send_frame(self, &out);
}

static void *run(void *context)
{
    sl_reservation *self = context;
    while (!self->worker.stopping) {
        sl_nanos now = sl_monotonic_now();
        bool was_up = self->is_up;
        self->is_up = sl_ether_check(&self->ether);
        if (claims(self) && self->is_up && !was_up)
            sl_maap_claim_begin(&self->claim, now);
        sl_datagram frame;
        for (int i = 0; i < AT_ONCE && sl_udp_receive(self->ether.fd, self->bytes,
                                                      sizeof self->bytes, &frame, NULL);
             i++)
            hear(self, frame.bytes, now);
        speak(self, now);
        int64_t wait =
            claims(self) && self->is_up ? sl_clamp(self->claim.due.ns - now.ns, 0, TICK) : TICK;
        poll(&(struct pollfd){self->ether.fd, .events = POLLIN}, 1,
             (int)(wait / SL_MILLISECOND) + 1);
    }
    sl_buffer out = begin_frame(self, SL_MSRP_GROUP, SL_MSRP_ETHERTYPE);
    if (sl_mrp_participant_leave(&self->streams, &out))
        send_frame(self, &out);
    return NULL;
}

sl_reservation *sl_reservation_open(const sl_reserving *setup, sl_error *err)
{
    sl_reservation *self = sl_alloc_resident(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->setup = *setup;
    if (sl_ether_open(&self->ether, setup->iface, SL_HEAR_CONTROL, err)) {
        uint64_t seed = self->ether.mac + (uint64_t)sl_wall_now().ns;
        /* A stream keeps its address from run to run, for listeners that are set by hand. */
        uint64_t usual =
            SL_MAAP_POOL + (uint64_t)sl_random_below(&(uint64_t){setup->stream}, SL_MAAP_POOL_SIZE);
        self->claim = (sl_maap_claim){self->ether.mac, seed,
                                      .range = {setup->preferred ? setup->preferred : usual, 1}};
        self->streams.stream = setup->stream;
        self->streams.random = seed + 1;
        self->vlans.vlans = true;
        self->vlans.random = seed + 2;
        sl_worker_start(&self->worker, "reservation", run, self, err);
    }
    if (self->worker.running)
        return self;
    sl_reservation_close(self);
    return NULL;
}

void sl_reservation_close(sl_reservation *reservation)
{
    if (!reservation)
        return;
    sl_worker_stop(&reservation->worker);
    sl_ether_close(&reservation->ether);
    free(reservation);
}

void sl_reservation_wait(const sl_reservation *reservation)
{
    int64_t limit = sl_monotonic_now().ns + SETTLING;
    while (!reservation->has_address && sl_monotonic_now().ns < limit)
        sl_sleep_for(SL_NANOS(TICK / 5));
}

uint64_t sl_reservation_permit(const sl_reservation *reservation)
{
    return reservation->permit;
}

const char *sl_reservation_fault(const sl_reservation *reservation)
{
    return reservation->fault;
}
