/* The AVTP video output: an MPEG transport stream as IEC 61883-4, each packet at its own time. */
#include "formats/show/payload.h"
#include "outputs/avb/talker.h"

enum { FIRST_NUMBER = 128, BLOCKS_A_PACKET = 8 };

typedef struct {
    sl_talker talker;
    sl_nanos interval;
    size_t most, count;
    size_t reserved; /* packets in a frame, as the stream was opened */
    sl_nanos times[SL_MOST_TS_PACKETS];
    uint8_t packets[SL_MOST_TS_PACKETS][SL_TS_PACKET];
    uint8_t block;
} video;

static const sl_option options[] = {
    {.type = SL_OPTION_GROUP, .offset = offsetof(video, talker), .group = sl_talker_options},
    {0},
};

static size_t packets_a_frame(const video *self, const sl_track *track)
{
    return (size_t)(sl_scale_floor(track->fastest, self->interval.ns, SL_SECOND) + 1);
}

/* Real-time safe. */
static size_t most_in(const video *self, const sl_selection *selection)
{
    size_t most = 0;
    for (size_t i = 0; i < selection->count; i++)
        most = sl_max_size(most, packets_a_frame(self, selection->tracks[i].track));
    return most;
}

static bool fits(const video *self, const sl_selection *selection, sl_error *err)
{
    if (selection->lane_count[SL_KIND_VIDEO] > 1)
        return sl_misuse(err, "a stream carries one video track; choose it with tracks=");
    for (size_t i = 0; i < selection->count; i++) {
        const sl_track *track = selection->tracks[i].track;
        if (packets_a_frame(self, track) > SL_MOST_TS_PACKETS)
            return sl_fail(err,
                           "track '%s' peaks at %lld Mbit/s, and a stream of this class carries "
                           "less than %lld; multiplex it at a constant rate",
                           track->name, (long long)(track->fastest * SL_TS_PACKET * 8 / 1000000),
                           (long long)(SL_MICROSECOND * SL_MOST_TS_PACKETS * SL_TS_PACKET * 8 /
                                       self->interval.ns));
    }
    return true;
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    const video *self = output->state;
    if (most_in(self, selection) > self->reserved && !self->talker.route.to && !output->dry)
        needs->reopen = "the show needs more bandwidth than is reserved";
    return fits(self, selection, err);
}

static bool open_video(sl_output *output, sl_error *err)
{
    video *self = output->state;
    self->interval = sl_avb_class_of(self->talker.class).interval;
    if (!fits(self, output->selection, err))
        return false;
    self->most = self->reserved = most_in(self, output->selection);
    return sl_talker_open(output,
                          &(sl_stream_shape){FIRST_NUMBER + (int64_t)output->ordinal,
                                             {SL_AVTP_MPEG_TS, .frames = self->most},
                                             .span = self->interval},
                          err);
}

static void send_packets(sl_output *output)
{
    video *self = output->state;
    sl_avtp_packet header = {SL_AVTP_MPEG_TS, .frames = self->count, .first_block = self->block};
    sl_buffer *out = sl_talker_begin(output, &header, self->times[0], self->times[0]);
    for (size_t i = 0; out && i < self->count; i++) {
        sl_put_be(out, (uint64_t)sl_talker_stamp(output, self->times[i]).time.ns, 4);
        sl_put(out, self->packets[i], SL_TS_PACKET);
    }
    self->block = (uint8_t)(self->block + BLOCKS_A_PACKET * self->count);
    self->count = 0;
}

/* The reservation is for one frame in each interval. */
static void send_if_complete(sl_output *output, sl_nanos time)
{
    const video *self = output->state;
    if (self->count &&
        (self->count >= self->most || time.ns >= self->times[0].ns + self->interval.ns))
        send_packets(output);
}

static void process(sl_output *output, const sl_cycle *cycles)
{
    const sl_cycle *cycle = cycles->exclusive;
    video *self = output->state;
    if (cycle->jump && cycle->selection->count)
        self->most = most_in(self, cycle->selection);
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);) {
        sl_video_span span = sl_video_in_cycle(cycle, &due, output->rate);
        for (sl_video_entry entry; sl_video_read(&span.entries, &entry);) {
            sl_nanos time = {span.start.ns + entry.offset};
            send_if_complete(output, time);
            self->times[self->count] = time;
            memcpy(self->packets[self->count++], entry.packet, SL_TS_PACKET);
        }
    }
    send_if_complete(output, sl_nanos_of(cycle->end, output->rate));
}

const sl_driver sl_avtp_video_driver = {
    .name = "avtp-video",
    .summary = "video as an AVTP stream of MPEG-TS (IEC 61883-4)",
    .example = "avtp-video:iface=eth2",
    .kinds = SL_KIND_BIT(SL_KIND_VIDEO),
    .exclusive = SL_KIND_BIT(SL_KIND_VIDEO),
    .medium = SL_MEDIUM_ETHERNET,
    .options = options,
    .state_size = sizeof(video),
    .open = open_video,
    .wait = sl_talker_wait,
    .prepare = prepare,
    .process = process,
    .poll = sl_talker_poll,
    .close = sl_talker_close,
};
