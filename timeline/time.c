#include "timeline/time.h"

__extension__ typedef __int128 wide;

static int64_t divide_floor(wide value, wide over)
{
    /* Wide division is a call into the library, and seldom needed. */
    bool narrow = value > INT64_MIN && value <= INT64_MAX && over <= INT64_MAX;
    wide quotient = narrow ? (int64_t)value / (int64_t)over : value / over;
    return (int64_t)(quotient * over > value ? quotient - 1 : quotient);
}

int64_t sl_scale_floor(int64_t value, int64_t times, int64_t over)
{
    return divide_floor((wide)value * times, over);
}

int64_t sl_scale_ceil(int64_t value, int64_t times, int64_t over)
{
    return -sl_scale_floor(-value, times, over);
}

int64_t sl_scale_round(int64_t value, int64_t times, int64_t over)
{
    return divide_floor((wide)value * times * 2 + over, (wide)over * 2);
}

sl_nanos sl_nanos_of(sl_samples samples, int rate)
{
    return SL_NANOS(sl_scale_floor(samples.n, SL_SECOND, rate));
}

sl_samples sl_samples_of(sl_nanos time, int rate)
{
    return SL_SAMPLES(sl_scale_round(time.ns, rate, SL_SECOND));
}

sl_samples sl_frame_start(int64_t index, sl_ratio frame_rate, int rate)
{
    return SL_SAMPLES(sl_scale_round(index, rate * frame_rate.den, frame_rate.num));
}

int64_t sl_frame_at(sl_samples position, sl_ratio frame_rate, int rate)
{
    /* The last frame whose exact start lies before position + 1/2. */
    return sl_scale_ceil(2 * position.n + 1, frame_rate.num, 2 * frame_rate.den * rate) - 1;
}

sl_ratio sl_ratio_reduced(int64_t num, int64_t den)
{
    int64_t divisor = num;
    for (int64_t rest = den; rest != 0;) {
        int64_t next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    return divisor ? (sl_ratio){num / divisor, den / divisor} : (sl_ratio){num, den};
}
