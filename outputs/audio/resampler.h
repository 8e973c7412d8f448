/* Fits samples on the running count to a sound card that is not the master. Programme channels go
 * through libsoxr at a ratio that keeps them in step. The sync signal is never resampled: each
 * packet is placed afresh, and the fill between them takes up the difference. */
#ifndef SL_OUTPUTS_AUDIO_RESAMPLER_H
#define SL_OUTPUTS_AUDIO_RESAMPLER_H

#include "base/error.h"
#include "timeline/time.h"

typedef struct sl_resampler sl_resampler;

/* How far its output may trail its input. */
enum { SL_RESAMPLER_DELAY = 512 };

/* `sync` is a channel, or negative for none. */
sl_resampler *sl_resampler_open(size_t channels, int sync, int rate, sl_error *err);

/* Takes NULL too. */
void sl_resampler_close(sl_resampler *self);

typedef struct {
    sl_samples start;
    const int32_t *samples; /* interleaved, 24-bit */
    size_t frames;
} sl_block;

/* Real-time safe. Takes a cycle's samples, and gives some on the card's count, valid until the next
 * call. That count should be `ahead` samples in front at the block's start, and gains `drift`
 * samples with each. */
sl_block sl_resampler_run(sl_resampler *self, sl_block in, double ahead, double drift);

#endif
