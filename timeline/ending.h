/* What the lights do once a show no longer drives them. */
#ifndef SL_TIMELINE_ENDING_H
#define SL_TIMELINE_ENDING_H

#include "timeline/time.h"

enum { SL_FADE_STEPS_A_SECOND = 40 };

typedef enum {
    SL_END_HOLD,
    SL_END_FADE,
    SL_END_ZERO,
    SL_END_RELEASE, /* nothing is given, so streams end */
    SL_END_EMPTY,   /* likewise, because no show is loaded */
} sl_end_action;

#define SL_END_ACTION_NAMES "hold|fade|zero|release"

typedef struct {
    sl_end_action action;
    sl_samples fade;  /* how long fading takes */
    sl_samples since; /* the running sample at which the show stopped */
    bool yields;      /* it holds in place of a fade, and gives way to any other zone */
} sl_ending;

static inline bool sl_ending_darkens(sl_ending ending)
{
    return ending.action == SL_END_FADE || ending.action == SL_END_ZERO;
}

/* What is left of `level` at a running sample. A fade goes in steps of its own, so that it does not
 * depend on where cycles are cut: `*next` gets the sample of the next one, or SL_NEVER. Real-time
 * safe. */
uint16_t sl_ending_level(sl_ending ending, uint16_t level, sl_samples run, int rate,
                         sl_samples *next);

/* How much of its channels a show still keeps from other zones, of SL_FULL. Real-time safe. */
uint16_t sl_ending_cover(sl_ending ending, sl_samples run, int rate);

#endif
