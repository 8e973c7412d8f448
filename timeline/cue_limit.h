/* Keeps cues that start and move each other from doing so without bound. It starts zeroed. */
#ifndef SL_TIMELINE_CUE_LIMIT_H
#define SL_TIMELINE_CUE_LIMIT_H

#include "timeline/time.h"

enum { SL_CUE_JUMPS_A_SECOND = 10 };

typedef struct {
    sl_samples free_from[SL_CUE_JUMPS_A_SECOND]; /* a second after each of the last jumps */
    size_t count;
} sl_cue_limit;

/* Whether a cue may start or move a transport on that sample; if so, it counts. */
static inline bool sl_cue_limit_admits(sl_cue_limit *limit, sl_samples run, int rate)
{
    sl_samples *oldest = &limit->free_from[limit->count % SL_CUE_JUMPS_A_SECOND];
    if (limit->count >= SL_CUE_JUMPS_A_SECOND && run.n < oldest->n)
        return false;
    oldest->n = run.n + rate;
    limit->count++;
    return true;
}

#endif
