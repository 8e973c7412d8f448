#include "outputs/audio/resampler.h"

#include <math.h>
#include <soxr.h>
#include <stdlib.h>
#include <string.h>

#include "formats/wire/sync.h"
#include "timeline/cycle.h"

#define MOST_SKEW 2e-3
#define CLOSING_SECONDS 0.5 /* in which an error would be steered away */

enum {
    FULL_SCALE = 1 << 23,
    ROOM = 2 * SL_LONGEST_CYCLE,
    SYNC_RING = 4 * SL_LONGEST_CYCLE,
    TOO_FAR = 96,
    WARM_UPS = 64
};

struct sl_resampler {
    soxr_t soxr;
    size_t channels;
    int sync, rate;
    float *in, *out;
    int32_t *samples;

    int64_t next_in, next_out; /* on the running count, and on the card's */
    double behind;             /* how far before `next_in` the input for `next_out` lies */

    int32_t sync_ring[SYNC_RING]; /* by the card's count */
    int64_t sync_at;              /* where the next sample of the packet under way goes */
    int sync_left;
};

/* Takes `frames` from `in`, and returns how many it leaves in `out`. */
static size_t convert(sl_resampler *self, size_t frames, double step)
{
    size_t made = 0;
    soxr_set_io_ratio(self->soxr, step, 0);
    soxr_process(self->soxr, self->in, frames, NULL, self->out, ROOM, &made);
    self->behind += (double)frames - (double)made * step;
    return made;
}

sl_resampler *sl_resampler_open(size_t channels, int sync, int rate, sl_error *err)
{
    sl_resampler *self = sl_alloc_resident(1, sizeof *self, err);
    if (!self)
        return NULL;
    soxr_error_t fault = NULL;
    soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, SOXR_VR);
    *self = (sl_resampler){
        soxr_create(1 + 2 * MOST_SKEW, 1, (unsigned)channels, &fault, NULL, &quality, NULL),
        channels, sync, rate, .next_in = -SL_NEVER};
    if (!((!fault || sl_fail(err, "cannot resample: %s", fault)) &&
          (self->in = sl_alloc_resident(SL_LONGEST_CYCLE * channels, sizeof(float), err)) &&
          (self->out = sl_alloc_resident(ROOM * channels, sizeof(float), err)) &&
          (self->samples = sl_alloc_resident(ROOM * channels, sizeof(int32_t), err)))) {
        sl_resampler_close(self);
        return NULL;
    }
    /* libsoxr grows its buffers as it goes, so it is taken through all that it will meet. */
    for (int i = 0; i < WARM_UPS; i++)
        convert(self, SL_LONGEST_CYCLE, 1 + (i / 8 % 2 ? MOST_SKEW : -MOST_SKEW));
    return self;
}

void sl_resampler_close(sl_resampler *self)
{
    if (!self)
        return;
    soxr_delete(self->soxr);
    free(self->in);
    free(self->out);
    free(self->samples);
    free(self);
}

/* A packet starts with the only sample after the fill that is not 0. */
static void place_sync(sl_resampler *self, sl_block in, double ahead)
{
    for (size_t i = 0; i < in.frames; i++) {
        int32_t sample = in.samples[i * self->channels + (size_t)self->sync];
        if (sample && self->sync_left == 0) {
            self->sync_left = SL_SYNC_SAMPLES;
            self->sync_at = in.start.n + (int64_t)i + llrint(ahead);
        }
        if (self->sync_left > 0) {
            self->sync_left--;
            self->sync_ring[sl_mod(self->sync_at++, SYNC_RING)] = sample;
        }
    }
}

sl_block sl_resampler_run(sl_resampler *self, sl_block in, double ahead, double drift)
{
    double error = ahead - ((double)(self->next_out - in.start.n) + self->behind);
    if (in.start.n != self->next_in || fabs(error) > (double)TOO_FAR) {
        self->next_out = in.start.n + llrint(ahead - self->behind);
        self->sync_left = 0;
        memset(self->sync_ring, 0, sizeof self->sync_ring);
        error = ahead - ((double)(self->next_out - in.start.n) + self->behind);
    }
    self->next_in = in.start.n + (int64_t)in.frames;
    if (self->sync >= 0)
        place_sync(self, in, ahead - error);
    for (size_t i = 0; i < in.frames * self->channels; i++)
        self->in[i] = (float)in.samples[i] / (float)FULL_SCALE;

    double skew = fmax(-MOST_SKEW, fmin(drift + error / (CLOSING_SECONDS * self->rate), MOST_SKEW));
    sl_block out = {{self->next_out}, self->samples, convert(self, in.frames, 1 / (1 + skew))};
    for (size_t i = 0; i < out.frames * self->channels; i++)
        self->samples[i] = (int32_t)sl_clamp(lrintf(self->out[i] * (float)FULL_SCALE), -FULL_SCALE,
                                             FULL_SCALE - 1);
    for (size_t i = 0; self->sync >= 0 && i < out.frames; i++) {
        int32_t *placed = &self->sync_ring[sl_mod(self->next_out + (int64_t)i, SYNC_RING)];
        self->samples[i * self->channels + (size_t)self->sync] = *placed;
        *placed = 0;
    }
    self->next_out += (int64_t)out.frames;
    return out;
}
