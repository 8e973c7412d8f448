#include "engine/inputs/sound.h"

#include <portaudio.h>
#include <stdlib.h>

#include "engine/realtime.h"
#include "outputs/card_list.h"

#define SETTLING (5 * SL_SECOND)
#define SILENCE (2 * SL_SECOND)

enum { REPORTS = 4096, BLOCK_FRAMES = 1024, HELD_SECONDS = 8, FULL_SCALE = 0x800000 };

typedef struct {
    int64_t frame;
    int32_t samples[];
} block;

struct sl_sound_input {
    const sl_input *input;
    sl_recording *recording;
    const sl_log *log;
    int rate;
    size_t channels;
    bool begun;
    PaStream *stream;

    sl_card_timing timing;
    sl_card_clock clock;
    sl_ring blocks;

    /* The callback's own. */
    block *filling;
    int64_t frame;
    bool broken;

    block *taken;
    sl_buffer payload;
    sl_samples next;    /* the running sample after the last that was passed on */
    sl_nanos last_sign; /* of life, or of an attempt at it */
    _Atomic int64_t gaps, peak;
    atomic_bool stopped;
};

/* PortAudio's own times can be far too early, and the clock believes the earliest report. What is
 * sure is that the last frame has been heard by now. */
static void report(sl_sound_input *self, unsigned long frames)
{
    sl_card_report report = {self->frame + (int64_t)frames, sl_monotonic_now(), self->broken};
    self->broken &= !sl_ring_push(&self->timing.reports, &report);
}

static int capture(const void *in, void *out, unsigned long frames,
                   const PaStreamCallbackTimeInfo *times, PaStreamCallbackFlags flags,
                   void *context)
{
    sl_sound_input *self = context;
    const int32_t *samples = in;
    self->broken |= (flags & paInputOverflow) != 0;
    self->gaps += (flags & paInputOverflow) && self->timing.offset != SL_CARD_UNPLACED;
    report(self, frames);
    for (size_t i = 0; i < frames; i++) {
        size_t place = (size_t)(self->frame++ % BLOCK_FRAMES);
        memcpy(self->filling->samples + place * self->channels, samples + i * self->channels,
               self->channels * sizeof *samples);
        self->filling->frame = self->frame - BLOCK_FRAMES;
        if (place == BLOCK_FRAMES - 1)
            sl_ring_push(&self->blocks, self->filling);
    }
    return paContinue;
}

static void stop(sl_sound_input *self)
{
    if (self->stream)
        Pa_CloseStream(self->stream);
    if (self->begun)
        sl_cards_end();
    self->stream = NULL;
    self->begun = false;
}

static bool allocate(sl_sound_input *self, sl_error *err)
{
    size_t size = sizeof(block) + BLOCK_FRAMES * self->channels * sizeof(int32_t);
    return (self->filling = sl_alloc_resident(1, size, err)) &&
           (self->taken = sl_alloc(1, size, err)) &&
           sl_ring_init(&self->blocks, (size_t)(HELD_SECONDS * self->rate / BLOCK_FRAMES), size,
                        err) &&
           sl_ring_init(&self->timing.reports, REPORTS, sizeof(sl_card_report), err);
}

static bool start(sl_sound_input *self, sl_error *err)
{
    sl_card_info info;
    self->begun = sl_cards_begin(err);
    if (!self->begun || !sl_card_find(SL_CARD_RECORDS, self->input->device, &info, err))
        return false;
    if (!self->channels) {
        self->channels =
            (size_t)(self->input->channels ? self->input->channels : sl_min(info.channels, 2));
        if (!allocate(self, err))
            return false;
    }
    if ((size_t)info.channels < self->channels)
        return sl_fail(err, "'%s' records %d channels, and %zu are asked for", info.name,
                       info.channels, self->channels);
    PaStreamParameters wanted = {info.index, (int)self->channels, paInt32,
                                 .suggestedLatency = (double)self->input->buffer.n / self->rate};
    PaError fault =
        Pa_OpenStream(&self->stream, &wanted, NULL, self->rate, paFramesPerBufferUnspecified,
                      paDitherOff | paClipOff, capture, self);
    if (fault == paNoError) {

        self->frame -= self->frame % BLOCK_FRAMES;
        self->broken = true;
        self->timing.offset = SL_CARD_UNPLACED;
        fault = Pa_StartStream(self->stream);
    } else {
        self->stream = NULL;
    }
    return fault == paNoError ||
           sl_fail(err, "'%s' cannot record %zu channels at %d Hz: %s", info.name, self->channels,
                   self->rate, Pa_GetErrorText(fault));
}

static bool settle(sl_sound_input *self, sl_error *err)
{
    for (int64_t limit = sl_monotonic_now().ns + SETTLING; !sl_card_clock_settle(&self->clock);) {
        self->last_sign = sl_monotonic_now();
        if (self->last_sign.ns > limit)
            return sl_fail(err, "the sound card gives no samples");
        sl_sleep_until(SL_NANOS(self->last_sign.ns + 20 * SL_MILLISECOND));
    }
    return true;
}

sl_sound_input *sl_sound_input_open(const sl_input *input, sl_recording *recording, bool master,
                                    const sl_log *log, sl_error *err)
{
    sl_sound_input *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->input = input;
    self->recording = recording;
    self->log = log;
    self->rate = recording->manifest.base.rate;
    self->next.n = -SL_NEVER;
    self->clock = (sl_card_clock){&self->timing, self->rate,
                                  sl_nanos_of(input->latency, self->rate), .master = master};
    if (start(self, err) && settle(self, err))
        return self;
    sl_error_prefix(err, "%s", input->kind->name);
    sl_sound_input_close(self);
    return NULL;
}

void sl_sound_input_close(sl_sound_input *self)
{
    if (!self)
        return;
    stop(self);
    sl_ring_free(&self->blocks);
    sl_ring_free(&self->timing.reports);
    sl_buffer_free(&self->payload);
    free(self->filling);
    free(self->taken);
    free(self);
}

static void pass_on(sl_sound_input *self, int64_t start)
{
    sl_samples from = {sl_max(start, self->next.n)};
    self->gaps +=
        self->next.n != -SL_NEVER && start != self->next.n && start + BLOCK_FRAMES > self->next.n;
    if (from.n >= start + BLOCK_FRAMES)
        return;
    self->next.n = start + BLOCK_FRAMES;
    int64_t peak = self->peak - self->peak / 16;
    sl_buffer_clear(&self->payload);
    for (size_t i = (size_t)(from.n - start) * self->channels; i < BLOCK_FRAMES * self->channels;
         i++) {
        int32_t sample = self->taken->samples[i] >> 8;
        peak = sl_max(peak, abs(sample));
        sl_pcm_write(&self->payload, sample);
    }
    self->peak = peak;
    sl_nanos time = sl_nanos_of(from, self->rate);
    sl_recording_add(self->recording,
                     &(sl_happening){self->input->track,
                                     SL_KIND_AUDIO,
                                     time,
                                     {sl_nanos_of(self->next, self->rate).ns - time.ns},
                                     .payload = sl_buffer_cursor(&self->payload)},
                     self->input->name, (int64_t)self->channels);
}

static void revive(sl_sound_input *self)
{
    sl_error ignored;
    if (!self->stopped)
        sl_warn(self->log, "%s: the sound card has stopped; silence is recorded until it is back",
                self->input->name);
    self->stopped = true;
    stop(self);
    while (sl_ring_pop(&self->blocks, self->taken)) {
    }
    if (!start(self, &ignored))
        stop(self);
    self->last_sign = sl_monotonic_now();
}

sl_nanos sl_sound_input_service(sl_sound_input *self, sl_clock_map *map, sl_nanos monotonic)
{
    sl_card_clock_update(&self->clock, map, monotonic);
    self->last_sign.ns = sl_max(self->last_sign.ns, self->clock.last_heard.ns);
    int64_t offset = self->timing.offset;
    while (offset != SL_CARD_UNPLACED && sl_ring_pop(&self->blocks, self->taken)) {
        pass_on(self, self->taken->frame + offset);
        if (self->stopped)
            sl_note(self->log, "%s: the sound card is working again", self->input->name);
        self->stopped = false;
    }
    if (monotonic.ns - self->last_sign.ns > SILENCE)
        revive(self);
    return self->next.n == -SL_NEVER ? SL_NANOS(-SL_NEVER) : sl_nanos_of(self->next, self->rate);
}

sl_sound_report sl_sound_input_report(const sl_sound_input *self)
{
    return (sl_sound_report){(int64_t)self->channels, self->gaps, (double)self->peak / FULL_SCALE,
                             self->stopped};
}
