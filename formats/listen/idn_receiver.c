/* The receiving end of IDN-Hello: a unit with projectors, which answers scans and keeps links. */
#include <stdlib.h>

#include "base/text.h"
#include "formats/listen/idn_channel.h"
#include "formats/wire/idn_hello.h"

#define LINK_LOSS SL_SECOND

enum {
    MOST_LINKS = 64,
    MOST_CHANNELS = 128,
    SEQUENCE_WINDOW = 1000,
    ID_CATEGORY = 0x10,
    GET_GROUPS = 1,
    UNSUPPORTED = 0xFE
};
enum {
    NEW_LINK = 0x0001,
    SEQUENCE_FAULT = 0x0010,
    ROUTED = 0x0001,
    CLOSED = 0x0002,
    BUSY = 0x0020
};

typedef struct {
    bool open;
    sl_address from, to;
    uint8_t group;
    uint16_t sequence, input_events, pipeline_events;
    sl_nanos heard, streamed;
    int64_t in_step; /* how often its sequence number went up by one */
    uint64_t digest; /* of its latest message */
    sl_idn_channel *channels[SL_IDN_CHANNELS];
} link;

typedef struct {
    link links[MOST_LINKS];
    size_t channel_count;
    sl_idn_background backgrounds[2]
                                 [UINT8_MAX + 1]; /* of effects and of DMX512, for each service */
    sl_idn_unit unit;
    bool ending;
} receiver;

static void open_receiver(sl_listener *listener)
{
    sl_idn_unit *unit = &((receiver *)listener->state)->unit;
    *unit = (sl_idn_unit){.status = SL_IDN_REALTIME, .id = {sizeof unit->id - 1, ID_CATEGORY}};
    memcpy(unit->id + 2, listener->setup.id, sizeof unit->id - 2);
    sl_copy_name(unit->name, sizeof unit->name, listener->setup.name ? listener->setup.name : "");
    for (int64_t id = 1; id <= listener->setup.projectors + 1 && id <= SL_IDN_MOST_SERVICES; id++) {
        sl_idn_service *service = &unit->services[unit->service_count++];
        bool laser = id <= listener->setup.projectors;
        *service = (sl_idn_service){(uint8_t)id,
                                    .type = laser ? SL_IDN_SERVICE_LASER : SL_IDN_SERVICE_DMX};
        /* The Helios SDK takes every service for a laser, and sorts them by name, capitals first.
         */
        sl_format(service->name, sizeof service->name, laser ? "Laser %d" : "dmx512", (int)id);
    }
}

static void close_channel(sl_listener *listener, link *link, size_t number, sl_nanos now)
{
    receiver *self = listener->state;
    sl_idn_channel *channel = link->channels[number];
    if (!channel)
        return;
    channel->shining &= !self->ending;
    sl_idn_channel_close(listener, channel, now);
    free(channel);
    link->channels[number] = NULL;
    link->pipeline_events |= CLOSED;
    self->channel_count--;
}

static void close_channels(sl_listener *listener, link *link, sl_nanos now)
{
    for (size_t i = 0; i < SL_IDN_CHANNELS; i++)
        close_channel(listener, link, i, now);
}

/* An empty message keeps a link, but not its channels. */
static void tick(sl_listener *listener, sl_nanos now)
{
    receiver *self = listener->state;
    for (link *link = self->links; link < self->links + MOST_LINKS; link++) {
        if (link->open && now.ns - link->streamed.ns >= LINK_LOSS)
            close_channels(listener, link, SL_NANOS(link->streamed.ns + LINK_LOSS));
        link->open &= now.ns - link->heard.ns < LINK_LOSS;
    }
}

static bool is_graphic(uint8_t mode)
{
    return mode == SL_IDN_MODE_WAVE || mode == SL_IDN_MODE_FRAME;
}

static bool is_busy(const receiver *self, const char *stream)
{
    for (const link *link = self->links; link < self->links + MOST_LINKS; link++)
        for (size_t i = 0; link->open && i < SL_IDN_CHANNELS; i++)
            if (link->channels[i] && is_graphic(link->channels[i]->mode) &&
                strcmp(link->channels[i]->stream, stream) == 0)
                return true;
    return false;
}

static void name_stream(const sl_listener *listener, const link *link,
                        const sl_idn_message *message, char *name, size_t size)
{
    sl_address_label unit = sl_address_text(&link->to);
    *strrchr(unit.text, ':') = '\0';
    sl_format(name, size, "%s%s%s", listener->setup.stream, listener->setup.many_units ? "-" : "",
              listener->setup.many_units ? unit.text : "");
    if (message->service_mode >= SL_IDN_MODE_DMX)
        sl_append(name, size, "-dmx");
    else
        sl_append(name, size, "-%d", message->service ? message->service : 1);
}

static void route(sl_listener *listener, link *link, const sl_idn_message *message, sl_nanos now)
{
    receiver *self = listener->state;
    sl_idn_channel **channel = &link->channels[message->channel];
    if (*channel &&
        ((*channel)->mode != message->service_mode || (*channel)->service != message->service))
        close_channel(listener, link, message->channel, now);
    if (!*channel) {
        char stream[SL_NAME_SIZE];
        name_stream(listener, link, message, stream, sizeof stream);
        bool refused = self->channel_count == MOST_CHANNELS ||
                       (is_graphic(message->service_mode) && is_busy(self, stream));
        link->pipeline_events |= refused ? BUSY : ROUTED;
        listener->stats.refused += refused;
        if (refused || !(*channel = sl_listener_alloc(listener, sizeof **channel)))
            return;
        if (is_graphic(message->service_mode) && listener->setup.projectors &&
            message->service == listener->setup.projectors + 1)
            sl_format(listener->stats.advice, sizeof listener->stats.advice,
                      "laser data came to service %d, which is for DMX, and is in the track '%s'; "
                      "send to a laser service, or raise projectors=",
                      message->service, stream);
        memcpy((*channel)->stream, stream, sizeof stream);
        (*channel)->end = now;
        (*channel)->background = &self->backgrounds[message->service_mode >= SL_IDN_MODE_DMX]
                                                   [message->service ? message->service : 1];
        listener->stats.addresses = sl_max_size(listener->stats.addresses, ++self->channel_count);
    }
    sl_idn_channel_configure(*channel, message);
}

static bool take_message(sl_listener *listener, link *link, sl_cursor in, sl_nanos now)
{
    sl_idn_message message;
    if (!sl_idn_read(&in, &message))
        return false;
    link->streamed = now;
    if (message.config_flags & SL_IDN_ROUTING)
        route(listener, link, &message, now);
    sl_idn_channel *channel = link->channels[message.channel];
    listener->stats.unplaced += !channel && !(message.config_flags & SL_IDN_ROUTING) &&
                                message.chunk_type != SL_IDN_CHUNK_VOID;
    bool sound = !channel || sl_idn_channel_take(listener, channel, &message, in, now);
    if (message.config_flags & SL_IDN_CLOSE)
        close_channel(listener, link, message.channel, now);
    return sound;
}

static link *find_link(sl_listener *listener, const sl_datagram *datagram, sl_idn_hello hello,
                       bool may_open)
{
    receiver *self = listener->state;
    link *spare = NULL;
    for (link *at = self->links; at < self->links + MOST_LINKS; at++) {
        if (at->open && at->group == hello.group && sl_address_equal(&at->from, &datagram->from) &&
            sl_address_equal(&at->to, &datagram->to))
            return at;
        spare = at->open || spare ? spare : at;
    }
    if (!spare || !may_open)
        return NULL;
    *spare = (link){true,
                    datagram->from,
                    datagram->to,
                    hello.group,
                    (uint16_t)(hello.sequence - 1),
                    NEW_LINK,
                    .streamed = datagram->time};
    sl_format(listener->stats.source, sizeof listener->stats.source, "%s",
              sl_address_text(&datagram->from).text);
    return spare;
}

/* Handles a message, a close or an abort, and writes what an acknowledgement would say. */
static bool take_realtime(sl_listener *listener, const sl_datagram *datagram, sl_idn_hello hello,
                          sl_cursor rest, sl_buffer *ack)
{
    bool closes = hello.command >= SL_IDN_HELLO_CLOSE;
    bool has_message = rest.left > 0 && hello.command != SL_IDN_ABORT;
    link *link = find_link(listener, datagram, hello, !closes || has_message);
    if (!link) {
        listener->stats.refused += !closes;
        sl_put(ack, (uint8_t[12]){12, closes ? SL_IDN_ACK_NO_LINK : SL_IDN_ACK_OCCUPIED}, 12);
        return true;
    }
    int step = (int16_t)(hello.sequence - link->sequence);
    listener->stats.lost += step > 1 ? step - 1 : 0;
    link->input_events |= step == 1 ? 0 : SEQUENCE_FAULT;
    /* Some senders never count. */
    bool overtaken = step <= 0 && step > -SEQUENCE_WINDOW && link->in_step > 1 &&
                     !listener->setup.ignores_sequence;
    link->in_step += step == 1;
    link->sequence = overtaken ? link->sequence : hello.sequence;
    listener->stats.lost -=
        overtaken && step < 0 && listener->stats.lost > 0; /* it has come after all */
    if (overtaken && !closes && !(listener->setup.by_arrival && step < 0)) {
        listener->stats.stale += step < 0;
        if (step == 0)
            sl_listener_count_repeat(listener, link->digest == sl_digest(rest));
        has_message = false;
    }
    link->heard = datagram->time;
    link->digest = overtaken ? link->digest : sl_digest(rest);
    bool sound = !has_message || take_message(listener, link, datagram->bytes, datagram->time);
    if (closes)
        close_channels(listener, link, datagram->time);
    link->open = !closes;
    sl_put(ack, (uint8_t[]){12, sound ? 0 : SL_IDN_ACK_BAD_PAYLOAD}, 2);
    sl_put_be(ack, link->input_events, 2);
    sl_put_be(ack, link->pipeline_events, 2);
    sl_put_zeros(ack, 6);
    if (hello.command & SL_IDN_WANTS_ACK)
        link->input_events = link->pipeline_events = 0;
    return sound;
}

static bool take(sl_listener *listener, const sl_datagram *datagram)
{
    const receiver *self = listener->state;
    sl_cursor in = datagram->bytes;
    sl_idn_hello hello = sl_idn_read_hello(&in);
    uint8_t request = hello.command;
    bool realtime =
        (request & ~(SL_IDN_WANTS_ACK | 0x04)) == SL_IDN_HELLO_MESSAGE || request == SL_IDN_ABORT;
    uint8_t bytes[SL_IDN_LARGEST];
    sl_buffer reply = sl_buffer_over(bytes, sizeof bytes);
    sl_idn_write_hello(&reply, (sl_idn_hello){realtime ? SL_IDN_ACK : request | SL_IDN_REPLY,
                                              hello.group, hello.sequence});
    bool sound = !in.failed;
    if (!sound)
        return false;
    if (realtime)
        sound = take_realtime(listener, datagram, hello, in, &reply);
    else if (request == SL_IDN_PING)
        sl_put(&reply, in.at, in.left);
    else if (request == SL_IDN_SCAN)
        sl_idn_write_scan_reply(&reply, &self->unit);
    else if (request == SL_IDN_MAP_REQUEST)
        sl_idn_write_service_map(&reply, &self->unit);
    else if (request ==
             SL_IDN_GROUP_REQUEST) /* every group is let in, and nobody may change that */
        sl_put(
            &reply,
            (uint8_t[]){4, (sl_get_be(&in, 2) & 0xFF) == GET_GROUPS ? 0 : UNSUPPORTED, 0xFF, 0xFF},
            4);
    else
        return request < 0x30 || request == SL_IDN_ACK;
    if (!realtime || request & SL_IDN_WANTS_ACK)
        sl_listener_reply(listener, &datagram->from, &reply);
    return sound;
}

static void close_receiver(sl_listener *listener)
{
    receiver *self = listener->state;
    self->ending = true;
    for (size_t i = 0; i < MOST_LINKS; i++)
        close_channels(listener, &self->links[i], SL_NANOS(0));
}

const sl_receiver sl_idn_receiver = {sizeof(receiver), open_receiver, take, tick, close_receiver};
