#include "engine/ptp/fit.h"

#include <math.h>
#include <stdlib.h>

#define OLDEST (32 * SL_SECOND)
#define SHORTEST_SPAN (900 * SL_MILLISECOND)
#define SHORTEST_SILENCE SL_SECOND
#define STEP SL_MILLISECOND
#define LOOSEST (200 * SL_MICROSECOND)
#define MOST_SKEW 2e-3
#define WANDER 2e-6 /* how far a crystal is taken to stray from the rate that was learnt */

enum { FEWEST = 4, SUSPECTS_MAKE_A_STEP = 3, MOST_SUSPECTS = 8, MISSED_READINGS = 3 };

static int by_value(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, by_value);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

static double miss(const sl_clock_map *line, const sl_ptp_reading *reading)
{
    return (double)(reading->ptp.ns - sl_clock_running(line, reading->monotonic).ns);
}

/* Software stamps have outliers, so it goes by medians: of the slopes between pairs, and then of
 * the offsets. */
static void refit(sl_ptp_fit *fit)
{
    const sl_ptp_reading *readings = fit->readings;
    const sl_ptp_reading *last = &readings[fit->count - 1];
    fit->fits = false;
    if (fit->count < FEWEST || last->monotonic.ns - readings[0].monotonic.ns < SHORTEST_SPAN)
        return;
    double values[SL_FIT_READINGS * SL_FIT_READINGS / 2];
    size_t count = 0;
    for (size_t i = 0; i < fit->count; i++)
        for (size_t k = i + 1; k < fit->count; k++)
            values[count++] = (double)(readings[k].ptp.ns - readings[i].ptp.ns) /
                                  (double)(readings[k].monotonic.ns - readings[i].monotonic.ns) -
                              1;
    sl_clock_map line = {last->monotonic, last->ptp, median(values, count)};
    if (fabs(line.skew) > MOST_SKEW)
        return;
    for (size_t i = 0; i < fit->count; i++)
        values[i] = miss(&line, &readings[i]);
    line.running.ns += llrint(median(values, fit->count));
    for (size_t i = 0; i < fit->count; i++)
        values[i] = fabs(miss(&line, &readings[i]));
    int64_t scatter = llrint(1.5 * median(values, fit->count));
    if (scatter > LOOSEST || fabs(miss(&line, last)) > STEP)
        return;
    fit->has_line = fit->fits = true;
    fit->fitted_at = last->monotonic;
    fit->view.line = line;
    fit->view.error.ns = scatter;
}

static void keep_last(sl_ptp_fit *fit, size_t count)
{
    memmove(fit->readings, fit->readings + fit->count - count, count * sizeof *fit->readings);
    fit->count = count;
    fit->suspects = sl_min_size(fit->suspects, count);
}

static void start_afresh(sl_ptp_fit *fit, size_t kept)
{
    keep_last(fit, kept);
    fit->view.breaks += fit->has_line;
    fit->suspects = 0;
    fit->fits = false;
}

/* Packets that were held up miss the line by chance amounts; after a step, all miss it alike. */
static bool has_stepped(const sl_ptp_fit *fit)
{
    if (fit->suspects < SUSPECTS_MAKE_A_STEP)
        return false;
    const sl_ptp_reading *last = &fit->readings[fit->count - 1];
    bool alike = true;
    for (size_t back = 1; back < SUSPECTS_MAKE_A_STEP; back++)
        alike &= fabs(miss(&fit->view.line, last - back) - miss(&fit->view.line, last)) < LOOSEST;
    return alike || fit->suspects == MOST_SUSPECTS;
}

void sl_ptp_fit_add(sl_ptp_fit *fit, const sl_ptp_reading *reading)
{
    if (fit->count) {
        const sl_ptp_reading *last = &fit->readings[fit->count - 1];
        if (reading->monotonic.ns <= last->monotonic.ns)
            return;
        if (strcmp(last->grandmaster, reading->grandmaster) != 0 ||
            last->time_base != reading->time_base)
            start_afresh(fit, 0);
    }
    memcpy(fit->view.grandmaster, reading->grandmaster, sizeof reading->grandmaster);
    /* While nothing fits, few are kept, so that what was wrong is soon forgotten. */
    while (fit->count && (fit->count == SL_FIT_READINGS ||
                          reading->monotonic.ns - fit->readings[0].monotonic.ns > OLDEST ||
                          (!fit->fits && fit->count >= FEWEST &&
                           reading->monotonic.ns - fit->readings[1].monotonic.ns > SHORTEST_SPAN)))
        keep_last(fit, fit->count - 1);
    bool suspect = fit->fits && fabs(miss(&fit->view.line, reading)) > STEP;
    fit->readings[fit->count++] = *reading;
    fit->suspects = suspect ? fit->suspects + 1 : 0;
    if (has_stepped(fit))
        start_afresh(fit, SUSPECTS_MAKE_A_STEP);
    if (!fit->suspects)
        refit(fit);
}

sl_ptp_view sl_ptp_fit_view(const sl_ptp_fit *fit, sl_nanos monotonic)
{
    sl_ptp_view view = fit->view;
    if (fit->count == 0) {
        view.state = SL_CLOCK_UNLOCKED;
        return view;
    }
    sl_nanos last = fit->readings[fit->count - 1].monotonic;
    int64_t interval = fit->count > 1
                           ? (last.ns - fit->readings[0].monotonic.ns) / (int64_t)(fit->count - 1)
                           : SL_SECOND;
    bool silent = monotonic.ns - last.ns >
                  sl_max(MISSED_READINGS * interval + interval / 2, SHORTEST_SILENCE);
    view.unchecked.ns = monotonic.ns - fit->fitted_at.ns;
    view.error.ns += llrint(WANDER * (double)view.unchecked.ns);
    if (silent)
        view.state = fit->has_line ? SL_CLOCK_HOLDOVER : SL_CLOCK_UNLOCKED;
    else
        view.state = fit->fits ? SL_CLOCK_LOCKED : SL_CLOCK_LOCKING;
    return view;
}
