#include "timeline/fade.h"

#include "timeline/ending.h"

uint16_t sl_fade_progress(sl_fade fade, sl_samples run, int rate, sl_samples *next)
{
    sl_ending out = {SL_END_FADE, fade.length, .since = fade.from};
    next->n = SL_NEVER;
    return fade.length.n ? (uint16_t)(SL_FULL - sl_ending_level(out, SL_FULL, run, rate, next))
                         : SL_FULL;
}

/* A cubic stands in for the sine, so that every machine renders the same samples. */
double sl_fade_gain(sl_fade fade, bool is_outgoing, sl_samples run)
{
    static const double slope = 1.5707963267948966;
    int64_t elapsed = sl_max(run.n - fade.from.n, 0);
    if (elapsed >= fade.length.n)
        return is_outgoing ? 0 : 1;
    double part = (double)elapsed / (double)fade.length.n;
    if (is_outgoing)
        part = (1 - part) * fade.level / SL_FULL;
    double gain = part * (slope - (slope - 1) * part * part);
    return gain < 1 ? gain : 1;
}

sl_samples sl_fade_release(sl_fade fade, int rate)
{
    return SL_SAMPLES(fade.from.n + fade.length.n + 3 * rate / SL_FADE_STEPS_A_SECOND);
}
