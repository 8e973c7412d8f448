#include "formats/listen/idn_channel.h"

#include <stdlib.h>

/* Waves follow their stamps, so that they join exactly. The sender's clock is not ours, so they are
 * nudged when they stray from their arrival, and moved outright when they are far from it. */
#define STRAYING (5 * SL_MILLISECOND)
#define FAR_OFF (200 * SL_MILLISECOND)
#define FURTHEST_AHEAD (5 * SL_SECOND)

enum { NUDGE = 2000, LARGEST_FRAME = 2 << 20, TAG_VOID = 0, TAG_SUBSET = 4, NOWHERE = 0xFFFF };

void sl_idn_channel_configure(sl_idn_channel *channel, const sl_idn_message *message)
{
    sl_cursor config = message->config;
    channel->service = message->service;
    channel->mode = message->service_mode;
    channel->match = message->config_flags & SL_IDN_MATCH;
    channel->config_size = config.left;
    sl_get(&config, channel->config, channel->config_size);
    channel->configured = true;
}

static void emit(sl_listener *listener, sl_idn_channel *channel, sl_kind kind, sl_nanos time,
                 sl_nanos duration, bool starts)
{
    listener->out_of_memory |= channel->payload.failed;
    if (!channel->payload.failed)
        sl_listener_emit(listener,
                         (sl_input_event){channel->stream, kind, time, duration,
                                          starts ? SL_EVENT_CLIP_START : 0,
                                          .payload = sl_buffer_cursor(&channel->payload)});
    sl_buffer_clear(&channel->payload);
}

/* After a stall in the network comes a burst, in which each is less late than the last: those are
 * dropped until the stream is back in its place. If the sender itself paused, they stay as late,
 * and the stream moves. */
static bool is_useless(sl_idn_channel *channel, const sl_idn_message *message, sl_nanos now)
{
    int64_t gap = (int32_t)(message->micros - channel->next_stamp) * SL_MICROSECOND;
    int64_t late = now.ns - channel->next_time.ns - gap;
    int64_t duration = message->duration * SL_MICROSECOND;
    if ((gap < -SL_MICROSECOND && gap > -FAR_OFF) ||
        channel->next_time.ns - now.ns > FURTHEST_AHEAD)
        return true;
    bool stalled = late > FAR_OFF && llabs(gap) < FAR_OFF &&
                   (!channel->behind.ns || late < channel->behind.ns - duration / 2);
    channel->behind.ns = stalled ? late : 0;
    if (stalled) {
        channel->next_stamp = message->micros + message->duration;
        channel->next_time.ns += gap + duration;
    }
    return stalled;
}

static sl_nanos place_wave(const sl_listener *listener, sl_idn_channel *channel,
                           const sl_idn_message *message, sl_nanos now, sl_nanos *duration)
{
    int64_t gap = (int32_t)(message->micros - channel->next_stamp) * SL_MICROSECOND;
    sl_nanos time = {channel->next_time.ns + gap};
    int64_t late = now.ns - time.ns;
    duration->ns = message->duration * SL_MICROSECOND;
    if (listener->setup.by_arrival || !channel->begun)
        time = now;
    else if (llabs(late) > FAR_OFF)
        time.ns = sl_max(now.ns, channel->next_time.ns);
    else if (llabs(late) > STRAYING)
        duration->ns += sl_compare(late, 0) * duration->ns / NUDGE;
    channel->next_stamp = message->micros + message->duration;
    channel->next_time.ns = time.ns + duration->ns;
    return time;
}

static bool take_samples(sl_listener *listener, sl_idn_channel *channel,
                         const sl_idn_message *message, sl_cursor data, sl_nanos now)
{
    bool wave = message->chunk_type == SL_IDN_CHUNK_WAVE;
    sl_laser_entry entry = {.type = wave ? SL_LASER_WAVE : SL_LASER_FRAME,
                            .once = !wave && message->chunk_flags & SL_IDN_ONCE,
                            .micros = message->duration,
                            .config = sl_cursor_over(channel->config, channel->config_size),
                            .data = data};
    sl_idn_layout layout;
    /* Samples under a dictionary that we cannot read are kept all the same. */
    size_t size = sl_idn_read_tags(entry.config, &layout) ? layout.size : 1;
    size_t count = data.left / size;
    if (data.left % size || (size > 1 && count > SL_MOST_LASER_POINTS) ||
        (count ? !entry.micros || (count < 2 && !wave) : wave))
        return false;
    if (wave && channel->begun && !listener->setup.by_arrival &&
        is_useless(channel, message, now)) {
        listener->stats.stale++;
        return true;
    }
    sl_nanos duration = {0};
    sl_nanos time = wave ? place_wave(listener, channel, message, now, &duration) : now;
    entry.points = (uint32_t)count - !wave;
    sl_laser_write(&channel->payload, count ? &entry : &(sl_laser_entry){.type = SL_LASER_DARK});
    emit(listener, channel, SL_KIND_LASER, time, duration, !channel->begun);
    channel->begun = true;
    channel->shining = !wave;
    channel->end = time;
    return true;
}

static bool take_fragment(sl_listener *listener, sl_idn_channel *channel,
                          const sl_idn_message *message, sl_cursor data, sl_nanos now)
{
    if (message->chunk_type == SL_IDN_CHUNK_FIRST_FRAGMENT) {
        listener->stats.broken += channel->part_count;
        channel->first = *message;
        channel->part_count = 0;
        channel->next_time = now;
        sl_buffer_clear(&channel->parts);
    } else if (channel->part_count == 0 ||
               message->micros != channel->first.micros + channel->part_count) {
        listener->stats.broken += channel->part_count + 1;
        channel->part_count = 0; /* one is lost, and the frame with it */
        return true;
    }
    if (channel->parts.size + data.left > LARGEST_FRAME) {
        channel->part_count = 0;
        return false;
    }
    sl_put(&channel->parts, data.at, data.left);
    listener->out_of_memory |= channel->parts.failed;
    channel->part_count = message->last_fragment ? 0 : channel->part_count + 1;
    sl_nanos time = {sl_max(channel->next_time.ns, now.ns - FAR_OFF)};
    return !message->last_fragment || take_samples(listener, channel, &channel->first,
                                                   sl_buffer_cursor(&channel->parts), time);
}

/* Effects belong to the laser's track, and DMX512 goes to the universe of its service's number.
 * Both are kept as whole packets, whichever way they came. */
static void emit_packet(sl_listener *listener, sl_idn_channel *channel, uint8_t start_code,
                        sl_cursor slots, sl_nanos now)
{
    bool effects = channel->mode <= SL_IDN_MODE_EFFECTS_DISCRETE;
    if (effects) {
        sl_laser_write(
            &channel->payload,
            &(sl_laser_entry){.type = SL_LASER_EFFECTS,
                              .service_mode = SL_IDN_MODE_EFFECTS_DISCRETE,
                              .chunk_type = start_code ? SL_IDN_CHUNK_STRING : SL_IDN_CHUNK_LEVELS,
                              .data = sl_cursor_over(&start_code, start_code != 0)});
        sl_put(&channel->payload, slots.at, slots.left);
    } else {
        int64_t universe = sl_max(channel->service, 1) + listener->setup.shift;
        if (universe < 0 || universe > UINT16_MAX) {
            listener->stats.shifted++;
            return;
        }
        sl_dmx_write(&channel->payload,
                     &(sl_dmx_entry){(uint16_t)universe, start_code, SL_DEFAULT_PRIORITY,
                                     (uint16_t)slots.left, slots.at});
    }
    emit(listener, channel, effects ? SL_KIND_LASER : SL_KIND_DMX, now, SL_NANOS(0), false);
    channel->shining |= effects;
    channel->end = now;
}

static bool take_string(sl_listener *listener, sl_idn_channel *channel, sl_cursor data,
                        sl_nanos now)
{
    uint8_t start_code = sl_get_u8(&data);
    if (data.failed || data.left > SL_DMX_SLOTS)
        return false;
    emit_packet(listener, channel, start_code, data, now);
    return true;
}

static bool take_segment(sl_listener *listener, sl_idn_channel *channel,
                         const sl_idn_message *message, sl_cursor data, sl_nanos now)
{
    size_t offset = message->duration & 0xFFFF;
    if (offset == 0) {
        channel->first = *message;
        sl_buffer_clear(&channel->parts);
    }
    if (offset != channel->parts.size || message->duration >> 16 != channel->first.duration >> 16) {
        listener->stats.broken++; /* an earlier part is lost */
        return true;
    }
    if (offset + data.left > SL_DMX_SLOTS + 1)
        return false;
    sl_put(&channel->parts, data.at, data.left);
    if (!(message->chunk_flags & SL_IDN_LAST_SEGMENT))
        return true;
    bool sound = take_string(listener, channel, sl_buffer_cursor(&channel->parts), now);
    sl_buffer_clear(&channel->parts);
    return sound;
}

static bool place_subset(uint8_t *levels, uint16_t *slots, size_t base, sl_cursor subset)
{
    if (base == NOWHERE)
        return !subset.failed;
    if (subset.failed || base < 1 || base + subset.left > SL_DMX_SLOTS + 1)
        return false;
    *slots = (uint16_t)sl_max_size(*slots, base - 1 + subset.left);
    sl_get(&subset, levels + base - 1, subset.left);
    return true;
}

static bool take_levels(sl_listener *listener, sl_idn_channel *channel, sl_cursor data,
                        sl_nanos now)
{
    sl_cursor tags = sl_cursor_over(channel->config, channel->config_size);
    uint8_t levels[SL_DMX_SLOTS];
    uint16_t slots = channel->background->slots;
    bool mapped = false;
    memcpy(levels, channel->background->levels, sizeof levels);
    while (tags.left) {
        uint8_t tag = sl_get_u8(&tags);
        sl_cursor values = sl_take(&tags, tag & 0xF);
        if (tag >> 4 == TAG_VOID)
            continue;
        if (tag >> 4 != TAG_SUBSET || values.left < 2 || values.left > 3)
            return false;
        size_t base = sl_get_be(&values, 2);
        if (!place_subset(levels, &slots, base,
                          sl_take(&data, values.left ? sl_get_u8(&values) : data.left)))
            return false;
        mapped = true;
    }
    if (mapped ? data.left > 0 : !place_subset(levels, &slots, 1, data))
        return false;
    memcpy(channel->background->levels, levels, sizeof levels);
    channel->background->slots = slots;
    emit_packet(listener, channel, 0, sl_cursor_over(levels, slots), now);
    return true;
}

static void darken(sl_listener *listener, sl_idn_channel *channel, sl_nanos now)
{
    sl_idn_background *background = channel->background;
    now.ns = sl_max(now.ns, channel->end.ns);
    if (channel->shining && channel->mode == SL_IDN_MODE_FRAME) {
        sl_laser_write(&channel->payload, &(sl_laser_entry){.type = SL_LASER_DARK});
        emit(listener, channel, SL_KIND_LASER, now, SL_NANOS(0), false);
    } else if (channel->shining) {
        memset(background->levels, 0, sizeof background->levels);
        emit_packet(listener, channel, 0,
                    sl_cursor_over(background->levels,
                                   background->slots ? background->slots : SL_DMX_SLOTS),
                    now);
    }
    channel->shining = false;
}

bool sl_idn_channel_take(sl_listener *listener, sl_idn_channel *channel,
                         const sl_idn_message *message, sl_cursor data, sl_nanos now)
{
    uint8_t type = message->chunk_type;
    if (type == SL_IDN_CHUNK_VOID)
        return true;
    if (type != SL_IDN_CHUNK_LATER_FRAGMENT &&
        (message->chunk_flags & SL_IDN_MATCH) != channel->match)
        channel->configured = false; /* its new configuration was lost */
    if (!channel->configured) {
        listener->stats.refused++;
        darken(listener, channel, now);
        return true;
    }
    switch (channel->mode) {
    case SL_IDN_MODE_WAVE:
        return type == SL_IDN_CHUNK_WAVE && take_samples(listener, channel, message, data, now);
    case SL_IDN_MODE_FRAME:
        if (type == SL_IDN_CHUNK_FIRST_FRAGMENT || type == SL_IDN_CHUNK_LATER_FRAGMENT)
            return take_fragment(listener, channel, message, data, now);
        return type == SL_IDN_CHUNK_FRAME && take_samples(listener, channel, message, data, now);
    case SL_IDN_MODE_EFFECTS:
    case SL_IDN_MODE_DMX:
        listener->stats.unknown += type == SL_IDN_CHUNK_SEGMENT && channel->config_size;
        return type == SL_IDN_CHUNK_SEGMENT &&
               (channel->config_size || take_segment(listener, channel, message, data, now));
    case SL_IDN_MODE_EFFECTS_DISCRETE:
    case SL_IDN_MODE_DMX_DISCRETE:
        if (type == SL_IDN_CHUNK_STRING)
            return data.left && data.at[0] && take_string(listener, channel, data, now);
        return type == SL_IDN_CHUNK_LEVELS && take_levels(listener, channel, data, now);
    default:
        listener->stats.unknown++;
        return true;
    }
}

void sl_idn_channel_close(sl_listener *listener, sl_idn_channel *channel, sl_nanos now)
{
    darken(listener, channel, now);
    sl_buffer_free(&channel->parts);
    sl_buffer_free(&channel->payload);
}
