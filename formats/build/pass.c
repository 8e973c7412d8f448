#include "formats/build/pass.h"

#include "timeline/fade.h"

double sl_pass_share(const sl_pass *pass, sl_samples at)
{
    double share = 1;
    for (const sl_ramp *ramp = pass->ramps; ramp < pass->ramps + SL_RAMPS; ramp++) {
        if (!ramp->length.n)
            continue;
        double part =
            (double)sl_clamp(at.n - ramp->from.n, 0, ramp->length.n) / (double)ramp->length.n;
        share *= ramp->falls ? 1 - part : part;
    }
    return share;
}

double sl_pass_gain(const sl_pass *pass, sl_samples at)
{
    double gain = 1;
    for (const sl_ramp *ramp = pass->ramps; ramp < pass->ramps + SL_RAMPS; ramp++)
        if (ramp->length.n &&
            (ramp->falls ? at.n > ramp->from.n : at.n < ramp->from.n + ramp->length.n))
            gain *= sl_fade_gain((sl_fade){ramp->from, ramp->length, SL_FULL}, ramp->falls, at);
    return gain;
}

bool sl_pass_fades_within(const sl_pass *pass, sl_samples from, sl_samples to)
{
    for (const sl_ramp *ramp = pass->ramps; ramp < pass->ramps + SL_RAMPS; ramp++)
        if (ramp->length.n && ramp->from.n <= to.n && ramp->from.n + ramp->length.n >= from.n)
            return true;
    return false;
}

sl_samples sl_pass_next_edge(const sl_pass *pass, sl_samples after)
{
    int64_t first = SL_NEVER;
    for (const sl_ramp *ramp = pass->ramps; ramp < pass->ramps + SL_RAMPS; ramp++) {
        int64_t edge = ramp->from.n + (ramp->from.n > after.n ? 0 : ramp->length.n);
        if (ramp->length.n && edge > after.n)
            first = sl_min(first, edge);
    }
    return SL_SAMPLES(first);
}
