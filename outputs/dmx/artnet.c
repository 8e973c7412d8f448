/* The Art-Net output: to nodes that are named, or to those that answer a poll. */
#include <stdlib.h>

#include "formats/wire/artnet.h"
#include "outputs/dmx/patch.h"
#include "system/udp.h"

/* Times are in calls of poll(). A node is forgotten when it has missed three polls. */
enum {
    NODES_A_UNIVERSE = 4,
    POLL_EVERY = 55,
    REPLY_WITHIN = 60,
    FORGET_AFTER = 3 * POLL_EVERY + REPLY_WITHIN
};

#define SYNC_TAG UINT32_MAX
#define COPY_TAG 0x40000000U

typedef struct {
    _Atomic uint32_t address; /* 0 for none */
    int64_t heard;
} node;

typedef struct {
    sl_route route;
    bool sync, polls;
    sl_dmx_patch patch;
    sl_address broadcast;
    sl_udp udp;
    node (*nodes)[NODES_A_UNIVERSE]; /* for each universe */
    int64_t calls;
} artnet;

static const sl_option options[] = {
    {"to", "ADDR+ADDR", "send to these nodes, each with an optional :PORT", NULL, SL_OPTION_TEXT,
     .offset = offsetof(artnet, route.to)},
    {"iface", "NAME", "poll on this interface, and send each node the universes that it lists",
     NULL, SL_OPTION_TEXT, .offset = offsetof(artnet, route.iface)},
    {"sync", "on|off", "follow each frame with ArtSync", "off", SL_OPTION_BOOL,
     .offset = offsetof(artnet, sync)},
    {.type = SL_OPTION_GROUP, .offset = offsetof(artnet, patch), .group = sl_dmx_patch_options},
    {0},
};

static void send_levels(void *context, const sl_universe *universe, size_t index, sl_samples at,
                        sl_dmx_reason reason)
{
    sl_output *output = context;
    artnet *self = output->state;
    bool polled = self->polls && self->patch.lines[index].skip >> self->route.own_count == 0;
    bool is_copy = false;
    /* Art-Net cannot say that a stream ends, so the last levels are only repeated. */
    for (size_t i = 0; i < (polled ? NODES_A_UNIVERSE : 1); i++) {
        uint32_t address = polled ? self->nodes[index][i].address : 0;
        sl_packet *packet =
            polled && !address
                ? NULL
                : sl_dmx_patch_packet(&self->patch, output, index, at,
                                      reason == SL_DMX_ENDING ? SL_DMX_REFRESH : reason);
        if (!packet)
            continue;
        packet->tag |= is_copy ? COPY_TAG : 0;
        packet->to.v4 = self->broadcast;
        if (polled)
            memcpy(packet->to.v4.bytes, &address, sizeof address);
        sl_artnet_write_dmx(&packet->bytes, self->patch.lines[index].number, universe->levels,
                            self->patch.pad ? SL_DMX_SLOTS : universe->slots);
        is_copy = true;
    }
}

static void send_sync(sl_output *output, sl_nanos due)
{
    const artnet *self = output->state;
    sl_packet *packet = output->host->packet(output, due, SL_AFTER_UNIVERSES);
    if (!packet)
        return;
    packet->tag = SYNC_TAG;
    packet->must_send = sl_dmx_patch_is_closing(&self->patch);
    packet->to.v4 = self->broadcast;
    sl_artnet_write_sync(&packet->bytes);
}

static bool open_artnet(sl_output *output, sl_error *err)
{
    artnet *self = output->state;
    const char *iface = self->route.iface;
    self->broadcast =
        (sl_address){SL_IPV4, {2, 255, 255, 255}, SL_ARTNET_PORT}; /* in a rendering */
    self->polls = iface && !self->route.to && !output->dry;
    self->route.port = SL_ARTNET_PORT;
    sl_dmx_patch_config config = {.send = send_levels,
                                  .sync = self->sync ? send_sync : NULL,
                                  .lowest = 0,
                                  .highest = SL_ARTNET_LAST_UNIVERSE};
    if (!sl_dmx_patch_init(&self->patch, &config, output, &self->route, err))
        return false;
    output->caps.packet_size = SL_ARTNET_LARGEST;
    output->caps.packets *= self->polls ? NODES_A_UNIVERSE : 1;
    return (!self->polls ||
            (sl_udp_broadcast(iface, SL_ARTNET_PORT, &self->broadcast, err) &&
             sl_udp_open(&self->udp, &(sl_address){SL_IPV4, .port = SL_ARTNET_PORT}, iface, err) &&
             (self->nodes = sl_alloc_resident(self->patch.count, sizeof *self->nodes, err)))) &&
           output->host->connect(output, &self->route, NULL, err);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    artnet *self = output->state;
    sl_dmx_patch_process(&self->patch, output, cycle);
}

static void sending(sl_output *output, sl_packet *packet, bool lit)
{
    artnet *self = output->state;
    if (packet->tag == SYNC_TAG)
        return;
    uint8_t *sequence = &self->patch.sequences[packet->tag & ~COPY_TAG];
    if (!(packet->tag & COPY_TAG))
        *sequence = (uint8_t)(*sequence % 255 + 1);
    sl_artnet_set_sequence(&packet->bytes, *sequence);
}

static void enrol(artnet *self, uint16_t number, uint32_t address)
{
    for (size_t i = 0; i < self->patch.count; i++) {
        node *place = NULL;
        for (size_t n = 0; self->patch.lines[i].number == number && n < NODES_A_UNIVERSE; n++)
            if (self->nodes[i][n].address == address || (!place && !self->nodes[i][n].address))
                place = &self->nodes[i][n];
        if (place) {
            place->address = address;
            place->heard = self->calls;
        }
    }
}

/* Returns how many universes some node takes. */
static size_t forget_silent_nodes(artnet *self)
{
    size_t wanted = 0;
    for (size_t i = 0; i < self->patch.count; i++) {
        bool any = false;
        for (node *at = self->nodes[i]; at < self->nodes[i] + NODES_A_UNIVERSE; at++) {
            if (self->calls - at->heard > FORGET_AFTER)
                at->address = 0;
            any |= at->address != 0;
        }
        wanted += any;
    }
    return wanted;
}

static void poll_output(sl_output *output)
{
    artnet *self = output->state;
    uint8_t bytes[SL_ARTNET_LARGEST];
    if (!self->polls)
        return;
    if (self->calls++ % POLL_EVERY == 0) {
        sl_buffer poll = sl_buffer_over(bytes, sizeof bytes);
        sl_artnet_write_poll(&poll);
        sl_udp_send(self->udp.fd, &self->broadcast, sl_buffer_cursor(&poll));
    }
    sl_datagram datagram;
    for (int i = 0; i < SL_POLL_DATAGRAMS &&
                    sl_udp_receive(self->udp.fd, bytes, sizeof bytes, &datagram, NULL);
         i++) {
        sl_artnet_packet packet;
        uint32_t address = 0;
        memcpy(&address, datagram.from.bytes, sizeof address);
        for (size_t port = 0; sl_artnet_read(datagram.bytes, &packet) && port < packet.node.count;
             port++)
            enrol(self, packet.node.universes[port], address);
    }
    bool nobody = forget_silent_nodes(self) == 0 && self->calls > REPLY_WITHIN;
    output->host->health(output,
                         nobody ? "no node has asked for any of the show's universes" : NULL);
}

static void close_artnet(sl_output *output)
{
    artnet *self = output->state;
    sl_dmx_patch_free(&self->patch);
    sl_udp_close(&self->udp);
    free(self->nodes);
}

const sl_driver sl_artnet_driver = {
    .name = "artnet",
    .summary = "DMX as Art-Net",
    .example = "artnet:to=192.0.2.7,shift=-1",
    .kinds = SL_KIND_BIT(SL_KIND_DMX),
    .options = options,
    .state_size = sizeof(artnet),
    .open = open_artnet,
    .process = process,
    .sending = sending,
    .poll = poll_output,
    .close = close_artnet,
};
