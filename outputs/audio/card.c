#include "outputs/audio/card.h"

#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "system/card_stream.h"
#include "system/card_timing.h"

enum {
    REPORTS = 4096,
    MARGIN_MS = 40,    /* written ahead of what the card takes, to ride out a stall */
    SETTLE_MS = 3,     /* dark after a gap, while mirrors travel */
    SILENT_CALLS = 40, /* of poll() with no callback, after which the card counts as lost */
    RETRY_CALLS = 20,
};

struct sl_card {
    sl_output *output;
    size_t channels, first_gated;
    sl_device_claim *claim;
    sl_card_stream stream;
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

    /* For poll(). */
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

static bool start(sl_card *card, sl_error *err)
{
    if (!sl_card_stream_find(&card->stream, err) ||
        !sl_card_stream_open(&card->stream, card->channels, err))
        return false;
    card->stated_latency = Pa_GetStreamInfo(card->stream.stream)->outputLatency;
    card->broken = true;
    card->timing.offset = SL_CARD_UNPLACED;
    return sl_card_stream_start(&card->stream, err);
}

static bool claim(sl_card *card, const sl_card_options *options, sl_error *err)
{
    sl_output *output = card->output;
    bool is_laser = output->caps.projector != NULL;
    card->claim =
        sl_device_claims_take(output->claims, is_laser ? SL_CLAIM_LASER_CARD : SL_CLAIM_SOUND_CARD,
                              options->device ? options->device : "", err);
    if (!card->claim)
        return false;
    card->stream.config =
        (sl_card_stream_config){.use = SL_CARD_PLAYS,
                                .device = options->device,
                                .id = &card->claim->card,
                                .is_laser = is_laser,
                                .claims = output->claims,
                                .rate = output->rate,
                                .latency = (double)options->buffer.n / output->rate,
                                .callback = play,
                                .context = card};
    output->caps.card_id = &card->claim->card;
    return true;
}

sl_card *sl_card_open(sl_output *output, const sl_card_options *options, size_t channels,
                      size_t first_gated, sl_error *err)
{
    sl_card *card = sl_alloc(1, sizeof *card, err);
    if (!card)
        return NULL;
    card->output = output;
    card->channels = channels;
    card->first_gated = first_gated;
    card->valid_from = card->written = -SL_NEVER;
    card->capacity = output->rate + 6 * options->buffer.n;
    card->samples = sl_alloc_resident((size_t)card->capacity * channels, sizeof(int32_t), err);
    if (!card->samples ||
        !sl_ring_init(&card->timing.reports, REPORTS, sizeof(sl_card_report), err) ||
        !claim(card, options, err) || !start(card, err)) {
        sl_card_close(card);
        return NULL;
    }
    /* A card reads a period beyond the latency that it states. */
    int64_t held = sl_max(llrint(card->stated_latency * output->rate), options->buffer.n);
    output->caps.lookahead.n +=
        sl_min(held * 3 / 2 + sl_output_millis(output, MARGIN_MS).n, card->capacity / 3);
    output->caps.card = &card->timing;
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

void sl_card_poll(sl_card *card)
{
    sl_output *output = card->output;
    if (card->stream.stream && card->frame != card->frame_seen) {
        card->frame_seen = card->frame;
        card->calls_waited = 0;
        output->host->health(output, NULL);
        return;
    }
    bool running = card->stream.stream && Pa_IsStreamActive(card->stream.stream) == 1;
    if (++card->calls_waited < (running ? SILENT_CALLS : RETRY_CALLS))
        return;
    sl_card_stream_close(&card->stream);
    if (!start(card, &(sl_error){0}))
        sl_card_stream_close(&card->stream);
    output->host->health(output, card->stream.displaced
                                     ? "the sound card has stopped, and another is in its place; "
                                       "plug it in where it was, or restart showlock"
                                     : "the sound card has stopped");
    card->calls_waited = 0;
}

void sl_card_close(sl_card *card)
{
    if (!card)
        return;
    sl_card_stream_close(&card->stream);
    sl_device_claim_leave(card->claim);
    sl_ring_free(&card->timing.reports);
    free(card->samples);
    free(card);
}
