#include "service/view.h"

#include "service/state.h"

enum { MOST_UNIVERSES = 8, MOST_BEAMS = 2000 };

static json_t *laser_to_json(const sl_laser_view *laser, bool shown)
{
    json_t *beams = json_array();
    size_t step = laser->count / MOST_BEAMS + 1;
    for (size_t i = 0; shown && i < laser->count; i += step) {
        sl_beam beam = laser->beams[i];
        json_array_append_new(beams, json_integer(beam.x));
        json_array_append_new(beams, json_integer(beam.y));
        json_array_append_new(
            beams, json_integer(beam.red >> 8 << 16 | beam.green >> 8 << 8 | beam.blue >> 8));
    }
    return json_pack("{ss sb sb so}", "name", laser->name, "real", !laser->port->output.dry, "cut",
                     laser->cut, "beams", beams);
}

static json_t *universe_to_json(const sl_universe *universe)
{
    json_t *levels = json_array();
    for (size_t i = 0; i < universe->slots; i++)
        json_array_append_new(levels, json_integer(universe->levels[i]));
    return json_pack("{si so}", "number", (int)universe->number, "levels", levels);
}

static json_t *describe(const sl_monitor *monitor, sl_move move, int64_t first_universe)
{
    json_t *lasers = json_array();
    json_t *numbers = json_array();
    json_t *universes = json_array();
    json_t *peaks = json_array();
    for (size_t i = 0; i < monitor->laser_count; i++)
        json_array_append_new(lasers, laser_to_json(&monitor->lasers[i], !sl_move_is_idle(move)));
    for (size_t i = 0; i < monitor->dmx.universes.count; i++) {
        const sl_universe *universe = sl_table_at(&monitor->dmx.universes, i);
        if (!universe->present)
            continue;
        json_array_append_new(numbers, json_integer((json_int_t)universe->number));
        if ((int64_t)universe->number >= first_universe &&
            json_array_size(universes) < MOST_UNIVERSES)
            json_array_append_new(universes, universe_to_json(universe));
    }
    for (size_t i = 0; i < monitor->channels; i++)
        json_array_append_new(peaks, json_real((int)(monitor->peaks[i] * 1e4F) / 1e4));
    return json_pack("{so so so so}", "lasers", lasers, "universe_numbers", numbers, "universes",
                     universes, "peaks", peaks);
}

json_t *sl_service_view(sl_service *service, int64_t first_universe)
{
    sl_monitor *monitor = &service->viewing.monitor;
    json_t *json = NULL;
    pthread_mutex_lock(&service->viewing.lock);
    if (monitor->core) {
        sl_transport transport;
        sl_nanos now = sl_player_snapshot(service->player, &transport);
        sl_samples run = sl_samples_of(now, transport.playlist->rate);
        /* A still that cannot be read leaves its picture as it was. */
        sl_monitor_follow(monitor, &transport, now, &(sl_error){0});
        json = describe(monitor, sl_transport_segment(&transport, run).move, first_universe);
    }
    pthread_mutex_unlock(&service->viewing.lock);
    return json;
}
