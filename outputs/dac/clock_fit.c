#include "outputs/dac/clock_fit.h"

#include <math.h>

/* Standard deviations. A DAC divides its crystal by a whole number, so its rate can be far off. The
 * wander is for each root of a second, and allows for a time daemon that slews our own clock. */
#define FIRST_TIME 0.1
#define FIRST_SLOWNESS 2e-3
#define TIME_WANDER 20e-6
#define SLOWNESS_WANDER 10e-6
#define BEST_READING 50e-6

sl_clock_fit sl_clock_fit_begin(int64_t rate, sl_nanos start)
{
    return (sl_clock_fit){.period = 1 / (double)rate,
                          .start = start,
                          .time_variance = FIRST_TIME * FIRST_TIME,
                          .slowness_variance = FIRST_SLOWNESS * FIRST_SLOWNESS};
}

static double time_of(const sl_clock_fit *fit, int64_t point)
{
    return fit->time + (double)(point - fit->point) * fit->period * (1 + fit->slowness);
}

void sl_clock_fit_take(sl_clock_fit *fit, int64_t point, sl_nanos earliest, sl_nanos latest)
{
    double step = (double)(point - fit->point) * fit->period;
    fit->time = time_of(fit, point);
    fit->point = point;
    fit->time_variance += step * (2 * fit->covariance + step * fit->slowness_variance) +
                          fabs(step) * TIME_WANDER * TIME_WANDER;
    fit->covariance += step * fit->slowness_variance;
    fit->slowness_variance += fabs(step) * SLOWNESS_WANDER * SLOWNESS_WANDER;

    double reach = (double)(latest.ns - earliest.ns) / 2 / SL_SECOND;
    double miss = (double)(earliest.ns - fit->start.ns) / SL_SECOND + reach - fit->time;
    double variance = fit->time_variance + reach * reach + BEST_READING * BEST_READING;
    double time_gain = fit->time_variance / variance;
    double slowness_gain = fit->covariance / variance;
    fit->time += time_gain * miss;
    fit->slowness = fmax(-0.01, fmin(fit->slowness + slowness_gain * miss, 0.01));
    fit->slowness_variance -= slowness_gain * fit->covariance;
    fit->covariance *= 1 - time_gain;
    fit->time_variance *= 1 - time_gain;
}

sl_nanos sl_clock_fit_time(const sl_clock_fit *fit, int64_t point)
{
    return SL_NANOS(fit->start.ns + llround(time_of(fit, point) * SL_SECOND));
}

int64_t sl_clock_fit_point(const sl_clock_fit *fit, sl_nanos time)
{
    double after = (double)(time.ns - fit->start.ns) / SL_SECOND - fit->time;
    return fit->point + (int64_t)floor(after / (fit->period * (1 + fit->slowness)));
}

sl_nanos sl_clock_fit_doubt(const sl_clock_fit *fit)
{
    return SL_NANOS(llround(sqrt(fit->time_variance) * SL_SECOND));
}
