/* The map between the monotonic clock and the running count's timescale. It is steered by changing
 * its rate, so it never jumps. All of it is real-time safe. */
#ifndef SL_ENGINE_CLOCK_MAP_H
#define SL_ENGINE_CLOCK_MAP_H

#include <stdatomic.h>

#include "timeline/time.h"

typedef struct {
    sl_nanos monotonic, running; /* one moment on both */
    double skew;                 /* how much faster the count runs: 1e-6 is one part in a million */
} sl_clock_map;

sl_nanos sl_clock_running(const sl_clock_map *map, sl_nanos monotonic);
sl_nanos sl_clock_monotonic(const sl_clock_map *map, sl_nanos running);

/* The map that carries on from `monotonic` at another rate. */
sl_clock_map sl_clock_steered(const sl_clock_map *map, sl_nanos monotonic, double skew);

/* Shares a map between one writer and any number of readers. Starts zeroed. */
typedef struct {
    atomic_uint version;
    _Atomic int64_t monotonic, running;
    _Atomic double skew;
} sl_clock;

void sl_clock_publish(sl_clock *clock, sl_clock_map map);

/* Never waits: while a map is being published it is false, and leaves `map` as it was. */
bool sl_clock_read(const sl_clock *clock, sl_clock_map *map);

#endif
