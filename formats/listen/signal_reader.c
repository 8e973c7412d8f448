#include "formats/listen/signal_reader.h"

#include <math.h>
#include <stdlib.h>

#include "base/text.h"
#include "formats/listen/ltc_reader.h"
#include "formats/listen/sync_doctor.h"
#include "formats/options/option.h"
#include "formats/wire/sync_decoder.h"

enum { MOST_STREAMS = 8, KEPT = 48000 };

typedef struct {
    sl_sync_decoder decoder;
    int32_t *kept; /* its latest samples that were not all silence, as a ring; NULL before any */
    size_t kept_count, silent_for;
} channel;

typedef struct {
    char name[SL_NAME_SIZE];
    int64_t channel_count;
    channel channels[SL_MOST_CHANNELS];
} stream;

struct sl_signal_reader {
    sl_signal_reading setup;
    stream streams[MOST_STREAMS];
    size_t stream_count;
    const channel *chosen;
    sl_nanos chosen_at;
    sl_signal_stats stats;
    sl_ltc_reader *ltc;
    int rate; /* of the timecode's stream */
};

sl_timecode_rate sl_sync_frame_rate(const sl_sync_frame *frame)
{
    if (frame->drop)
        return sl_timecode_rate_for((sl_ratio){30000, 1001});
    int64_t tenths = 10 * SL_SECOND / sl_max(frame->length.ns, 1);
    int64_t count = tenths < 245 ? 24 : 25;
    return sl_timecode_rate_for((sl_ratio){tenths < 275 ? count : 30, 1});
}

bool sl_timecode_check_choice(const char *rate, const char *offset, int *choice, sl_error *err)
{
    return (sl_parse_choice(rate, SL_TIMECODE_RATES, choice, err) || sl_fail_at(err, "`ltc`")) &&
           (sl_timecode_parse(offset,
                              sl_timecode_rate_at(*choice ? *choice : SL_TIMECODE_CHOICES - 1),
                              &(int64_t){0}, err) ||
            sl_fail_at(err, "`offset`"));
}

sl_signal_reader *sl_signal_reader_open(const sl_signal_reading *setup, sl_error *err)
{
    sl_signal_reader *reader = sl_alloc(1, sizeof *reader, err);
    if (reader)
        reader->setup = *setup;
    return reader;
}

void sl_signal_reader_close(sl_signal_reader *reader)
{
    if (!reader)
        return;
    for (size_t i = 0; i < reader->stream_count * SL_MOST_CHANNELS; i++)
        free(reader->streams[i / SL_MOST_CHANNELS].channels[i % SL_MOST_CHANNELS].kept);
    sl_ltc_reader_close(reader->ltc);
    free(reader);
}

static void keep(channel *own, int32_t sample)
{
    own->silent_for = sample ? 0 : own->silent_for + 1;
    if (sample && !own->kept)
        own->kept = calloc(KEPT, sizeof *own->kept);
    if (own->kept && own->silent_for < KEPT / 4)
        own->kept[own->kept_count++ % KEPT] = sample;
}

/* Of several signals, the first is kept to for as long as it is valid. */
static void take_packet(sl_signal_reader *reader, const channel *own, int64_t number,
                        const sl_sync_frame *frame)
{
    if (reader->chosen && reader->chosen != own &&
        frame->time.ns - reader->chosen_at.ns < SL_SIGNAL_LIFE)
        return;
    reader->chosen = own;
    reader->chosen_at = frame->time;
    reader->stats.channel = number;
    reader->stats.valid++;
    reader->setup.heard(reader->setup.context, frame);
}

static void take_sync(sl_signal_reader *reader, stream *from, const sl_input_event *sound)
{
    int64_t run = sl_samples_of(sound->time, sound->rate).n;
    sl_sync_frame frame = {0};
    for (sl_cursor in = sound->payload; in.left; run++) {
        for (int64_t number = 1; number <= sound->channels; number++) {
            channel *own = &from->channels[number - 1];
            int32_t sample = sl_pcm_read(&in);
            if (reader->setup.channel && number != reader->setup.channel)
                continue;
            keep(own, sample);
            int64_t length = sl_sync_decode(&own->decoder, sample, &frame.packet);
            if (!length)
                continue;
            frame.time = sl_nanos_of(SL_SAMPLES(run + 1 - length), sound->rate);
            take_packet(reader, own, number, &frame);
        }
    }
}

/* The other channels are kept too, so that a diagnosis can say which of them has timecode. */
static void take_timecode(sl_signal_reader *reader, stream *from, const sl_input_event *sound)
{
    int64_t wanted = sl_max(reader->setup.channel, 1);
    if (from != reader->streams ||
        (!reader->ltc && !(reader->ltc = sl_ltc_reader_open(sound->rate))))
        return;
    reader->rate = sound->rate;
    sl_samples run = sl_samples_of(sound->time, sound->rate);
    for (sl_cursor in = sound->payload; in.left; run.n++) {
        for (int64_t number = 1; number <= sound->channels; number++) {
            channel *own = &from->channels[number - 1];
            int32_t sample = sl_pcm_read(&in);
            sl_ltc_frame read;
            keep(own, sample);
            if (number == wanted && sl_ltc_reader_take(reader->ltc, run, sample, &read))
                take_packet(reader, own, number,
                            &(sl_sync_frame){sl_nanos_of(read.start, sound->rate),
                                             .label = read.label, read.drop,
                                             sl_nanos_of(read.length, sound->rate)});
        }
    }
}

void sl_signal_reader_take(sl_signal_reader *reader, const sl_input_event *sound)
{
    stream *from = reader->streams;
    while (from < reader->streams + reader->stream_count && strcmp(from->name, sound->stream) != 0)
        from++;
    if (sound->kind != SL_KIND_AUDIO || from == reader->streams + MOST_STREAMS)
        return;
    reader->stream_count += from == reader->streams + reader->stream_count;
    sl_format(from->name, sizeof from->name, "%s", sound->stream);
    from->channel_count = sound->channels;
    (reader->setup.timecode ? take_timecode : take_sync)(reader, from, sound);
}

sl_signal_stats sl_signal_reader_stats(const sl_signal_reader *reader)
{
    sl_signal_stats stats = reader->stats;
    stats.invalid = reader->chosen ? reader->chosen->decoder.invalid : 0;
    return stats;
}

static bool diagnose(const channel *own, char *text, size_t size)
{
    size_t count = sl_min_size(own->kept_count, KEPT);
    int32_t *samples = calloc(KEPT, sizeof *samples);
    for (size_t i = 0; samples && i < count; i++)
        samples[i] = own->kept[(own->kept_count - count + i) % KEPT];
    bool found = samples && sl_sync_diagnose(samples, count, text, size);
    free(samples);
    return found;
}

static bool is_sounding(const sl_signal_reader *reader, const channel *own)
{
    return own->kept && !(reader->chosen && own->silent_for > KEPT / 2);
}

/* One frame could be chance. */
static bool has_timecode(const channel *own, int rate)
{
    sl_ltc_reader *ltc = sl_ltc_reader_open(rate);
    int frames = 0;
    for (size_t i = own->kept_count - sl_min_size(own->kept_count, KEPT);
         ltc && i < own->kept_count; i++)
        frames += sl_ltc_reader_take(ltc, SL_SAMPLES((int64_t)i), own->kept[i % KEPT],
                                     &(sl_ltc_frame){0});
    sl_ltc_reader_close(ltc);
    return frames > 2;
}

static double peak_dbfs(const channel *own)
{
    int32_t peak = 1;
    for (size_t i = 0; i < KEPT; i++)
        peak = abs(own->kept[i]) > peak ? abs(own->kept[i]) : peak;
    return 20 * log10(peak / 8388608.0);
}

static void diagnose_timecode(const sl_signal_reader *reader, char *text, size_t size)
{
    const stream *from = reader->streams;
    int number = (int)sl_max(reader->setup.channel, 1);
    const channel *own = &from->channels[number - 1];
    if (is_sounding(reader, own))
        sl_format(text, size,
                  "channel %d has sound that peaks at %.0f dBFS, but it is not timecode", number,
                  peak_dbfs(own));
    else if (from->channel_count > 1)
        sl_format(text, size, "channel %d is silent", number);
    else
        sl_format(text, size, "the input is silent");
    for (int other = 1; other <= from->channel_count; other++) {
        own = &from->channels[other - 1];
        if (other != number && is_sounding(reader, own) && has_timecode(own, reader->rate)) {
            sl_append(text, size, "; channel %d has timecode, so add `channel` %d", other, other);
            return;
        }
    }
    if (from->channel_count > 1)
        sl_append(text, size, "; none of the input's other channels has timecode");
}

void sl_signal_reader_diagnose(const sl_signal_reader *reader, char *text, size_t size)
{
    bool has_sound = false;
    int64_t most = 0;
    if (reader->setup.timecode &&
        reader->streams->channel_count >= sl_max(reader->setup.channel, 1)) {
        diagnose_timecode(reader, text, size);
        return;
    }
    for (const stream *from = reader->streams; from < reader->streams + reader->stream_count;
         from++) {
        most = sl_max(most, from->channel_count);
        for (int64_t i = 0; i < from->channel_count; i++) {
            const channel *own = &from->channels[i];
            char finding[256];
            if (!is_sounding(reader, own))
                continue;
            has_sound = true;
            if (reader->setup.timecode || !diagnose(own, finding, sizeof finding))
                continue;
            sl_format(text, size, "channel %d has a sync signal, but %s", (int)i + 1, finding);
            return;
        }
    }
    if (most == 0)
        sl_format(text, size, "no sound comes");
    else if (reader->setup.channel > most)
        sl_format(text, size, "the input has only %d channel%s", (int)most, sl_plural(most));
    else if (!has_sound && most > 1 && reader->setup.channel)
        sl_format(text, size, "channel %d is silent; `channel` names another",
                  (int)reader->setup.channel);
    else if (!has_sound)
        sl_format(text, size, "the input is silent");
    else
        sl_format(text, size, "there is sound, but it is not an ST 430-14 sync signal");
}
