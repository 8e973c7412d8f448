/* The receiver of DDP: a display, whose bytes become channels at 512 to a universe. A frame is
 * placed at its push. */
#include "base/table.h"
#include "base/text.h"
#include "formats/listen/receiver.h"
#include "formats/wire/ddp.h"

/* After this long without a push, a sender is taken for one that has none. */
#define PUSH_WAIT (100 * SL_MILLISECOND)

enum { MOST_DISPLAYS = 128, MOST_UNIVERSES = 16384 }; /* the latter in all */

typedef struct {
    uint64_t number;
    bool has_changed;
    uint16_t slots;
    uint8_t levels[SL_DMX_SLOTS];
} universe;

typedef struct {
    sl_address address;
    char stream[SL_NAME_SIZE];
    sl_table universes;
    bool is_waiting, has_no_push;
    sl_nanos waiting_since, heard;
    uint8_t sequence;
} display;

typedef struct {
    display displays[MOST_DISPLAYS];
    size_t count;
} receiver;

static void open_receiver(sl_listener *listener)
{
}

static void show(sl_listener *listener, display *own, sl_nanos time)
{
    for (size_t i = 0; own->is_waiting && i < own->universes.count; i++) {
        universe *at = sl_table_at(&own->universes, i);
        uint8_t bytes[SL_DMX_SLOTS + 8];
        sl_buffer payload = sl_buffer_over(bytes, sizeof bytes);
        if (!at->has_changed)
            continue;
        at->has_changed = false;
        sl_dmx_write(&payload, &(sl_dmx_entry){(uint16_t)at->number, 0, SL_DEFAULT_PRIORITY,
                                               at->slots, at->levels});
        sl_listener_emit(listener, (sl_input_event){own->stream, SL_KIND_DMX, time,
                                                    .payload = sl_buffer_cursor(&payload)});
    }
    own->is_waiting = false;
}

static display *find_display(sl_listener *listener, const sl_datagram *datagram, bool may_add)
{
    receiver *self = listener->state;
    sl_address address = listener->setup.many_units ? datagram->to : (sl_address){0};
    display *own = self->displays;
    while (own < self->displays + self->count && !sl_address_equal(&own->address, &address))
        own++;
    if (own < self->displays + self->count)
        return own;
    if (!may_add || self->count == MOST_DISPLAYS)
        return NULL;
    self->count++;
    *own = (display){address, .universes = SL_TABLE_OF(universe)};
    sl_format(own->stream, sizeof own->stream, listener->setup.many_units ? "%s-%s" : "%s",
              listener->setup.stream, sl_address_host(&address).text);
    return own;
}

static void store(sl_listener *listener, display *own, uint64_t channel, sl_cursor data)
{
    while (data.left) {
        size_t slot = channel % SL_DMX_SLOTS;
        size_t count = sl_min_size(data.left, SL_DMX_SLOTS - slot);
        int64_t number = (int64_t)(channel / SL_DMX_SLOTS) + 1 + listener->setup.shift;
        universe *at = sl_table_find(&own->universes, (uint64_t)number);
        if (!at &&
            (number < 0 || number > UINT16_MAX || listener->stats.addresses == MOST_UNIVERSES)) {
            listener->stats.refused++;
            return;
        }
        listener->stats.addresses += !at;
        if (!at && !(at = sl_table_get(&own->universes, (uint64_t)number, &(sl_error){0}))) {
            listener->out_of_memory = true;
            return;
        }
        sl_get(&data, at->levels + slot, count);
        at->slots = (uint16_t)sl_max_size(at->slots, slot + count);
        at->has_changed = true;
        channel += count;
    }
}

static void count_packet(sl_listener *listener, display *own, uint8_t sequence)
{
    if (sequence && own->sequence && !listener->setup.ignores_sequence)
        listener->stats.lost += sl_max(sl_mod(sequence - own->sequence, SL_DDP_SEQUENCES) - 1, 0);
    own->sequence = sequence;
}

static bool take(sl_listener *listener, const sl_datagram *datagram)
{
    receiver *self = listener->state;
    sl_ddp_packet packet;
    if (!sl_ddp_read(datagram->bytes, &packet))
        return false;
    if (!packet.is_data || (packet.id != SL_DDP_DISPLAY && packet.id != SL_DDP_ALL)) {
        listener->stats.unwanted++;
        return true;
    }
    display *own = find_display(listener, datagram, packet.data.left > 0);
    listener->stats.refused += !own && packet.data.left;
    if (own)
        count_packet(listener, own, packet.sequence);
    if (own && packet.data.left) {
        own->heard = datagram->time;
        store(listener, own, packet.offset, packet.data);
        own->waiting_since = own->is_waiting ? own->waiting_since : datagram->time;
        own->is_waiting = true;
        sl_format(listener->stats.source, sizeof listener->stats.source, "%s",
                  sl_address_host(&datagram->from).text);
    }
    /* An empty push to no display in particular is a broadcast. */
    for (display *at = self->displays; at < self->displays + self->count; at++) {
        if (own ? at != own : packet.data.left > 0)
            continue;
        at->has_no_push &= !packet.push;
        if (packet.push || at->has_no_push)
            show(listener, at, datagram->time);
    }
    return true;
}

static void tick(sl_listener *listener, sl_nanos now)
{
    receiver *self = listener->state;
    for (display *own = self->displays; own < self->displays + self->count; own++) {
        if (!own->is_waiting || now.ns - own->waiting_since.ns < PUSH_WAIT)
            continue;
        own->has_no_push = true;
        show(listener, own, own->heard);
    }
}

static void close_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    for (size_t i = 0; i < self->count; i++)
        sl_table_free(&self->displays[i].universes);
}

const sl_receiver sl_ddp_receiver = {sizeof(receiver), open_receiver, take, tick, close_receiver};
