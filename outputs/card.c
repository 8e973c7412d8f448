#include "outputs/card.h"

#include <math.h>
#include <portaudio.h>
#include <stdlib.h>
#include <time.h>

#include "base/text.h"
#include "outputs/card_list.h"
#include "outputs/card_timing.h"

enum {
    REPORTS = 4096,
    MARGIN_MS = 40,    /* written ahead of what the card takes, to ride out a stall */
    SETTLE_MS = 3,     /* dark after a gap, while mirrors travel */
    SILENT_CALLS = 40, /* of service() with no callback, after which the card counts as lost */
    RETRY_CALLS = 20,
};

struct sl_card {
    sl_output *output;
    sl_card_options options;
    size_t channels, first_gated;
    bool begun;
    PaStream *stream;
    double stated_latency;
    sl_card_timing timing;

    int32_t *samples;
    int64_t capacity; /* in frames; a running sample's place is its remainder */
    _Atomic int64_t valid_from, written;
    atomic_bool ended;

    /* The callback's own. */
    _Atomic int64_t frame;
    int64_t expected, dark_until;
    bool broken, starved;

    /* For service(). */
    int64_t frame_seen;
    int calls_waited;
};

const sl_option sl_card_option_table[] = {
    {"device", "NAME",
     "the sound card, or a part of its name; sound may leave it out, for the default card", NULL,
     SL_OPTION_TEXT, .offset = offsetof(sl_card_options, device)},
    {"buffer", "TIME", "how much the card holds; more rides out a busy machine", "60ms",
     SL_OPTION_TIME, offsetof(sl_card_options, buffer), .low = 0.002, .high = 1},
    {0},
};

/* PortAudio's own times stay 0 on some systems, so only their difference is used, if it is sane. */
static void report(sl_card *card, const PaStreamCallbackTimeInfo *times,
                   PaStreamCallbackFlags flags)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    double delay = times->outputBufferDacTime - times->currentTime;
    if (!(delay > 0 && delay < 4))
        delay = card->stated_latency;
    card->broken |= (flags & paOutputUnderflow) != 0;
    sl_card_report report = {card->frame,
                             {now.tv_sec * SL_SECOND + now.tv_nsec + llrint(delay * SL_SECOND)},
                             card->broken};
    if (!(flags & paPrimingOutput) && sl_ring_push(&card->timing.reports, &report))
        card->broken = false;
}

static void fill(sl_card *card, int32_t *out, int64_t run, int64_t frames)
{
    sl_output *output = card->output;
    int64_t written = card->written;
    int64_t from = sl_max(run, sl_max(card->valid_from, written - card->capacity / 2));
    int64_t to = sl_min(run + frames, written);
    bool lit = output->host->lit(output);
    if (from != card->expected)
        card->dark_until = from + sl_output_millis(output, SETTLE_MS).n;
    for (int64_t at = from; at < to; at++) {
        const int32_t *frame = card->samples + (size_t)sl_mod(at, card->capacity) * card->channels;
        size_t channels = lit && at >= card->dark_until ? card->channels : card->first_gated;
        for (size_t channel = 0; channel < channels; channel++)
            out[(size_t)(at - run) * card->channels + channel] = frame[channel] * 256;
    }
    card->expected = to;
    bool starved = to < run + frames && written != -SL_NEVER && !card->ended;
    output->underruns += starved && !card->starved;
    card->starved = starved;
}

static int play(const void *input, void *out, unsigned long frames,
                const PaStreamCallbackTimeInfo *times, PaStreamCallbackFlags flags, void *context)
{
    sl_card *card = context;
    report(card, times, flags);
    memset(out, 0, frames * card->channels * sizeof(int32_t));
    int64_t offset = card->timing.offset;
    if (flags & paOutputUnderflow)
        card->expected = -SL_NEVER;
    if (offset != SL_CARD_UNPLACED)
        fill(card, out, card->frame + offset, (int64_t)frames);
    card->output->underruns += (flags & paOutputUnderflow) && card->written != -SL_NEVER;
    card->frame += (int64_t)frames;
    return paContinue;
}

static void stop(sl_card *card)
{
    if (card->stream)
        Pa_CloseStream(card->stream);
    if (card->begun)
        sl_cards_end();
    card->stream = NULL;
    card->begun = false;
}

static bool start(sl_card *card, sl_error *err)
{
    int rate = card->output->rate;
    sl_card_info info;
    card->begun = sl_cards_begin(err);
    if (!card->begun || !sl_card_find(SL_CARD_PLAYS, card->options.device, &info, err))
        return false;
    if ((size_t)info.channels < card->channels)
        return sl_fail(err, "'%s' has %d channels, and %zu are needed", info.name, info.channels,
                       card->channels);
    if (!card->output->plan.claim[0])
        sl_format(card->output->plan.claim, sizeof card->output->plan.claim, "the sound card '%s'",
                  info.name);
    PaStreamParameters wanted = {.device = info.index,
                                 .channelCount = (int)card->channels,
                                 .sampleFormat = paInt32,
                                 .suggestedLatency = (double)card->options.buffer.n / rate};
    PaError fault = Pa_OpenStream(&card->stream, NULL, &wanted, rate, paFramesPerBufferUnspecified,
                                  paDitherOff | paClipOff, play, card);
    if (fault == paNoError) {
        card->stated_latency = Pa_GetStreamInfo(card->stream)->outputLatency;
        card->broken = true;
        card->timing.offset = SL_CARD_UNPLACED;
        fault = Pa_StartStream(card->stream);
    } else {
        card->stream = NULL;
    }
    return fault == paNoError || sl_fail(err, "'%s' cannot play %zu channels at %d Hz: %s",
                                         info.name, card->channels, rate, Pa_GetErrorText(fault));
}

sl_card *sl_card_open(sl_output *output, const sl_card_options *options, size_t channels,
                      size_t first_gated, sl_error *err)
{
    sl_card *card = sl_alloc(1, sizeof *card, err);
    if (!card)
        return NULL;
    card->output = output;
    card->options = *options;
    card->channels = channels;
    card->first_gated = first_gated;
    card->valid_from = card->written = -SL_NEVER;
    card->capacity = output->rate + 6 * options->buffer.n;
    card->samples = sl_alloc_resident((size_t)card->capacity * channels, sizeof(int32_t), err);
    if (!card->samples ||
        !sl_ring_init(&card->timing.reports, REPORTS, sizeof(sl_card_report), err) ||
        !start(card, err)) {
        sl_card_close(card);
        return NULL;
    }
    /* A card reads a period beyond the latency that it states. */
    int64_t held = sl_max(llrint(card->stated_latency * output->rate), options->buffer.n);
    output->plan.lookahead.n +=
        sl_min(held * 3 / 2 + sl_output_millis(output, MARGIN_MS).n, card->capacity / 3);
    output->plan.card = &card->timing;
    return card;
}

void sl_card_write(sl_card *card, sl_samples start, const int32_t *samples, size_t frames)
{
    if (start.n != card->written)
        card->valid_from = start.n;
    for (size_t i = 0; i < frames; i++)
        memcpy(card->samples +
                   (size_t)sl_mod(start.n + (int64_t)i, card->capacity) * card->channels,
               samples + i * card->channels, card->channels * sizeof *samples);
    card->written = start.n + (int64_t)frames;
}

void sl_card_end(sl_card *card)
{
    card->ended = true;
}

void sl_card_service(sl_card *card)
{
    sl_output *output = card->output;
    if (card->stream && card->frame != card->frame_seen) {
        card->frame_seen = card->frame;
        card->calls_waited = 0;
        output->host->health(output, NULL);
        return;
    }
    bool running = card->stream && Pa_IsStreamActive(card->stream) == 1;
    if (++card->calls_waited < (running ? SILENT_CALLS : RETRY_CALLS))
        return;
    output->host->health(output, "the sound card has stopped");
    sl_error ignored;
    stop(card);
    if (!start(card, &ignored))
        stop(card);
    card->calls_waited = 0;
}

void sl_card_close(sl_card *card)
{
    if (!card)
        return;
    stop(card);
    sl_ring_free(&card->timing.reports);
    free(card->samples);
    free(card);
}
