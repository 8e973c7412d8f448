#include "tools/card/playback.h"

#include <math.h>
#include <string.h>

#include "system/thread.h"

enum { SETTLE_MS = 3 }; /* dark after a gap, while mirrors travel */

/* PortAudio's own times stay 0 on some systems, so only their difference is used, if it is sane. */
static void report(card_playback *self, int64_t frames, const PaStreamCallbackTimeInfo *times,
                   PaStreamCallbackFlags flags)
{
    sl_card_share *share = self->share;
    int rate = share->request.rate;
    double seconds = times->outputBufferDacTime - times->currentTime;
    sl_nanos delay = seconds > 0 && seconds < 4 ? SL_NANOS(llrint(seconds * SL_SECOND))
                                                : sl_nanos_of(share->answer.latency, rate);
    self->broken |= (flags & paOutputUnderflow) != 0;
    sl_card_report report = {share->frame, {sl_monotonic_now().ns + delay.ns}, self->broken};
    if (!(flags & paPrimingOutput) && sl_card_timing_report(&share->timing, report))
        self->broken = false;
    share->reach = sl_samples_of(delay, rate).n + frames;
}

static void fill(card_playback *self, int32_t *out, int64_t run, int64_t frames)
{
    sl_card_share *share = self->share;
    const sl_card_request *request = &share->request;
    int64_t written = share->written;
    int64_t from = sl_max(run, sl_max(share->valid_from, written - request->capacity / 2));
    int64_t to = sl_min(run + frames, written);
    bool lit = share->lit;
    bool plays[] = {[SL_CARD_SOUND] = !share->all_stop && !share->quiet,
                    [SL_CARD_SIGNAL] = !share->quiet,
                    [SL_CARD_LIGHT] = false};
    if (from != self->expected)
        self->dark_until = from + SETTLE_MS * request->rate / 1000;
    for (int64_t at = from; at < to; at++) {
        const int32_t *frame =
            share->samples + (size_t)sl_mod(at, request->capacity) * request->channels;
        plays[SL_CARD_LIGHT] = lit && at >= self->dark_until;
        for (size_t channel = 0; channel < request->channels; channel++)
            if (plays[request->roles[channel]])
                out[(size_t)(at - run) * self->channels + channel] = frame[channel] * 256;
    }
    self->expected = to;
    bool starved = to < run + frames && written != -SL_NEVER && !share->ended;
    share->underruns += starved && !self->starved;
    self->starved = starved;
}

int card_playback_run(const void *input, void *output, unsigned long frameCount,
                      const PaStreamCallbackTimeInfo *timeInfo, PaStreamCallbackFlags statusFlags,
                      void *userData)
{
    card_playback *self = userData;
    sl_card_share *share = self->share;
    int64_t frames = (int64_t)frameCount;
    bool ran_out = statusFlags & paOutputUnderflow;
    report(self, frames, timeInfo, statusFlags);
    memset(output, 0, frameCount * self->channels * sizeof(int32_t));
    int64_t offset = share->timing.offset;
    if (ran_out)
        self->expected = -SL_NEVER;
    if (offset != SL_CARD_UNPLACED)
        fill(self, output, share->frame + offset, frames);
    share->underruns += ran_out && share->written != -SL_NEVER;
    share->frame += frames;
    return paContinue;
}
