#include "engine/record/timecode_input.h"

#include <stdlib.h>

#include "base/text.h"

#define QUIET SL_SECOND
#define PATIENCE (5 * SL_SECOND) /* before a person is told that none comes */

struct sl_timecode_input {
    sl_timecode_input_config config;
    int choice; /* among SL_TIMECODE_RATES */
    sl_artnet_input artnet;
    sl_clock_map clock;
    char stream[SL_NAME_SIZE]; /* that has the LTC */
    sl_buffer sound;

    pthread_mutex_t lock; /* for the rest */
    sl_signal_reader *reader;
    int64_t frames, misfits; /* heard in all; and at another rate than the chosen one */
    sl_sync_frame last;
    int64_t frames_past; /* in a row, that lay beyond the start while that was awaited */
};

/* With the lock held. */
static void take_frame(void *context, const sl_sync_frame *frame)
{
    sl_timecode_input *self = context;
    sl_timecode_rate own = sl_sync_frame_rate(frame);
    sl_timecode_rate rate = self->choice ? sl_timecode_rate_at(self->choice) : own;
    int64_t first = 0;
    self->frames++;
    self->last = *frame;
    if (self->config.artnet)
        self->last.time = sl_clock_running(&self->clock, frame->time);
    if (rate.count != own.count || rate.drop != own.drop ||
        !sl_timecode_parse(self->config.offset, rate, &first, &(sl_error){0})) {
        self->misfits++;
        return;
    }
    /* Labels wrap at midnight. Up to an hour before it, or any time before the show's start on the
     * same half of the day, counts as before the show. */
    int64_t day = sl_timecode_frame((sl_timecode){.hours = 24}, rate);
    int64_t before = sl_clamp(first, day / 24, day / 2);
    int64_t number = sl_mod(sl_timecode_frame(frame->label, rate) - first + before, day) - before;
    int64_t start = sl_scale_round(number * rate.rate.den, SL_SECOND, rate.rate.num);
    int64_t length = sl_scale_round(SL_SECOND, rate.rate.den, rate.rate.num);
    const sl_recording *recording = self->config.recording;
    bool is_past = recording->origin == SL_NEVER &&
                   start > sl_nanos_of(recording->placer.map.from, recording->placer.map.rate).ns;
    self->frames_past = is_past ? self->frames_past + 1 : 0;
    sl_recording_mark(self->config.recording, (sl_mark){self->last.time, {start}, {length}});
}

sl_timecode_input *sl_timecode_input_open(const sl_timecode_input_config *config, sl_error *err)
{
    sl_timecode_input *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    pthread_mutex_init(&self->lock, NULL);
    self->config = *config;
    self->config.offset = config->offset ? config->offset : "0";
    sl_signal_reading reading = {true, config->channel, self, take_frame};
    if (!sl_timecode_check_choice(config->rate, self->config.offset, &self->choice, err))
        err->kind = SL_ERROR_USAGE;
    else if (config->artnet
                 ? sl_artnet_input_open(&self->artnet, config->artnet, config->ports, err)
                 : (self->reader = sl_signal_reader_open(&reading, err)) != NULL)
        return self;
    sl_timecode_input_close(self);
    return NULL;
}

void sl_timecode_input_close(sl_timecode_input *input)
{
    if (!input)
        return;
    sl_artnet_input_close(&input->artnet);
    sl_signal_reader_close(input->reader);
    sl_buffer_free(&input->sound);
    pthread_mutex_destroy(&input->lock);
    free(input);
}

void sl_timecode_input_poll(sl_timecode_input *input, const sl_clock_map *clock)
{
    if (!input->config.artnet)
        return;
    pthread_mutex_lock(&input->lock);
    input->clock = *clock;
    sl_artnet_input_poll(&input->artnet,
                         &(sl_signal_reading){.context = input, .heard = take_frame});
    pthread_mutex_unlock(&input->lock);
}

sl_input_event sl_timecode_input_take_sound(sl_timecode_input *input, const sl_input_event *sound)
{
    sl_input_event rest = *sound;
    if (!input->stream[0])
        sl_copy_name(input->stream, sizeof input->stream, sound->stream);
    if (strcmp(input->stream, sound->stream) != 0)
        return rest;
    pthread_mutex_lock(&input->lock);
    sl_signal_reader_take(input->reader, sound);
    pthread_mutex_unlock(&input->lock);
    if (input->config.channel > sound->channels)
        return rest;
    sl_buffer_clear(&input->sound);
    int64_t count = 0;
    for (sl_cursor in = sound->payload; in.left; count++) {
        int32_t sample = sl_pcm_read(&in);
        if (count % sound->channels != input->config.channel - 1)
            sl_pcm_write(&input->sound, sample);
    }
    rest.channels--;
    rest.payload = sl_buffer_cursor(&input->sound);
    return rest;
}

void sl_timecode_input_describe(sl_timecode_input *input, sl_nanos now, sl_input_report *report)
{
    pthread_mutex_lock(&input->lock);
    sl_timecode label = input->last.label;
    sl_timecode_rate rate = sl_sync_frame_rate(&input->last);
    sl_format(report->brief, sizeof report->brief,
              input->frames && now.ns - input->last.time.ns < QUIET ? "%02d:%02d:%02d" : "silent",
              label.hours, label.minutes, label.seconds);
    sl_format(report->heard, sizeof report->heard,
              input->frames ? "%lld frames at %d a second%s" : "nothing", (long long)input->frames,
              rate.count, rate.drop ? ", drop-frame" : "");
    if (input->misfits > rate.count && input->misfits > input->frames / 2)
        sl_format(report->advice, sizeof report->advice,
                  "it has %d frames a second%s, which does not suit `ltc` or `offset`", rate.count,
                  rate.drop ? " and is drop-frame" : "");
    else if (input->frames_past > 2L * rate.count)
        sl_format(report->advice, sizeof report->advice,
                  "it is at %s, past the start; rewind it, or name the show's start with `offset`",
                  report->brief);
    else if (!input->frames && now.ns > PATIENCE && input->reader)
        sl_signal_reader_diagnose(input->reader, report->advice, sizeof report->advice);
    sl_format(report->faults, sizeof report->faults, "%s", report->advice);
    pthread_mutex_unlock(&input->lock);
}
