/* Adds the passes of a track up by their fades. Each takes all SL_MOST_PASSES of them, and appends
 * to a payload. */
#ifndef SL_FORMATS_BUILD_BLEND_H
#define SL_FORMATS_BUILD_BLEND_H

#include "formats/build/pass.h"

enum { SL_BLEND_BLOCK = 960 };

/* Up to SL_BLEND_BLOCK frames, and nothing if no pass has sound there. It advances the passes, and
 * counts the samples that it has clipped. */
bool sl_blend_sound(sl_pass *passes, sl_samples from, sl_samples to, size_t channels,
                    sl_buffer *out, int64_t *clipped, sl_error *err);

/* The next event of one of them. Outside a fade it is as it was. */
bool sl_blend_dmx_event(sl_pass *passes, sl_pass *pass, sl_buffer *out, sl_error *err);

/* The levels at a step of a fade, for the universes that have had no event after `since`. */
void sl_blend_dmx_step(const sl_pass *passes, sl_samples at, sl_samples since, sl_buffer *out);

#endif
