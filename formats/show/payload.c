#include "formats/show/payload.h"

#include "base/text.h"
#include "formats/wire/avtp.h"
#include "formats/wire/idn_tags.h"
#include "formats/wire/otp.h"

bool sl_dmx_read(sl_cursor *in, sl_dmx_entry *entry)
{
    if (in->left == 0)
        return false;
    entry->universe = (uint16_t)sl_get_le(in, 2);
    entry->start_code = sl_get_u8(in);
    entry->priority = sl_get_u8(in);
    entry->slots = (uint16_t)sl_get_le(in, 2);
    entry->levels = sl_take(in, entry->slots).at;
    /* Only a header says where the next one is, so the processor cannot fetch ahead by itself. */
    size_t ahead = 8 * (size_t)(entry->slots + 6);
    if (ahead < in->left)
        __builtin_prefetch(in->at + ahead);
    in->failed |= entry->slots > SL_DMX_SLOTS || entry->priority > 200;
    return !in->failed;
}

void sl_dmx_write(sl_buffer *out, const sl_dmx_entry *entry)
{
    sl_put_le(out, entry->universe, 2);
    sl_put_u8(out, entry->start_code);
    sl_put_u8(out, entry->priority);
    sl_put_le(out, entry->slots, 2);
    sl_put(out, entry->levels, entry->slots);
}

bool sl_transform_read(sl_cursor *in, sl_transform_entry *entry)
{
    if (in->left == 0)
        return false;
    entry->id.system = sl_get_u8(in);
    entry->id.group = (uint16_t)sl_get_le(in, 2);
    entry->id.point = (uint32_t)sl_get_le(in, 4);
    entry->priority = sl_get_u8(in);
    size_t name_size = sl_get_u8(in);
    in->failed |= name_size > SL_POINT_NAME_SIZE;
    memset(entry->name, 0, sizeof entry->name);
    sl_get(in, entry->name, sl_min_size(name_size, SL_POINT_NAME_SIZE));
    entry->modules = sl_take(in, sl_get_le(in, 2));
    in->failed |= entry->modules.left > SL_MOST_MODULE_BYTES || entry->priority > 200;
    return !in->failed;
}

void sl_transform_write(sl_buffer *out, const sl_transform_entry *entry)
{
    sl_put_u8(out, entry->id.system);
    sl_put_le(out, entry->id.group, 2);
    sl_put_le(out, entry->id.point, 4);
    sl_put_u8(out, entry->priority);
    sl_put_u8(out, strlen(entry->name));
    sl_put(out, entry->name, strlen(entry->name));
    sl_put_le(out, entry->modules.left, 2);
    sl_put(out, entry->modules.at, entry->modules.left);
}

uint64_t sl_point_address(sl_point_id id)
{
    return (uint64_t)id.system << 48 | (uint64_t)id.group << 32 | id.point;
}

sl_point_id sl_point_at(uint64_t address)
{
    return (sl_point_id){(uint8_t)(address >> 48), (uint16_t)(address >> 32), (uint32_t)address};
}

bool sl_laser_read(sl_cursor in, sl_laser_entry *entry)
{
    uint8_t type = sl_get_u8(&in);
    entry->type = type <= SL_LASER_EFFECTS ? (sl_laser_type)type : SL_LASER_DARK;
    entry->once = sl_get_u8(&in) & 1;
    entry->service_mode = sl_get_u8(&in);
    entry->chunk_type = sl_get_u8(&in);
    entry->points = (uint32_t)sl_get_le(&in, 4);
    entry->micros = (uint32_t)sl_get_le(&in, 4);
    entry->config = sl_take(&in, sl_get_le(&in, 2));
    entry->data = in;
    return !in.failed && type <= SL_LASER_EFFECTS;
}

void sl_laser_write(sl_buffer *out, const sl_laser_entry *entry)
{
    sl_put_u8(out, entry->type);
    sl_put_u8(out, entry->once);
    sl_put_u8(out, entry->service_mode);
    sl_put_u8(out, entry->chunk_type);
    sl_put_le(out, entry->points, 4);
    sl_put_le(out, entry->micros, 4);
    sl_put_le(out, entry->config.left, 2);
    sl_put(out, entry->config.at, entry->config.left);
    sl_put(out, entry->data.at, entry->data.left);
}

int64_t sl_laser_rate(const sl_laser_entry *entry)
{
    int64_t rate = sl_scale_round(entry->points, 1000000, sl_max(entry->micros, 1));
    return sl_clamp(rate, SL_SLOWEST_SCAN, SL_FASTEST_SCAN);
}

bool sl_laser_is_lit(const sl_laser_entry *entry)
{
    sl_idn_layout layout;
    sl_cursor samples = entry->data;
    if ((entry->type != SL_LASER_FRAME && entry->type != SL_LASER_WAVE) ||
        !sl_idn_read_tags(entry->config, &layout))
        return false;
    while (samples.left)
        if (sl_beam_lit(sl_idn_read_beam(&layout, &samples)))
            return true;
    return false;
}

bool sl_aux_read(sl_cursor in, sl_aux_entry *entry)
{
    sl_get(&in, entry->coding, sizeof entry->coding);
    entry->context = sl_take(&in, sl_get_le(&in, 2));
    entry->item = in;
    return !in.failed;
}

void sl_aux_write(sl_buffer *out, const sl_aux_entry *entry)
{
    sl_put(out, entry->coding, sizeof entry->coding);
    sl_put_le(out, entry->context.left, 2);
    sl_put(out, entry->context.at, entry->context.left);
    sl_put(out, entry->item.at, entry->item.left);
}

bool sl_video_read(sl_cursor *in, sl_video_entry *entry)
{
    if (in->left == 0)
        return false;
    entry->offset = (uint32_t)sl_get_le(in, 4);
    entry->packet = sl_take(in, SL_TS_PACKET).at;
    return !in->failed;
}

void sl_video_write(sl_buffer *out, const sl_video_entry *entry)
{
    sl_put_le(out, entry->offset, 4);
    sl_put(out, entry->packet, SL_TS_PACKET);
}

static size_t video_before(sl_cursor in, int64_t offset)
{
    size_t size = in.left;
    size_t before = 0;
    for (sl_video_entry entry; sl_video_read(&in, &entry) && entry.offset < offset;)
        before = size - in.left;
    return before;
}

sl_video_span sl_video_in_cycle(const sl_cycle *cycle, const sl_cycle_event *due, int rate)
{
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    sl_nanos start = sl_nanos_of(due->at, rate);
    sl_samples end = {sl_min(cycle->end.n, due->at.n + due->event->length)};
    sl_take(&in, video_before(in, sl_nanos_of(cycle->start, rate).ns - start.ns));
    return (sl_video_span){sl_take(&in, video_before(in, sl_nanos_of(end, rate).ns - start.ns)),
                           start};
}

void sl_payload_shorten(sl_kind kind, sl_event *event, uint32_t length)
{
    /* A wave keeps its points, and video its packets: the length alone says how far they go. */
    if (kind == SL_KIND_AUDIO)
        event->size = event->size / event->length * length;
    event->length = length;
}

static void drop_points(sl_cursor in, int64_t age, int rate, sl_buffer *out)
{
    sl_laser_entry entry;
    sl_idn_layout layout;
    sl_laser_read(in, &entry);
    if (sl_idn_read_tags(entry.config, &layout)) {
        int64_t points = sl_scale_round(age * 1000000, entry.points, (int64_t)entry.micros * rate);
        sl_take(&entry.data, sl_min_size((size_t)points * layout.size, entry.data.left));
    }
    sl_laser_write(out, &entry);
}

static void drop_packets(sl_cursor in, sl_nanos age, sl_buffer *out)
{
    sl_take(&in, video_before(in, age.ns));
    for (sl_video_entry entry; sl_video_read(&in, &entry);) {
        entry.offset -= (uint32_t)age.ns;
        sl_video_write(out, &entry);
    }
}

void sl_payload_drop_start(sl_kind kind, sl_event *event, int rate, sl_buffer *scratch)
{
    sl_cursor in = sl_cursor_over(event->data, event->size);
    sl_buffer_clear(scratch);
    if (kind == SL_KIND_AUDIO)
        sl_take(&in, event->size / event->length * event->age);
    else if (kind == SL_KIND_LASER)
        drop_points(in, event->age, rate, scratch);
    else
        drop_packets(in, sl_nanos_of(SL_SAMPLES(event->age), rate), scratch);
    in = kind == SL_KIND_AUDIO ? in : sl_buffer_cursor(scratch);
    event->data = in.at;
    event->size = in.left;
    event->length -= event->age;
    event->age = 0;
}

static bool laser_is_sound(sl_cursor in, uint32_t length)
{
    sl_laser_entry entry;
    if (!sl_laser_read(in, &entry) || (entry.type == SL_LASER_WAVE) != (length > 0))
        return false;
    if (entry.type == SL_LASER_DARK || entry.type == SL_LASER_EFFECTS)
        return true;
    /* Samples under a dictionary that we cannot read are kept, and never drawn. */
    sl_idn_layout layout;
    return entry.points && entry.micros &&
           (!sl_idn_read_tags(entry.config, &layout) ||
            (entry.data.left % layout.size == 0 &&
             entry.data.left / layout.size <= SL_MOST_LASER_POINTS));
}

static bool transforms_are_sound(sl_cursor in)
{
    sl_transform_entry entry;
    while (sl_transform_read(&in, &entry)) {
        sl_otp_module module;
        while (sl_otp_read_module(&entry.modules, &module)) {
        }
        if (entry.modules.failed)
            return false;
    }
    return !in.failed;
}

static bool video_is_sound(sl_cursor in)
{
    int64_t last = -1;
    for (sl_video_entry entry; sl_video_read(&in, &entry); last = entry.offset)
        if (entry.offset <= last)
            return false;
    return !in.failed;
}

static bool is_sound(const sl_track *track, const sl_event *event)
{
    sl_cursor in = sl_cursor_over(event->data, event->size);
    sl_dmx_entry dmx;
    sl_aux_entry aux;
    switch (track->kind) {
    case SL_KIND_LASER:
        return laser_is_sound(in, event->length);
    case SL_KIND_DMX:
        while (sl_dmx_read(&in, &dmx)) {
        }
        return !in.failed && !event->length;
    case SL_KIND_TRANSFORM:
        return transforms_are_sound(in) && !event->length;
    case SL_KIND_AUDIO:
        return event->length && event->size == (size_t)track->channels * event->length * 3;
    case SL_KIND_AUX:
        return sl_aux_read(in, &aux) && !event->length;
    case SL_KIND_VIDEO:
        return video_is_sound(in) && event->length;
    case SL_KIND_UNKNOWN:
        break;
    }
    return true;
}

bool sl_payload_check(const sl_track *track, const sl_event *event, sl_error *err)
{
    if (is_sound(track, event) && (event->age < event->length || event->age == 0))
        return true;
    return sl_fail(err, "track '%s' has a malformed %s event at sample %lld", track->name,
                   sl_kind_name(track->kind), (long long)event->position.n);
}
