#include "service/view.h"

#include <string.h>

#include "system/thread.h"

#define UNWATCHED (10 * SL_SECOND)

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
    for (const sl_universe *universe = monitor->dmx.first; universe; universe = universe->next) {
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

static void release(sl_program *program, sl_port *const *ports, size_t count)
{
    sl_program_release(program);
    for (size_t i = 0; i < count; i++)
        sl_port_release(ports[i]);
}

/* Has the monitor watch what the player has now. Takes over `program`. */
static bool follow_player(sl_viewing *viewing, sl_player *player, sl_program *program,
                          const sl_playlist *playlist)
{
    sl_port *now[SL_MOST_OUTPUTS];
    sl_port *before[SL_MOST_OUTPUTS];
    const sl_safe_levels *safe = sl_player_core(player)->context.safe;
    size_t count = sl_player_share_ports(player, now, SL_MOST_OUTPUTS);
    size_t count_before = viewing->port_count;
    sl_program *program_before = viewing->program;
    bool same = program == program_before && safe == viewing->safe && count == count_before &&
                memcmp(now, viewing->ports, count * sizeof(sl_port *)) == 0;
    memcpy(before, viewing->ports, count_before * sizeof(sl_port *));
    memcpy(viewing->ports, now, count * sizeof(sl_port *));
    viewing->port_count = count;
    viewing->program = program;
    viewing->safe = safe;
    bool ok =
        same || sl_monitor_load(&viewing->monitor, playlist, viewing->ports, count, &(sl_error){0});
    release(program_before, before, count_before);
    return ok;
}

static void close_monitor(sl_viewing *viewing)
{
    sl_monitor_close(&viewing->monitor);
    release(viewing->program, viewing->ports, viewing->port_count);
    viewing->program = NULL;
    viewing->port_count = 0;
}

void sl_view_use_player(sl_service *service, sl_player *player)
{
    pthread_mutex_lock(&service->viewing.lock);
    close_monitor(&service->viewing);
    service->viewing.player = player;
    pthread_mutex_unlock(&service->viewing.lock);
}

void sl_view_rest(sl_service *service)
{
    sl_viewing *viewing = &service->viewing;
    if (pthread_mutex_trylock(&viewing->lock) != 0)
        return;
    if (sl_monotonic_now().ns - viewing->asked_at.ns > UNWATCHED)
        close_monitor(viewing);
    pthread_mutex_unlock(&viewing->lock);
}

/* With the viewing lock held, and a player. */
static json_t *look(sl_viewing *viewing, size_t zone, int64_t first_universe)
{
    sl_player *player = viewing->player;
    sl_monitor *monitor = &viewing->monitor;
    sl_transport transport;
    sl_nanos now;
    sl_error ignored;
    viewing->asked_at = sl_monotonic_now();
    if (zone != viewing->zone)
        close_monitor(viewing);
    viewing->zone = zone;
    bool ok = monitor->core ||
              sl_monitor_open(monitor, sl_player_core(player), sl_player_source(player), &ignored);
    if (ok) {
        sl_program *program = sl_player_share_playing(player, zone, &transport, &now);
        ok = follow_player(viewing, player, program, transport.playlist);
    }
    if (!ok) {
        close_monitor(viewing);
        return NULL;
    }
    /* A still that cannot be read leaves its picture as it was. */
    sl_monitor_follow(monitor, &transport, now, &ignored);
    return describe(monitor, transport.moves[0], first_universe);
}

json_t *sl_service_view(sl_service *service, size_t zone, int64_t first_universe)
{
    pthread_mutex_lock(&service->viewing.lock);
    json_t *json = service->viewing.player ? look(&service->viewing, zone, first_universe) : NULL;
    pthread_mutex_unlock(&service->viewing.lock);
    return json;
}

bool sl_view_find_zone(sl_service *service, const char *name, size_t *zone, sl_error *err)
{
    pthread_mutex_lock(&service->lock);
    const sl_zone_rules *rules = sl_rules_zone(service->rules, name, err);
    *zone = rules ? rules->number : 0;
    pthread_mutex_unlock(&service->lock);
    return rules != NULL;
}
