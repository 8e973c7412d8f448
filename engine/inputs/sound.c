#include "engine/inputs/sound.h"

#include <stdlib.h>

#include "base/ring.h"
#include "system/card_stream.h"
#include "system/thread.h"

#define SETTLING (5 * SL_SECOND)
#define SILENCE (2 * SL_SECOND)

enum { BLOCK_FRAMES = 1024, HELD_SECONDS = 8, FULL_SCALE = 0x800000 };

typedef struct {
    int64_t frame;
    int32_t samples[];
} block;

struct sl_sound_input {
    const sl_input *input;
    const sl_input_sink *sink;
    int rate;
    size_t channels;
    sl_card_id id;
    sl_card_stream stream;

    sl_card_timing timing;
    sl_card_dll clock;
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
static void report(sl_sound_input *sound, unsigned long frames)
{
    sl_card_report report = {sound->frame + (int64_t)frames, sl_monotonic_now(), sound->broken};
    sound->broken &= !sl_card_timing_report(&sound->timing, report);
}

static int capture(const void *in, void *out, unsigned long frames,
                   const PaStreamCallbackTimeInfo *times, PaStreamCallbackFlags flags,
                   void *context)
{
    sl_sound_input *sound = context;
    const int32_t *samples = in;
    sound->broken |= (flags & paInputOverflow) != 0;
    sound->gaps += (flags & paInputOverflow) && sound->timing.offset != SL_CARD_UNPLACED;
    report(sound, frames);
    for (size_t i = 0; i < frames; i++) {
        size_t place = (size_t)(sound->frame++ % BLOCK_FRAMES);
        memcpy(sound->filling->samples + place * sound->channels, samples + i * sound->channels,
               sound->channels * sizeof *samples);
        sound->filling->frame = sound->frame - BLOCK_FRAMES;
        if (place == BLOCK_FRAMES - 1)
            sl_ring_push(&sound->blocks, sound->filling);
    }
    return paContinue;
}

static bool allocate(sl_sound_input *sound, sl_error *err)
{
    size_t size = sizeof(block) + BLOCK_FRAMES * sound->channels * sizeof(int32_t);
    return (sound->filling = sl_alloc_resident(1, size, err)) &&
           (sound->taken = sl_alloc(1, size, err)) &&
           sl_ring_init(&sound->blocks, (size_t)(HELD_SECONDS * sound->rate / BLOCK_FRAMES), size,
                        err);
}

static bool start(sl_sound_input *sound, sl_error *err)
{
    const sl_card_info *info = &sound->stream.info;
    if (!sl_card_stream_find(&sound->stream, err))
        return false;
    if (!sound->channels) {
        /* A sound server offers any number of channels, and mixes to make them. */
        int64_t usual = sound->input->searched && strstr(info->name, "hw:") ? SL_MOST_CHANNELS : 2;
        sound->channels = (size_t)(sound->input->channels ? sound->input->channels
                                                          : sl_min(info->channels, usual));
        if (!allocate(sound, err))
            return false;
    }
    if (!sl_card_stream_open(&sound->stream, sound->channels, err))
        return false;
    if (!sl_card_may_follow(&sound->id, sound->input->device, &sound->stream.found))
        return sl_fail(err, "another sound card is in its place");
    sound->id = sound->stream.found;
    sound->frame -= sound->frame % BLOCK_FRAMES;
    sound->broken = true;
    sound->timing.offset = SL_CARD_UNPLACED;
    return sl_card_stream_start(&sound->stream, err);
}

static bool wait_for_clock(sl_sound_input *sound, sl_error *err)
{
    for (int64_t limit = sl_monotonic_now().ns + SETTLING; !sl_card_dll_lock(&sound->clock);) {
        sound->last_sign = sl_monotonic_now();
        if (sound->last_sign.ns > limit)
            return sl_fail(err, "the sound card gives no samples");
        sl_sleep_until(SL_NANOS(sound->last_sign.ns + 20 * SL_MILLISECOND));
    }
    return true;
}

sl_sound_input *sl_sound_input_open(const sl_input *input, const sl_input_sink *sink, bool master,
                                    sl_error *err)
{
    sl_sound_input *sound = sl_alloc(1, sizeof *sound, err);
    if (!sound)
        return NULL;
    sound->input = input;
    sound->sink = sink;
    sound->rate = sink->rate;
    sound->next.n = -SL_NEVER;
    sound->clock = (sl_card_dll){&sound->timing, sound->rate,
                                 sl_nanos_of(input->latency, sound->rate), .master = master};
    sound->stream.config = (sl_card_stream_config){.use = SL_CARD_RECORDS,
                                                   .device = input->device,
                                                   .own = &sound->id,
                                                   .rate = sound->rate,
                                                   .latency = (double)input->buffer.n / sound->rate,
                                                   .callback = capture,
                                                   .context = sound};
    if (start(sound, err) && wait_for_clock(sound, err))
        return sound;
    sl_error_prefix(err, "%s", input->kind->name);
    sl_sound_input_close(sound);
    return NULL;
}

void sl_sound_input_close(sl_sound_input *sound)
{
    if (!sound)
        return;
    sl_card_stream_close(&sound->stream);
    sl_ring_free(&sound->blocks);
    sl_buffer_free(&sound->payload);
    free(sound->filling);
    free(sound->taken);
    free(sound);
}

static void pass_on(sl_sound_input *sound, int64_t start)
{
    sl_samples from = {sl_max(start, sound->next.n)};
    sound->gaps += sound->next.n != -SL_NEVER && start != sound->next.n &&
                   start + BLOCK_FRAMES > sound->next.n;
    if (from.n >= start + BLOCK_FRAMES)
        return;
    sound->next.n = start + BLOCK_FRAMES;
    int64_t peak = sound->peak - sound->peak / 16;
    sl_buffer_clear(&sound->payload);
    for (size_t i = (size_t)(from.n - start) * sound->channels; i < BLOCK_FRAMES * sound->channels;
         i++) {
        int32_t sample = sound->taken->samples[i] >> 8;
        peak = sl_max(peak, abs(sample));
        sl_pcm_write(&sound->payload, sample);
    }
    sound->peak = peak;
    sl_nanos time = sl_nanos_of(from, sound->rate);
    sound->sink->on_event(sound->sink->context,
                          &(sl_input_event){sound->input->track,
                                            SL_KIND_AUDIO,
                                            time,
                                            {sl_nanos_of(sound->next, sound->rate).ns - time.ns},
                                            .payload = sl_buffer_cursor(&sound->payload),
                                            (int64_t)sound->channels,
                                            sound->rate},
                          sound->input->name);
}

static void revive(sl_sound_input *sound)
{
    sl_error ignored;
    if (!sound->stopped)
        sl_warn(sound->sink->log, "%s: the sound card has stopped; it is silent until it is back",
                sound->input->name);
    sound->stopped = true;
    sl_card_stream_close(&sound->stream);
    while (sl_ring_pop(&sound->blocks, sound->taken)) {
    }
    if (!start(sound, &ignored))
        sl_card_stream_close(&sound->stream);
    sound->last_sign = sl_monotonic_now();
}

sl_nanos sl_sound_input_poll(sl_sound_input *sound, sl_clock_map *map, sl_nanos monotonic)
{
    sl_card_dll_update(&sound->clock, map, monotonic);
    sound->last_sign.ns = sl_max(sound->last_sign.ns, sound->clock.last_heard.ns);
    int64_t offset = sound->timing.offset;
    while (offset != SL_CARD_UNPLACED && sl_ring_pop(&sound->blocks, sound->taken)) {
        pass_on(sound, sound->taken->frame + offset);
        if (sound->stopped)
            sl_note(sound->sink->log, "%s: the sound card is working again", sound->input->name);
        sound->stopped = false;
    }
    if (monotonic.ns - sound->last_sign.ns > SILENCE)
        revive(sound);
    return sound->next.n == -SL_NEVER ? SL_NANOS(-SL_NEVER) : sl_nanos_of(sound->next, sound->rate);
}

sl_sound_report sl_sound_input_report(const sl_sound_input *sound)
{
    return (sl_sound_report){(int64_t)sound->channels, sound->gaps,
                             (double)sound->peak / (double)FULL_SCALE, sound->stopped};
}
