/* The AVTP (IEEE 1722) output: one stream of sound and the sync signal, or of their media clock. */
#include "base/numbers.h"
#include "base/text.h"
#include "outputs/audio/mixer.h"
#include "outputs/avb/talker.h"

enum { MOST_FRAMES = 24, MOST_MAPPED = SL_MOST_CHANNELS + 1, MILAN_CHANNELS = 8 };
enum { CRF_RATE = 48000, CRF_INTERVAL = 96 }; /* Milan's, at either rate of sound */
enum { SILENT = 0, SYNC = -1, LTC = -2 };

typedef struct {
    int sources[MOST_MAPPED]; /* programme channels from 1, SILENT, SYNC or LTC */
    size_t count;
} channel_map;

typedef struct {
    sl_talker talker;
    int format;
    bool sync;
    channel_map map;
    sl_timecoder coder;
    sl_mixer mixer;
    sl_avtp_packet shape;
    int64_t frames; /* of the show, in a packet */
    int64_t filled;
    sl_samples next; /* where the packet in hand starts */
    bool started;
    int32_t samples[MOST_FRAMES * MOST_MAPPED];
} avtp;

static bool parse_map(const char *text, void *value, sl_error *err)
{
    channel_map *map = value;
    for (const char *at = text; *at; at += *at != '\0') {
        char word[32];
        size_t length = strcspn(at, "+,");
        sl_format(word, sizeof word, "%.*s", (int)length, at);
        at += length;
        int64_t first = strcmp(sl_trim(word), "ltc") == 0 ? LTC : SYNC;
        int64_t last = first;
        if (first != LTC && strcmp(sl_trim(word), "sync") != 0 &&
            (!sl_parse_range(sl_trim(word), &first, &last, err) || last > SL_MOST_CHANNELS))
            return sl_fail(err,
                           "'%s' is not a channel from 1 to %d, a range such as 3-6, 0 for "
                           "silence, sync or ltc",
                           word, SL_MOST_CHANNELS);
        for (; first <= last; first++) {
            if (map->count == MOST_MAPPED)
                return sl_fail(err, "it takes at most %d channels", MOST_MAPPED);
            map->sources[map->count++] = (int)first;
        }
    }
    return true;
}

static const sl_option options[] = {
    {.type = SL_OPTION_GROUP, .offset = offsetof(avtp, talker), .group = sl_talker_options},
    {"format", "am824|aaf|crf", "IEC 61883-6, Milan's 32-bit AAF, or the media clock alone",
     "am824", SL_OPTION_CHOICE, .offset = offsetof(avtp, format)},
    {"map", "3-6+0+sync", "the stream's channels in order; 0 is silence, and ltc is timecode", NULL,
     SL_OPTION_PARSED, offsetof(avtp, map), .parse = parse_map},
    {"sync", "on|off", "without map=, add the sync signal as the last channel", "on",
     SL_OPTION_BOOL, .offset = offsetof(avtp, sync)},
    {.type = SL_OPTION_GROUP, .offset = offsetof(avtp, coder), .group = sl_timecoder_options},
    {0},
};

/* A Milan listener takes 1, 2, 4, 6 or 8 channels. */
static void map_everything(avtp *self, size_t programme)
{
    channel_map *map = &self->map;
    size_t count = programme + self->sync;
    for (size_t channel = 1; channel <= programme; channel++)
        map->sources[map->count++] = (int)channel;
    if (self->format == SL_AVTP_AAF && count > 2 && count < MILAN_CHANNELS && count % 2)
        map->sources[map->count++] = SILENT;
    if (self->sync)
        map->sources[map->count++] = SYNC;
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

static bool open_avtp(sl_output *output, sl_error *err)
{
    avtp *self = output->state;
    if (self->format == SL_AVTP_CRF)
        return open_clock(output, err);
    size_t programme = sl_programme_channels(output->selection);
    if (self->map.count == 0)
        map_everything(self, programme);
    sl_mixer_config sound = {.channels = programme + 2,
                             .programme = programme,
                             .sync = SL_NO_SYNC,
                             .ltc_channel = programme + 1};
    for (size_t i = 0; i < self->map.count; i++) {
        if (self->map.sources[i] == SYNC)
            sound.sync = (int)programme;
        if (self->map.sources[i] == LTC)
            sound.ltc = &self->coder;
    }
    sl_stream_shape shape = {(int64_t)output->ordinal,
                             .span = sl_avb_class_of(self->talker.class).interval};
    self->frames = sl_samples_of(shape.span, output->rate).n;
    self->shape = (sl_avtp_packet){(sl_avtp_format)self->format, .rate = output->rate,
                                   .frames = self->map.count ? (size_t)self->frames : 0};
    size_t most =
        (sl_talker_room(&self->talker) - sl_avtp_size(&self->shape)) / (4 * (size_t)self->frames);
    if (self->map.count > most)
        return sl_fail(
            err,
            "%zu channels do not fit one stream, which holds %zu at this rate and class; "
            "share them among several outputs with map=",
            self->map.count, most);
    self->shape.channels = self->map.count;
    shape.largest = self->shape;
    /* With packets of 3/4 or 3/2 of the interval, a stamp is never further in than half of it. */
    if (self->format == SL_AVTP_AM824)
        shape.latest_stamp =
            sl_nanos_of(SL_SAMPLES((int64_t)sl_am824_syt_interval(output->rate) / 2), output->rate);
    if (!sl_talker_open(output, &shape, err))
        return false;
    output->caps.idle = self->map.count == 0;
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

static void take_frame(avtp *self, const int32_t *mixed)
{
    int32_t *frame = self->samples + (size_t)self->filled * self->map.count;
    int programme = (int)self->mixer.config.programme;
    for (size_t i = 0; i < self->map.count; i++) {
        int source = self->map.sources[i];
        if (source == SYNC || source == LTC)
            frame[i] = mixed[programme + (source == LTC)];
        else
            frame[i] = source == SILENT || source > programme ? 0 : mixed[source - 1];
    }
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
    if (self->map.count)
        sl_mixer_run(&self->mixer, output, cycle);
    for (int64_t run = self->next.n + self->filled; run < cycle->end.n; run++) {
        if (self->map.count)
            take_frame(self, self->mixer.samples +
                                 (size_t)(run - cycle->start.n) * self->mixer.config.channels);
        if (++self->filled < self->frames)
            continue;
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
    .process = process,
    .poll = sl_talker_poll,
    .close = close_avtp,
};
