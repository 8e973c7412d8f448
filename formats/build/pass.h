/* One pass through an edited clip, with the fades that it has. Passes overlap where they
 * cross-fade.
 */
#ifndef SL_FORMATS_BUILD_PASS_H
#define SL_FORMATS_BUILD_PASS_H

#include "formats/build/excerpt.h"
#include "formats/build/show_source.h"

/* Two clips may overlap, each at a seam of its loop; and one more may be just ending. */
enum { SL_MOST_PASSES = 5, SL_RAMPS = 4 };

typedef struct {
    sl_samples from, length; /* no length for none */
    bool falls;
} sl_ramp;

typedef struct {
    const sl_clip *clip; /* NULL while it is not in use */
    sl_excerpt excerpt;
    sl_ramp ramps[SL_RAMPS]; /* the clip's own, and those at its seams */
    bool may_blend;          /* some clip of its track has a fade */
    sl_table levels;         /* DMX, for whoever blends it */
} sl_pass;

/* How much of it there is at a sample, from 0 to 1: for lights, and for sound. */
double sl_pass_share(const sl_pass *pass, sl_samples at);
double sl_pass_gain(const sl_pass *pass, sl_samples at);

/* Whether a fade is under way at any sample from `from` up to and at `to`, its two ends included.
 */
bool sl_pass_fades_within(const sl_pass *pass, sl_samples from, sl_samples to);

/* The first start or end of a fade after that sample; or SL_NEVER. */
sl_samples sl_pass_next_edge(const sl_pass *pass, sl_samples after);

#endif
