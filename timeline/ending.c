#include "timeline/ending.h"

#include "timeline/mix.h"

uint16_t sl_ending_level(sl_ending ending, uint16_t level, sl_samples run, int rate,
                         sl_samples *next)
{
    int64_t step = rate / SL_FADE_STEPS_A_SECOND;
    int64_t elapsed = sl_max(run.n - ending.since.n, 0);
    int64_t left = ending.action == SL_END_FADE ? ending.fade.n - elapsed / step * step : 0;
    next->n = left > 0 ? run.n + step - elapsed % step : SL_NEVER;
    if (!sl_ending_darkens(ending))
        return level;
    return (uint16_t)(left > 0 ? level * left / ending.fade.n : 0);
}

uint16_t sl_ending_cover(sl_ending ending, sl_samples run, int rate)
{
    if (ending.since.n == SL_NEVER)
        return SL_FULL;
    return ending.yields ? 0 : sl_ending_level(ending, SL_FULL, run, rate, &(sl_samples){0});
}
