/* The receiver of ANSI E1.31. */
#include "base/text.h"
#include "formats/listen/dmx_merge.h"
#include "formats/listen/shared_count.h"
#include "formats/wire/sacn.h"

#define DATA_LOSS (2500 * SL_MILLISECOND)
#define COPY_WITHIN (5 * SL_MILLISECOND)

/* Without a list it joins these, and then whatever sources announce. */
enum { USUAL_UNIVERSES = 64, MODULUS = 256 };

typedef struct {
    uint64_t address;
    sl_nanos heard;
    uint8_t cid[16], sequence;
} sync_stream;

typedef struct {
    sl_dmx_merge merge;
    sl_table syncs;
    sl_numbers joined;
    sl_shared_counts counts;
} receiver;

static void join(sl_listener *listener, uint16_t universe)
{
    receiver *self = listener->state;
    if (sl_numbers_add(&self->joined, universe))
        sl_listener_join(listener, sl_sacn_group(universe));
}

static void open_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    const sl_numbers *numbers = listener->setup.numbers;
    bool listed = numbers && numbers->count;
    self->merge = sl_dmx_merge_for(listener, SL_NANOS(DATA_LOSS));
    self->syncs = SL_TABLE_OF(sync_stream);
    uint16_t last = listed ? SL_SACN_LAST_UNIVERSE : USUAL_UNIVERSES;
    for (uint16_t universe = 1; universe <= last; universe++)
        if (sl_listener_wants(listener, universe))
            join(listener, universe);
    if (!listed)
        join(listener, SL_SACN_DISCOVERY_UNIVERSE);
}

/* E1.31 6.7.2. */
static bool is_in_sequence(sl_listener *listener, int step)
{
    if (listener->setup.ignores_sequence)
        return true;
    listener->stats.stale += step < 0 && step > -SL_SEQUENCE_WINDOW;
    listener->stats.lost += step > 1 ? step - 1 : 0;
    return step > 0 || step <= -SL_SEQUENCE_WINDOW;
}

static bool is_fresh(sl_listener *listener, sl_sender_count *sender, sl_dmx_source *source,
                     const sl_sacn_data *data)
{
    sl_cursor levels = sl_cursor_over(data->levels, data->slots);
    int step =
        source->counted
            ? sl_sender_count_step(sender, &source->count,
                                   sl_sequence_step(source->sequence, data->sequence, MODULUS))
            : 1;
    if (!is_in_sequence(listener, step)) {
        if (step == 0)
            sl_listener_count_repeat(listener, source->digest == sl_digest(levels));
        return false;
    }
    source->sequence = data->sequence;
    sl_sender_count_accept(sender, &source->count);
    source->digest = sl_digest(levels);
    return source->counted = true;
}

static bool must_wait(receiver *self, sl_dmx_source *source, const sl_sacn_data *data, sl_nanos now)
{
    const sync_stream *stream = sl_table_find(&self->syncs, data->sync_address);
    source->synchronised &= source->sync_address == data->sync_address;
    source->sync_address = data->sync_address;
    if (!stream)
        return false;
    return now.ns - stream->heard.ns < DATA_LOSS ||
           (source->synchronised && !(data->options & SL_SACN_FORCE_SYNC));
}

/* A source that comes back counts its sync packets afresh too. */
static void end_source(receiver *self, sl_dmx_merged *universe, sl_dmx_source *source, sl_nanos now)
{
    sync_stream *stream = sl_table_find(&self->syncs, source->sync_address);
    if (stream && memcmp(stream->cid, source->id, sizeof stream->cid) == 0)
        memset(stream->cid, 0, sizeof stream->cid);
    sl_dmx_merge_drop(&self->merge, universe, source, now);
}

static void take_data(sl_listener *listener, const sl_sacn_packet *packet, sl_nanos now)
{
    receiver *self = listener->state;
    const sl_sacn_data *data = &packet->data;
    sl_dmx_merged *universe = NULL;
    bool preview = data->options & SL_SACN_PREVIEW;
    bool terminated = data->options & SL_SACN_TERMINATED;
    sl_sender_count *sender = sl_shared_counts_find(&self->counts, packet->source.cid);
    if (!listener->setup.ignores_sequence)
        sl_sender_count_hear(sender, &listener->stats, data->universe, data->sequence, MODULUS,
                             now);
    if (!sl_listener_admits(listener, data->universe))
        return;
    listener->stats.preview += preview;
    if (terminated && !sl_table_find(&self->merge.universes, data->universe))
        return;
    sl_dmx_source *source = sl_dmx_merge_source(&self->merge, data->universe, packet->source.cid,
                                                data->priority, now, &universe);
    if (!source || !is_fresh(listener, sender, source, data))
        return;
    if (strcmp(listener->stats.source, packet->source.name) != 0)
        sl_copy_name(listener->stats.source, sizeof listener->stats.source, packet->source.name);
    if (data->sync_address)
        join(listener, data->sync_address);
    if (terminated)
        end_source(self, universe, source, now);
    else if (data->start_code == 0 && !preview)
        sl_dmx_merge_levels(&self->merge, universe, source, data->priority,
                            sl_cursor_over(data->levels, data->slots),
                            must_wait(self, source, data, now), now);
    else if (!preview)
        sl_dmx_merge_other(
            &self->merge, universe, source,
            &(sl_dmx_entry){0, data->start_code, data->priority, data->slots, data->levels}, now);
}

static void take_sync(sl_listener *listener, const sl_sacn_packet *packet, sl_nanos now)
{
    receiver *self = listener->state;
    sl_error ignored;
    bool known = sl_table_find(&self->syncs, packet->data.sync_address) != NULL;
    sync_stream *stream = sl_table_get(&self->syncs, packet->data.sync_address, &ignored);
    listener->out_of_memory |= !stream;
    if (!stream)
        return;
    sl_sender_count *sender = sl_shared_counts_find(&self->counts, packet->source.cid);
    int step = sl_sequence_step(stream->sequence, packet->data.sequence, MODULUS);
    if (sender->has_run &&
        sl_sequence_step(sender->sequence, packet->data.sequence, MODULUS) == 1) {
        sl_sender_count_hear(sender, &listener->stats, 0, packet->data.sequence, MODULUS, now);
    } else if (known && now.ns - stream->heard.ns < DATA_LOSS &&
               memcmp(stream->cid, packet->source.cid, 16) == 0 &&
               !is_in_sequence(listener, step)) {
        /* A copy comes at once. A later one is another sync under the same number. */
        if (step == 0)
            sl_listener_count_repeat(listener, now.ns - stream->heard.ns < COPY_WITHIN);
        return;
    }
    stream->heard = now;
    stream->sequence = packet->data.sequence;
    memcpy(stream->cid, packet->source.cid, sizeof stream->cid);
    sl_dmx_merge_release(&self->merge, packet->data.sync_address, NULL, now);
}

static bool take(sl_listener *listener, const sl_datagram *datagram)
{
    sl_sacn_packet packet;
    if (!sl_sacn_read(datagram->bytes, &packet))
        return false;
    if (packet.type == SL_SACN_SYNC)
        take_sync(listener, &packet, datagram->time);
    else if (packet.type == SL_SACN_DATA)
        take_data(listener, &packet, datagram->time);
    while (packet.universes.left >= 2) {
        uint16_t universe = (uint16_t)sl_get_be(&packet.universes, 2);
        if (universe >= 1 && universe <= SL_SACN_LAST_UNIVERSE &&
            sl_listener_wants(listener, universe))
            join(listener, universe);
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
    sl_table_free(&self->syncs);
}

const sl_receiver sl_sacn_receiver = {sizeof(receiver), open_receiver, take, tick, close_receiver};
