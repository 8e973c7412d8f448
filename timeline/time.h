/* Samples and nanoseconds, as types that cannot be mixed up. Every conversion is exact integer
 * arithmetic on an absolute value, so nothing drifts. All of it is real-time safe. */
#ifndef SL_TIMELINE_TIME_H
#define SL_TIMELINE_TIME_H

#include "base/util.h"

typedef struct {
    int64_t n;
} sl_samples;

typedef struct {
    int64_t ns;
} sl_nanos;

/* A frame rate or an edit rate: num / den a second. */
typedef struct {
    int64_t num, den;
} sl_ratio;

#define SL_SAMPLES(count) ((sl_samples){count})
#define SL_NANOS(count) ((sl_nanos){count})

#define SL_MICROSECOND INT64_C(1000)
#define SL_MILLISECOND INT64_C(1000000)
#define SL_SECOND INT64_C(1000000000)

/* Later than any real time in either unit, with room left to add to it. */
#define SL_NEVER (INT64_MAX / 2)

/* The longest show, in seconds: ten days, within which 32-bit edit unit indexes hold. */
#define SL_LONGEST_SHOW INT64_C(864000)

/* value * times / over, without overflow in between. `over` is positive; halves round up. */
int64_t sl_scale_floor(int64_t value, int64_t times, int64_t over);
int64_t sl_scale_ceil(int64_t value, int64_t times, int64_t over);
int64_t sl_scale_round(int64_t value, int64_t times, int64_t over);

/* A sample's time, rounded down. sl_samples_of() undoes it exactly. */
sl_nanos sl_nanos_of(sl_samples samples, int rate);

/* The sample nearest to a time. */
sl_samples sl_samples_of(sl_nanos time, int rate);

/* The sample nearest to the exact start of frame `index`. */
sl_samples sl_frame_start(int64_t index, sl_ratio frame_rate, int rate);

/* The frame that holds `position`. */
int64_t sl_frame_at(sl_samples position, sl_ratio frame_rate, int rate);

sl_ratio sl_ratio_reduced(int64_t num, int64_t den);

static inline bool sl_ratio_equal(sl_ratio a, sl_ratio b)
{
    return a.num * b.den == b.num * a.den;
}

#endif
