#include "engine/clock/map.h"

#include <math.h>

sl_nanos sl_clock_running(const sl_clock_map *map, sl_nanos monotonic)
{
    int64_t elapsed = monotonic.ns - map->monotonic.ns;
    return SL_NANOS(map->running.ns + elapsed + llrint((double)elapsed * map->skew));
}

sl_nanos sl_clock_monotonic(const sl_clock_map *map, sl_nanos running)
{
    int64_t elapsed = running.ns - map->running.ns;
    return SL_NANOS(map->monotonic.ns + elapsed -
                    llrint((double)elapsed * map->skew / (1 + map->skew)));
}

sl_clock_map sl_clock_steered(const sl_clock_map *map, sl_nanos monotonic, double skew)
{
    return (sl_clock_map){monotonic, sl_clock_running(map, monotonic), skew};
}

void sl_clock_publish(sl_clock *clock, sl_clock_map map)
{
    clock->version++;
    clock->monotonic = map.monotonic.ns;
    clock->running = map.running.ns;
    clock->skew = map.skew;
    clock->version++;
}

bool sl_clock_read(const sl_clock *clock, sl_clock_map *map)
{
    unsigned version = clock->version;
    sl_clock_map read = {{clock->monotonic}, {clock->running}, clock->skew};
    if (version % 2 || version != clock->version)
        return false;
    *map = read;
    return true;
}
