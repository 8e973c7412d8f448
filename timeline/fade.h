/* A cross-fade, as a stretch of the running count. All of it is real-time safe. */
#ifndef SL_TIMELINE_FADE_H
#define SL_TIMELINE_FADE_H

#include "timeline/mix.h"
#include "timeline/time.h"

typedef struct {
    sl_samples from, length; /* no length for no fade */
    uint16_t level;          /* of the outgoing show at `from` */
} sl_fade;

/* How far it has come at a running sample, of SL_FULL. Lights and lasers fade in steps, so that
 * they do not depend on where cycles are cut: `*next` gets the sample of the next, or SL_NEVER. */
uint16_t sl_fade_progress(sl_fade fade, sl_samples run, int rate, sl_samples *next);

/* The gain of either show's sound at a running sample, from 0 to 1. Their powers add up to one. */
double sl_fade_gain(sl_fade fade, bool is_outgoing, sl_samples run);

/* When the outgoing show is let go: a little after the end, so that its zeros are sent. */
sl_samples sl_fade_release(sl_fade fade, int rate);

#endif
