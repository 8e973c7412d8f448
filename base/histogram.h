/* Percentiles of non-negative values in constant memory, to within 3 %. Zeroed, it is empty. */
#ifndef SL_BASE_HISTOGRAM_H
#define SL_BASE_HISTOGRAM_H

#include <stdatomic.h>

#include "base/util.h"

enum { SL_HISTOGRAM_STEPS = 32, SL_HISTOGRAM_OCTAVES = 60 };

typedef struct {
    _Atomic uint64_t bins[SL_HISTOGRAM_STEPS * SL_HISTOGRAM_OCTAVES];
    _Atomic int64_t largest;
} sl_histogram;

/* One thread only, real-time safe. Negative values count as 0. */
void sl_histogram_add(sl_histogram *histogram, int64_t value);

/* Any thread. The value that `share` of all values do not exceed, rounded up; 1 gives the largest
 * exactly. 0 when empty. */
int64_t sl_histogram_quantile(const sl_histogram *histogram, double share);

#endif
