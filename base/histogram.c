#include "base/histogram.h"

#include <math.h>

enum { STEP_BITS = 5 };

static size_t bin_of(uint64_t value)
{
    if (value < SL_HISTOGRAM_STEPS)
        return value;
    unsigned shift = 63U - (unsigned)__builtin_clzll(value) - STEP_BITS;
    return (size_t)shift * SL_HISTOGRAM_STEPS + (value >> shift);
}

static int64_t top_of(size_t bin)
{
    if (bin < SL_HISTOGRAM_STEPS)
        return (int64_t)bin;
    size_t shift = bin / SL_HISTOGRAM_STEPS - 1;
    return (int64_t)(((uint64_t)(bin - shift * SL_HISTOGRAM_STEPS + 1) << shift) - 1);
}

void sl_histogram_add(sl_histogram *histogram, int64_t value)
{
    _Atomic uint64_t *bin = &histogram->bins[bin_of((uint64_t)sl_max(value, 0))];
    atomic_store_explicit(bin, atomic_load_explicit(bin, memory_order_relaxed) + 1,
                          memory_order_relaxed);
    if (value > atomic_load(&histogram->largest))
        atomic_store(&histogram->largest, value);
}

int64_t sl_histogram_quantile(const sl_histogram *histogram, double share)
{
    uint64_t total = 0;
    for (size_t bin = 0; bin < SL_COUNT(histogram->bins); bin++)
        total += atomic_load(&histogram->bins[bin]);
    uint64_t wanted = (uint64_t)ceil((double)total * share);
    uint64_t seen = 0;
    size_t bin = 0;
    while (bin + 1 < SL_COUNT(histogram->bins) &&
           (seen += atomic_load(&histogram->bins[bin])) < wanted)
        bin++;
    return sl_min(top_of(bin), atomic_load(&histogram->largest));
}
