/* Small helpers that every layer uses. */
#ifndef SL_BASE_UTIL_H
#define SL_BASE_UTIL_H

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SL_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define SL_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

static inline int64_t sl_min(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static inline int64_t sl_max(int64_t a, int64_t b)
{
    return a > b ? a : b;
}

static inline int64_t sl_clamp(int64_t value, int64_t low, int64_t high)
{
    return sl_max(low, sl_min(value, high));
}

static inline size_t sl_min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t sl_max_size(size_t a, size_t b)
{
    return a > b ? a : b;
}

/* The remainder in [0, divisor), for negative values too. */
static inline int64_t sl_mod(int64_t value, int64_t divisor)
{
    int64_t rest = value % divisor;
    return rest < 0 ? rest + divisor : rest;
}

/* A number from 0 to limit - 1, by SplitMix64. `state` starts as any seed. Not for secrets. */
static inline int64_t sl_random_below(uint64_t *state, int64_t limit)
{
    uint64_t mixed = *state += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBU;
    return (int64_t)((mixed ^ mixed >> 31) % (uint64_t)limit);
}

/* -1, 0 or 1, as qsort() wants it. */
static inline int sl_compare(int64_t a, int64_t b)
{
    return (a > b) - (a < b);
}

#endif
