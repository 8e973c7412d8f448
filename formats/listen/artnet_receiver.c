/* The receiver of Art-Net: a node that answers polls. */
#include "base/text.h"
#include "formats/listen/dmx_merge.h"
#include "formats/listen/shared_count.h"
#include "formats/wire/artnet.h"

#define SOURCE_LOSS (10 * SL_SECOND)
#define SYNC_LOSS (4 * SL_SECOND)

enum { USUAL_UNIVERSES = 16, MODULUS = 255, MOST_PARTS = 255 };

typedef struct {
    sl_dmx_merge merge;
    sl_shared_counts counts;
    sl_nanos synced;
    uint8_t syncer[16];
} receiver;

static void open_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    self->merge = sl_dmx_merge_for(listener, SL_NANOS(SOURCE_LOSS));
    self->synced.ns = -SL_NEVER;
}

/* It counts from 1 to 255. Some senders never count, and one that has been quiet may have
 * restarted. */
static bool is_in_sequence(sl_listener *listener, sl_sender_count *sender, sl_dmx_source *source,
                           uint8_t next, sl_nanos now)
{
    if (next && source->sequence && !listener->setup.ignores_sequence) {
        int own = sl_sequence_step(source->sequence, next, MODULUS);
        int step = sl_sender_count_step(sender, &source->count, own);
        if (step < 0 && step > -SL_SEQUENCE_WINDOW &&
            now.ns - source->levels_heard.ns <= SL_SECOND) {
            listener->stats.stale++;
            return false;
        }
        /* Only a part of a shared count may come here, so a gap is a loss only after a step of one.
         */
        listener->stats.lost += source->counted && step > 1 ? step - 1 : 0;
        source->counted |= own == 1;
    }
    source->sequence = next;
    sl_sender_count_accept(sender, &source->count);
    return true;
}

static void take_dmx(sl_listener *listener, const sl_datagram *datagram,
                     const sl_artnet_packet *packet)
{
    receiver *self = listener->state;
    sl_nanos now = datagram->time;
    sl_dmx_merged *universe = NULL;
    sl_sender_count *sender = sl_shared_counts_find(&self->counts, datagram->from.bytes);
    if (packet->sequence && !listener->setup.ignores_sequence)
        sl_sender_count_hear(sender, &listener->stats, packet->universe, packet->sequence, MODULUS,
                             now);
    if (!sl_listener_admits(listener, packet->universe))
        return;
    sl_dmx_source *source = sl_dmx_merge_source(
        &self->merge, packet->universe, datagram->from.bytes, SL_DEFAULT_PRIORITY, now, &universe);
    if (!source || !is_in_sequence(listener, sender, source, packet->sequence, now))
        return;
    if (!source->live)
        sl_format(listener->stats.source, sizeof listener->stats.source, "%s",
                  sl_address_text(&datagram->from).text);
    bool hold = now.ns - self->synced.ns < SYNC_LOSS && universe->count == 1 &&
                memcmp(self->syncer, source->id, 16) == 0;
    sl_dmx_merge_levels(&self->merge, universe, source, SL_DEFAULT_PRIORITY, packet->levels, hold,
                        now);
}

static void send_part(const sl_listener *listener, const sl_address *to, sl_artnet_node *node)
{
    uint8_t bytes[SL_ARTNET_LARGEST];
    sl_buffer out = sl_buffer_over(bytes, sizeof bytes);
    if (node->count && node->index < MOST_PARTS) {
        node->index++;
        sl_artnet_write_poll_reply(&out, node);
        /* Replies belong on the protocol's port, but some programs wait where they asked from. */
        sl_address proper = *to;
        proper.port = SL_ARTNET_PORT;
        sl_listener_reply(listener, to, &out);
        if (to->port != proper.port && !sl_address_is_loopback(to))
            sl_listener_reply(listener, &proper, &out);
    }
    node->count = 0;
}

static void answer_poll(const sl_listener *listener, const sl_datagram *poll)
{
    const sl_numbers *numbers = listener->setup.numbers;
    sl_artnet_node node = {0};
    memcpy(node.address, poll->local, sizeof node.address);
    sl_copy_name(node.name, sizeof node.name, listener->setup.name);
    uint16_t last = numbers && numbers->count ? SL_ARTNET_LAST_UNIVERSE : USUAL_UNIVERSES - 1;
    for (uint16_t universe = 0; universe <= last; universe++) {
        if (node.count == SL_COUNT(node.universes) || universe % 16 == 0)
            send_part(listener, &poll->from, &node);
        if (sl_listener_wants(listener, universe))
            node.universes[node.count++] = universe;
    }
    send_part(listener, &poll->from, &node);
}

static bool take(sl_listener *listener, const sl_datagram *datagram)
{
    receiver *self = listener->state;
    sl_artnet_packet packet;
    if (!sl_artnet_read(datagram->bytes, &packet))
        return false;
    if (packet.opcode == SL_ARTNET_DMX) {
        take_dmx(listener, datagram, &packet);
    } else if (packet.opcode == SL_ARTNET_SYNC) {
        self->synced = datagram->time;
        memcpy(self->syncer, datagram->from.bytes, sizeof self->syncer);
        sl_dmx_merge_release(&self->merge, 0, self->syncer, datagram->time);
    } else if (packet.opcode == SL_ARTNET_POLL && listener->setup.reply) {
        answer_poll(listener, datagram);
    }
    return true;
}

static void tick(sl_listener *listener, sl_nanos now)
{
    receiver *self = listener->state;
    sl_dmx_merge_tick(&self->merge, now);
}

static void close_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    sl_dmx_merge_free(&self->merge);
}

const sl_receiver sl_artnet_receiver = {sizeof(receiver), open_receiver, take, tick,
                                        close_receiver};
