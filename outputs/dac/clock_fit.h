/* When a DAC plays each point of a stream. It is a Kalman filter of a time and a rate, which trusts
 * each reading by how narrow it is, so a reply that comes late moves it hardly at all. Times are on
 * the monotonic clock. */
#ifndef SL_OUTPUTS_DAC_CLOCK_FIT_H
#define SL_OUTPUTS_DAC_CLOCK_FIT_H

#include "timeline/time.h"

typedef struct {
    double period;  /* as commanded, in seconds */
    sl_nanos start; /* `time` counts from this */
    int64_t point;
    double time, slowness; /* of that point; and by what share the true period is longer */
    double time_variance, slowness_variance, covariance;
} sl_clock_fit;

/* Point 0 is expected at about `start`. */
sl_clock_fit sl_clock_fit_begin(int64_t rate, sl_nanos start);

/* The point began to play at some time between these two. */
void sl_clock_fit_take(sl_clock_fit *fit, int64_t point, sl_nanos earliest, sl_nanos latest);

sl_nanos sl_clock_fit_time(const sl_clock_fit *fit, int64_t point);
int64_t sl_clock_fit_point(const sl_clock_fit *fit, sl_nanos time);

/* One standard deviation of its times. */
sl_nanos sl_clock_fit_doubt(const sl_clock_fit *fit);

#endif
