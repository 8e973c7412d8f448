/* The receiver of PosiStageNet. Each sender is a group of system 1, and each tracker a point. */
#include "base/table.h"
#include "base/text.h"
#include "formats/listen/receiver.h"
#include "formats/wire/psn.h"

enum { MOST_SENDERS = 64, MOST_TRACKERS = 65536 }; /* the latter in all */

typedef struct {
    uint64_t key; /* its sender's place, and its number */
    sl_pose pose;
    char name[SL_POINT_NAME_SIZE + 1];
} tracker;

typedef struct {
    uint8_t senders[MOST_SENDERS][16];
    size_t sender_count;
    sl_table trackers;
} receiver;

static void open_receiver(sl_listener *listener)
{
    ((receiver *)listener->state)->trackers = SL_TABLE_OF(tracker);
    sl_listener_join(listener, sl_psn_group());
}

static void copy_text(char *to, size_t size, sl_cursor text)
{
    char raw[256] = "";
    sl_get(&text, raw, sl_min_size(text.left, sizeof raw - 1));
    sl_copy_name(to, size, raw);
}

static void emit(const sl_listener *listener, const tracker *own, sl_nanos time)
{
    uint8_t modules[SL_POSE_BYTES];
    uint8_t bytes[SL_POSE_BYTES + SL_POINT_NAME_SIZE + 32];
    sl_buffer pose = sl_buffer_over(modules, sizeof modules);
    sl_buffer payload = sl_buffer_over(bytes, sizeof bytes);
    uint32_t number = (uint16_t)own->key; /* OTP has no point 0 */
    sl_otp_write_pose(&pose, &own->pose);
    sl_transform_entry entry = {
        {1, (uint16_t)((own->key >> 16) + 1), number ? number : UINT16_MAX + 1},
        SL_DEFAULT_PRIORITY,
        .modules = sl_buffer_cursor(&pose)};
    memcpy(entry.name, own->name, sizeof entry.name);
    sl_transform_write(&payload, &entry);
    sl_listener_emit(
        listener,
        (sl_input_event){.kind = SL_KIND_TRANSFORM, time, .payload = sl_buffer_cursor(&payload)});
}

static bool take(sl_listener *listener, const sl_datagram *datagram)
{
    receiver *self = listener->state;
    sl_psn_header header;
    sl_cursor trackers;
    size_t sender = 0;
    if (!sl_psn_read(datagram->bytes, &header, &trackers))
        return false;
    while (sender < self->sender_count &&
           memcmp(self->senders[sender], datagram->from.bytes, 16) != 0)
        sender++;
    if (sender == MOST_SENDERS) {
        listener->stats.refused++;
        return true;
    }
    memcpy(self->senders[sender], datagram->from.bytes, 16);
    self->sender_count += sender == self->sender_count;
    if (header.is_info)
        copy_text(listener->stats.source, sizeof listener->stats.source, header.system);
    bool is_sound = true;
    for (sl_psn_tracker heard; sl_psn_read_tracker(&trackers, header.is_info, &heard);) {
        uint64_t key = sender << 16 | heard.id;
        tracker *own = self->trackers.count < MOST_TRACKERS
                           ? sl_table_get(&self->trackers, key, &(sl_error){0})
                           : sl_table_find(&self->trackers, key);
        listener->stats.refused += !own;
        if (own && header.is_info)
            copy_text(own->name, sizeof own->name, heard.name);
        else if (own && !sl_psn_update_pose(&own->pose, &heard, listener->setup.axes))
            is_sound = false;
        else if (own && (own->pose.has_position || own->pose.has_rotation))
            emit(listener, own, datagram->time);
    }
    listener->stats.addresses = self->trackers.count;
    return is_sound && !trackers.failed;
}

static void tick(sl_listener *listener, sl_nanos now)
{
}

static void close_receiver(sl_listener *listener)
{
    sl_table_free(&((receiver *)listener->state)->trackers);
}

const sl_receiver sl_psn_receiver = {sizeof(receiver), open_receiver, take, tick, close_receiver};
