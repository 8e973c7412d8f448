/* Sound as 24-bit WAV, or RF64 where that is too large: the tracks' channels side by side. */
#include <sndfile.h>
#include <stdlib.h>

#include "base/text.h"
#include "engine/export/exporter.h"
#include "formats/show/payload.h"

enum { HEADER_ROOM = 4096 };

typedef struct {
    SNDFILE *sound;
    int64_t channels;
    int32_t *samples;
} wav;

static int64_t channels_before(const sl_exporting *job, size_t lane)
{
    int64_t channels = 0;
    for (size_t i = 0; i < lane; i++)
        channels += job->selection->tracks[i].track->channels;
    return channels;
}

static bool open_wav(sl_exporting *job, sl_error *err)
{
    wav *self = job->state;
    self->channels = channels_before(job, job->selection->count);
    bool large = (job->to.n - job->from.n) * 3 * self->channels > UINT32_MAX - HEADER_ROOM;
    SF_INFO info = {.samplerate = job->rate,
                    (int)self->channels,
                    (large ? SF_FORMAT_RF64 : SF_FORMAT_WAV) | SF_FORMAT_PCM_24};
    sl_format(job->mapping, sizeof job->mapping, "%d channel%s at %d Hz", info.channels,
              sl_plural(info.channels), job->rate);
    self->sound = sf_open_fd(fileno(job->file.stream), SFM_WRITE, &info, SF_FALSE);
    return (self->sound || sl_fail(err, "%s: %s", job->file.path, sf_strerror(NULL))) &&
           (self->samples =
                sl_alloc((size_t)self->channels * SL_LONGEST_CYCLE, sizeof(int32_t), err));
}

static bool process(sl_exporting *job, const sl_cycle *cycle, sl_error *err)
{
    wav *self = job->state;
    int64_t frames = cycle->end.n - cycle->start.n;
    memset(self->samples, 0, (size_t)(frames * self->channels) * sizeof(int32_t));
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);) {
        int64_t from = sl_max(due.at.n, cycle->start.n);
        int64_t first = channels_before(job, (size_t)due.lane);
        sl_cursor in = sl_cursor_over(due.event->data, due.event->size);
        sl_take(&in, (uint64_t)((from - due.at.n) * 3 * due.track->channels));
        for (int64_t frame = from - cycle->start.n; frame < frames && in.left; frame++)
            for (int64_t channel = 0; channel < due.track->channels; channel++)
                self->samples[frame * self->channels + first + channel] = sl_pcm_read(&in) * 256;
    }
    return sf_writef_int(self->sound, self->samples, frames) == frames ||
           sl_fail(err, "%s: cannot write: %s", job->file.path, sf_strerror(self->sound));
}

static bool finish(sl_exporting *job, sl_error *err)
{
    wav *self = job->state;
    int fault = sf_close(self->sound);
    self->sound = NULL;
    return !fault || sl_fail(err, "%s: cannot write: %s", job->file.path, sf_error_number(fault));
}

static void close_wav(sl_exporting *job)
{
    wav *self = job->state;
    if (self->sound)
        sf_close(self->sound);
    free(self->samples);
}

const sl_exporter sl_wav_exporter = {".wav",      SL_WRITES_WAV, SL_KIND_BIT(SL_KIND_AUDIO),
                                     sizeof(wav), open_wav,      process,
                                     finish,      close_wav};
