/* The AVTP (IEEE 1722) output: one stream of sound and the sync signal, or of their media clock. */
#include "outputs/audio/channel_map.h"
#include "outputs/avb/talker.h"

enum { MOST_FRAMES = 24, MILAN_CHANNELS = 8 };
enum { CRF_RATE = 48000, CRF_INTERVAL = 96 }; /* Milan's, at either rate of sound */
typedef struct {
    sl_talker talker;
    int format;
    bool sync;
    sl_channel_map map;
    bool follows_show; /* there is no map=, so each show has its own channels */
    size_t reserved;   /* the channels that the stream was opened with */
    size_t programme;  /* of the show that the map was made for */
    size_t opened_for; /* the most that any show had then */
    bool has_ltc, warned;
    sl_timecoder coder;
    sl_mixer mixer;
    sl_avtp_packet shape;
    int64_t frames; /* of the show, in a packet */
    int64_t filled;
    sl_samples next; /* where the packet in hand starts */
    bool started;
    int32_t samples[MOST_FRAMES * SL_MOST_MAPPED];
} avtp;

static const sl_option options[] = {
    {.type = SL_OPTION_GROUP, .offset = offsetof(avtp, talker), .group = sl_talker_options},
    {"format", "am824|aaf|crf", "IEC 61883-6, Milan's 32-bit AAF, or the media clock alone",
     "am824", SL_OPTION_CHOICE, .offset = offsetof(avtp, format)},
    {"map", "3-6+0+sync", "the stream's channels in order; 0 is silence, and ltc is timecode", NULL,
     SL_OPTION_PARSED, offsetof(avtp, map), .parse = sl_channel_map_parse},
    {"sync", "on|off", "without map=, add the sync signal as the last channel", "on",
     SL_OPTION_BOOL, .offset = offsetof(avtp, sync)},
    {.type = SL_OPTION_GROUP, .offset = offsetof(avtp, coder), .group = sl_timecoder_options},
    {0},
};

/* A Milan listener takes 1, 2, 4, 6 or 8 channels. */
static sl_channel_map map_everything(const avtp *self, size_t programme)
{
    sl_channel_map map = {0};
    size_t count = programme + self->sync;
    for (size_t channel = 1; channel <= programme; channel++)
        map.sources[map.count++] = (int)channel;
    if (self->format == SL_AVTP_AAF && count > 2 && count < MILAN_CHANNELS && count % 2)
        map.sources[map.count++] = SL_MAP_SILENT;
    if (self->sync)
        map.sources[map.count++] = SL_MAP_SYNC;
    return map;
}

static size_t most_channels(const avtp *self)
{
    sl_avtp_packet empty = {(sl_avtp_format)self->format, .frames = 0};
    return (sl_talker_room(&self->talker) - sl_avtp_size(&empty)) / (4 * (size_t)self->frames);
}

static bool fits(const avtp *self, size_t channels, sl_error *err)
{
    return channels <= most_channels(self) ||
           sl_fail(err,
                   "%zu channels do not fit one stream, which holds %zu at this rate and class; "
                   "share them among several outputs with map=",
                   channels, most_channels(self));
}

static void take_shape(avtp *self)
{
    self->shape.frames = self->map.count ? (size_t)self->frames : 0;
    self->shape.channels = self->map.count;
}

static bool open_clock(sl_output *output, sl_error *err)
{
    avtp *self = output->state;
    self->frames = (int64_t)CRF_INTERVAL * output->rate / CRF_RATE;
    sl_stream_shape shape = {(int64_t)output->ordinal,
                             {SL_AVTP_CRF, .rate = CRF_RATE, .frames = CRF_INTERVAL},
                             .span = sl_nanos_of(SL_SAMPLES(self->frames), output->rate)};
    self->shape = shape.largest;
    if (self->map.count)
        return sl_misuse(err, "map: format=crf carries a clock, and no channels");
    return sl_talker_open(output, &shape, err);
}

static bool shows_agree(const sl_selection *selection)
{
    for (size_t item = 0; item < selection->playlist->count; item++) {
        int64_t channels = 0;
        for (const sl_selected *at = selection->tracks; at < selection->tracks + selection->count;
             at++)
            if (at->item == item)
                channels = sl_max(channels, at->track->first_channel + at->track->channels);
        if ((size_t)channels != selection->channels)
            return false;
    }
    return true;
}

static bool open_avtp(sl_output *output, sl_error *err)
{
    avtp *self = output->state;
    if (self->format == SL_AVTP_CRF)
        return open_clock(output, err);
    self->follows_show = self->map.count == 0;
    self->programme = self->opened_for = output->selection->channels;
    if (self->follows_show)
        self->map = map_everything(self, self->programme);
    sl_mixer_config sound = sl_channel_map_mixer(&self->map, &self->coder);
    sl_stream_shape shape = {(int64_t)output->ordinal,
                             .span = sl_avb_class_of(self->talker.class).interval};
    self->frames = sl_samples_of(shape.span, output->rate).n;
    self->shape = (sl_avtp_packet){(sl_avtp_format)self->format, .rate = output->rate};
    self->reserved = self->map.count;
    take_shape(self);
    if (!fits(self, self->map.count, err))
        return false;
    shape.largest = self->shape;
    /* With packets of 3/4 or 3/2 of the interval, a stamp is never further in than half of it. */
    if (self->format == SL_AVTP_AM824)
        shape.latest_stamp =
            sl_nanos_of(SL_SAMPLES((int64_t)sl_am824_syt_interval(output->rate) / 2), output->rate);
    if (!sl_talker_open(output, &shape, err))
        return false;
    output->caps.idle = self->map.count == 0 && !output->open_ended;
    self->has_ltc = sound.ltc != NULL;
    if (self->follows_show && output->open_ended && !shows_agree(output->selection)) {
        /* Its format is not known until a show is loaded, so the stream waits for one. */
        self->programme = SIZE_MAX;
        self->map.count = 0;
        take_shape(self);
    }
    return sl_mixer_init(&self->mixer, &sound, output, err);
}

static void send_packet(sl_output *output)
{
    avtp *self = output->state;
    sl_avtp_packet header = self->shape;
    header.first_block = (uint8_t)sl_mod(self->next.n, 256);
    size_t stamped = sl_avtp_stamped_frame(&header);
    header.stamped = stamped < header.frames;
    sl_buffer *out = sl_talker_begin(
        output, &header, sl_nanos_of(self->next, output->rate),
        sl_nanos_of(SL_SAMPLES(self->next.n + (header.stamped ? (int64_t)stamped : 0)),
                    output->rate));
    if (!out)
        return;
    for (size_t i = 0; i < header.frames * header.channels; i++)
        sl_avtp_write_sample(out, header.format, self->samples[i]);
    sl_talker_end(&self->talker, out);
}

static bool prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err)
{
    avtp *self = output->state;
    if (self->has_ltc && !sl_timecoder_check(&self->coder, selection->playlist, err))
        return false;
    if (!self->follows_show || !selection->playlist->items[0].file)
        return true;
    size_t channels = map_everything(self, selection->channels).count;
    if (!fits(self, channels, err))
        return false;
    bool differs = output->is_zoned ? selection->channels > self->opened_for
                                    : selection->channels != self->opened_for;
    if (differs && !self->warned) {
        sl_warn(output->log,
                "%s: the shows differ in their channels, so the stream changes its format, and "
                "listeners may drop it; fix its channels with map=",
                output->name);
        self->warned = true;
    }
    if (channels > self->reserved && !self->talker.route.to && !output->dry)
        needs->reopen = "the show needs more bandwidth than is reserved; map= avoids that";
    return true;
}

/* The packet in hand is filled in the new format. */
static void follow_show(sl_output *output, const sl_cycle *cycle)
{
    avtp *self = output->state;
    size_t programme = sl_mixer_channels_of(cycle);
    if (cycle->is_zoned) /* no zone's show may change the stream for the others */
        programme = sl_max_size(sl_max_size(programme, self->opened_for),
                                self->programme == SIZE_MAX ? 0 : self->programme);
    if (!self->follows_show || (cycle->empty && !cycle->is_zoned) || programme == self->programme)
        return;
    self->programme = programme;
    self->map = map_everything(self, programme);
    self->mixer.config = sl_channel_map_mixer(&self->map, &self->coder);
    take_shape(self);
    memset(self->samples, 0, sizeof self->samples);
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    avtp *self = output->state;
    if (!self->started || cycle->start.n > self->next.n + self->filled) {
        /* Packets start on whole multiples of their length, so that players in step agree on them.
         */
        int64_t next = cycle->start.n + sl_mod(-cycle->start.n, self->frames);
        sl_talker_skip(output, self->started ? (next - self->next.n) / self->frames : 0);
        self->started = true;
        self->next.n = next;
        self->filled = 0;
    }
    follow_show(output, cycle);
    if (self->map.count)
        sl_mixer_run(&self->mixer, output, cycle);
    for (int64_t run = self->next.n + self->filled; run < cycle->end.n; run++) {
        if (self->map.count)
            sl_channel_map_apply(&self->map, &self->mixer, (size_t)(run - cycle->start.n),
                                 self->samples + (size_t)self->filled * self->map.count);
        if (++self->filled < self->frames)
            continue;
        if (self->shape.frames)
            send_packet(output);
        self->next.n += self->frames;
        self->filled = 0;
    }
}

static void close_avtp(sl_output *output)
{
    avtp *self = output->state;
    sl_talker_close(output);
    sl_mixer_free(&self->mixer);
}

const sl_driver sl_avtp_driver = {
    .name = "avtp",
    .summary = "sound and the sync signal as an AVTP (IEEE 1722) stream",
    .example = "avtp:iface=eth2,format=aaf",
    .kinds = SL_KIND_BIT(SL_KIND_AUDIO),
    .always = true,
    .medium = SL_MEDIUM_ETHERNET,
    .options = options,
    .state_size = sizeof(avtp),
    .open = open_avtp,
    .wait = sl_talker_wait,
    .prepare = prepare,
    .process = process,
    .poll = sl_talker_poll,
    .close = close_avtp,
};
