/* The Art-Net output: to nodes that are named, or to those that answer a poll. */
#include "formats/wire/artnet.h"
#include "base/table.h"
#include "base/text.h"
#include "outputs/dmx/patch.h"
#include "system/broadcast.h"
#include "system/thread.h"

/* Times are in calls of poll(). A node is forgotten when it has missed three polls. */
#define FIRST_ANSWERS (SL_SECOND / 2) /* for which a start waits */

enum {
    CALL_MS = 50,
    EAGER_CALLS = 20, /* at first it polls in every other call, while a universe has no node */
    NODES_A_UNIVERSE = 4,
    POLL_EVERY = 55,
    REPLY_WITHIN = 60,
    FORGET_AFTER = 3 * POLL_EVERY + REPLY_WITHIN
};

#define SYNC_TAG UINT32_MAX
#define COPY_TAG 0x40000000U

/* For the real-time thread, beside each universe. */
typedef struct {
    _Atomic uint32_t address; /* 0 for none */
    atomic_bool is_new;       /* it has not had the levels yet */
} node;

/* The nodes that have listed a universe. It is kept even if no show has had that universe yet. */
typedef struct {
    uint64_t number; /* on the wire */
    uint32_t addresses[NODES_A_UNIVERSE];
    int64_t heard[NODES_A_UNIVERSE];
} listing;

typedef struct {
    sl_route route;
    bool sync, polls;
    sl_dmx_patch patch;
    sl_broadcast broadcast;
    sl_udp_share udp;
    sl_table listings;
    int64_t calls;
    atomic_bool has_new_nodes;
    char untaken[100]; /* the universes that no node takes, as last logged */
    bool lacks_nodes;
} artnet;

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "send to these nodes, each with an optional :PORT", NULL, SL_OPTION_TEXT,
     .offset = offsetof(artnet, route.to)},
    SL_HOST_OPTION(offsetof(artnet, route.host)),
    {"iface", "NAME", "poll on this interface, and send each node the universes that it lists",
     NULL, SL_OPTION_TEXT, .offset = offsetof(artnet, route.iface)},
    {"sync", "on|off", "follow each frame with ArtSync", "off", SL_OPTION_BOOL,
     .offset = offsetof(artnet, sync)},
    {.type = SL_OPTION_GROUP, .offset = offsetof(artnet, patch), .group = sl_dmx_patch_options},
    {0},
};

static node *nodes_of(const sl_universe *universe)
{
    return sl_dmx_line_own(sl_dmx_line_of(universe));
}

/* Gives a universe the nodes that list it, and returns whether there are any. */
static bool find_nodes(artnet *self, const sl_universe *universe)
{
    const listing *listed = sl_table_find(&self->listings, sl_dmx_line_of(universe)->number);
    bool any = false;
    for (size_t n = 0; listed && n < NODES_A_UNIVERSE; n++) {
        node *own = &nodes_of(universe)[n];
        if (atomic_exchange(&own->address, listed->addresses[n]) != listed->addresses[n] &&
            listed->addresses[n]) {
            own->is_new = true;
            self->has_new_nodes = true;
        }
        any |= listed->addresses[n] != 0;
    }
    return any;
}

static void send_levels(sl_output *output, const sl_universe *universe, sl_samples at,
                        sl_dmx_reason reason)
{
    artnet *self = output->state;
    const sl_dmx_line *line = sl_dmx_line_of(universe);
    bool polled = self->polls && line->skip >> self->route.own_count == 0;
    bool is_copy = false;
    /* Art-Net cannot say that a stream ends, so the last levels are only repeated. */
    for (size_t i = 0; i < (polled ? NODES_A_UNIVERSE : 1); i++) {
        uint32_t address = polled ? nodes_of(universe)[i].address : 0;
        sl_packet *packet =
            polled && !address
                ? NULL
                : sl_dmx_patch_packet(&self->patch, output, universe->number, at,
                                      reason == SL_DMX_ENDING ? SL_DMX_REFRESH : reason);
        if (!packet)
            continue;
        packet->tag |= is_copy ? COPY_TAG : 0;
        sl_broadcast_at(&self->broadcast, 0, &packet->to.v4);
        if (polled)
            memcpy(packet->to.v4.bytes, &address, sizeof address);
        sl_artnet_write_dmx(&packet->bytes, line->number, universe->levels,
                            self->patch.pad ? SL_DMX_SLOTS : universe->slots);
        is_copy = true;
    }
}

static void send_sync(sl_output *output, sl_nanos due)
{
    const artnet *self = output->state;
    sl_address to;
    for (size_t i = 0; sl_broadcast_at(&self->broadcast, i, &to); i++) {
        sl_packet *packet = output->host->packet(output, due, SL_AFTER_UNIVERSES);
        if (!packet)
            return;
        packet->tag = SYNC_TAG;
        packet->must_send = sl_dmx_patch_is_closing(&self->patch);
        packet->skip = i ? self->patch.own_bits : 0; /* named nodes have had theirs */
        packet->to.v4 = to;
        sl_artnet_write_sync(&packet->bytes);
    }
}

static bool is_poll_reply(sl_cursor bytes)
{
    sl_artnet_packet packet;
    return sl_artnet_read(bytes, &packet) && packet.opcode == SL_ARTNET_POLL_REPLY;
}

static bool open_artnet(sl_output *output, sl_error *err)
{
    artnet *self = output->state;
    const char *iface = self->route.iface;
    sl_broadcast_set(&self->broadcast, (sl_address){SL_IPV4, {2, 255, 255, 255}, SL_ARTNET_PORT});
    self->polls = iface && !self->route.to && !self->route.host && !output->dry;
    self->listings = SL_TABLE_OF(listing);
    self->route.port = SL_ARTNET_PORT;
    self->route.probe = sl_artnet_poll();
    sl_dmx_patch_config config = {.send = send_levels,
                                  .sync = self->sync ? send_sync : NULL,
                                  .lowest = 0,
                                  .highest = SL_ARTNET_LAST_UNIVERSE,
                                  .own_size = NODES_A_UNIVERSE * sizeof(node)};
    if (!sl_dmx_patch_init(&self->patch, &config, output, &self->route, err))
        return false;
    output->caps.packet_size = SL_ARTNET_LARGEST;
    sl_udp_share_config listening = {
        &output->claims->udp, {SL_IPV4, .port = SL_ARTNET_PORT}, iface, .wants = is_poll_reply};
    return (!self->polls || (sl_broadcast_open(&self->broadcast, iface, SL_ARTNET_PORT, err) &&
                             sl_udp_share_open(&self->udp, &listening, err))) &&
           output->host->connect(output, &self->route, NULL, err);
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    artnet *self = output->state;
    bool ok = sl_dmx_patch_add(&self->patch, selection, &needs->packets, err);
    needs->packets *= self->polls ? NODES_A_UNIVERSE : 1;
    needs->packets += self->polls && self->sync ? SL_MOST_SUBNETS * SL_MOST_SUBNETS : 0;
    for (const sl_universe *at = sl_dmx_patch_first(&self->patch); self->polls && at; at = at->next)
        find_nodes(self, at);
    return ok;
}

static bool sends_universe(const sl_output *output, uint16_t universe)
{
    return sl_dmx_patch_takes(&((const artnet *)output->state)->patch, universe);
}

static void recall(sl_output *output, const sl_cycle *cycle)
{
    sl_dmx_patch_recall(&((artnet *)output->state)->patch, cycle);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    artnet *self = output->state;
    if (self->has_new_nodes && atomic_exchange(&self->has_new_nodes, false))
        for (const sl_universe *at = sl_dmx_patch_first(&self->patch); at; at = at->next)
            for (size_t n = 0; n < NODES_A_UNIVERSE; n++)
                if (atomic_exchange(&nodes_of(at)[n].is_new, false))
                    sl_dmx_refresh_resend(at);
    sl_dmx_patch_process(&self->patch, output, cycle);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    artnet *self = output->state;
    if (packet->tag == SYNC_TAG)
        return;
    uint8_t *sequence = &sl_dmx_patch_line(&self->patch, (uint16_t)packet->tag)->sequence;
    if (!(packet->tag & COPY_TAG))
        *sequence = (uint8_t)(*sequence % 255 + 1);
    sl_artnet_set_sequence(&packet->bytes, *sequence);
}

static void enrol(artnet *self, uint16_t number, uint32_t address)
{
    listing *listed = sl_table_get(&self->listings, number, &(sl_error){0});
    size_t place = NODES_A_UNIVERSE;
    for (size_t n = 0; listed && n < NODES_A_UNIVERSE; n++)
        if (listed->addresses[n] == address || (place == NODES_A_UNIVERSE && !listed->addresses[n]))
            place = n;
    if (place < NODES_A_UNIVERSE) {
        listed->addresses[place] = address;
        listed->heard[place] = self->calls;
    }
}

static void forget_silent_nodes(artnet *self)
{
    for (size_t i = 0; i < self->listings.count; i++) {
        listing *listed = sl_table_at(&self->listings, i);
        for (size_t n = 0; n < NODES_A_UNIVERSE; n++)
            if (self->calls - listed->heard[n] > FORGET_AFTER)
                listed->addresses[n] = 0;
    }
}

/* Gives each universe its nodes, and lists those without any as 1-4+9. Returns whether any has one.
 */
static bool hand_out_nodes(artnet *self, char *untaken, size_t size)
{
    bool any = false;
    int64_t first = -2;
    int64_t last = -2;
    for (const sl_universe *at = sl_dmx_patch_first(&self->patch); at; at = at->next) {
        const sl_dmx_line *line = sl_dmx_line_of(at);
        if (!line->sent)
            continue;
        bool is_taken = line->skip >> self->route.own_count || find_nodes(self, at);
        any |= is_taken;
        if (is_taken)
            continue;
        if (line->number != last + 1 && last > first)
            sl_append(untaken, size, "-%d", (int)last);
        if (line->number != last + 1)
            sl_append(untaken, size, "%s%d", untaken[0] ? "+" : "", (int)(first = line->number));
        last = line->number;
    }
    if (last > first)
        sl_append(untaken, size, "-%d", (int)last);
    self->lacks_nodes = untaken[0] != '\0';
    return any;
}

static void hear_replies(artnet *self)
{
    uint8_t bytes[SL_ARTNET_LARGEST];
    sl_datagram datagram;
    for (int i = 0; i < SL_POLL_DATAGRAMS &&
                    sl_udp_share_receive(&self->udp, bytes, sizeof bytes, &datagram, NULL);
         i++) {
        sl_artnet_packet packet;
        uint32_t address = 0;
        memcpy(&address, datagram.from.bytes, sizeof address);
        for (size_t port = 0; sl_artnet_read(datagram.bytes, &packet) && port < packet.node.count;
             port++)
            enrol(self, packet.node.universes[port], address);
    }
}

static void poll_output(sl_output *output)
{
    artnet *self = output->state;
    char untaken[sizeof self->untaken] = "";
    if (!self->polls)
        return;
    bool is_new = sl_udp_share_follow(&self->udp);
    bool has_moved = sl_broadcast_follow(&self->broadcast);
    for (size_t i = 0; has_moved && i < self->listings.count;
         i++) /* they may be in an old subnet */
        memset(((listing *)sl_table_at(&self->listings, i))->addresses, 0,
               sizeof(uint32_t[NODES_A_UNIVERSE]));
    hear_replies(self);
    forget_silent_nodes(self);
    bool has_any = hand_out_nodes(self, untaken, sizeof untaken);
    bool is_eager = self->lacks_nodes && self->calls < EAGER_CALLS && self->calls % 2 == 0;
    sl_address everyone;
    if (self->calls++ % POLL_EVERY == 0 || is_eager || is_new || has_moved)
        for (size_t i = 0; sl_broadcast_at(&self->broadcast, i, &everyone); i++)
            sl_udp_send(self->udp.fd, &everyone, sl_artnet_poll());
    if (self->calls <= REPLY_WITHIN)
        return;
    output->host->health(output, !has_any && untaken[0]
                                     ? "no node has asked for any of the show's universes"
                                     : NULL);
    if (has_any && strcmp(untaken, self->untaken) != 0 && untaken[0])
        sl_warn(output->log, "%s: no node takes universe %s", output->name, untaken);
    if (has_any)
        memcpy(self->untaken, untaken, sizeof untaken);
}

static void wait_for_nodes(sl_output *output)
{
    const artnet *self = output->state;
    int64_t limit = sl_monotonic_now().ns + FIRST_ANSWERS;
    for (poll_output(output); self->lacks_nodes && sl_monotonic_now().ns < limit;
         poll_output(output))
        sl_sleep_for(SL_NANOS(CALL_MS * SL_MILLISECOND));
}

static void close_artnet(sl_output *output)
{
    artnet *self = output->state;
    sl_dmx_patch_free(&self->patch);
    sl_udp_share_close(&self->udp);
    sl_broadcast_close(&self->broadcast);
    sl_table_free(&self->listings);
}

const sl_driver sl_artnet_driver = {
    .name = "artnet",
    .summary = "DMX as Art-Net",
    .example = "artnet:to=192.0.2.7,shift=-1",
    .kinds = SL_KIND_BIT(SL_KIND_DMX),
    .options = options,
    .state_size = sizeof(artnet),
    .open = open_artnet,
    .prepare = prepare,
    .sends_universe = sends_universe,
    .wait = wait_for_nodes,
    .process = process,
    .recall = recall,
    .sending = sending,
    .poll = poll_output,
    .close = close_artnet,
};
