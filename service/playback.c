#include "service/playback.h"

#include <stdlib.h>

#include "service/resume.h"
#include "service/view.h"
#include "service/zone_round.h"

enum { MOST_READY = 32 };

void sl_playback_close(sl_service *service)
{
    sl_chase_set_prune(&service->chases, NULL, NULL);
    if (service->player)
        sl_player_stop(service->player);
    sl_view_use_player(service, NULL);
    sl_player_close(service->player);
    sl_config_free(service->player_config);
    free(service->lateness);
    service->player = NULL;
    service->player_config = NULL;
    service->lateness = NULL;
    service->lateness_count = 0;
}

void sl_playback_use_library(sl_service *service)
{
    const sl_library *library = service->library;
    sl_playlist *ready[MOST_READY];
    size_t count = 0;
    for (size_t i = 0; i < library->count && count < MOST_READY; i++)
        if (library->entries[i].program)
            ready[count++] = &library->entries[i].program->playlist;
    sl_player_keep_ready(service->player, ready, count);
    sl_output_set_size_for(sl_player_outputs(service->player), library->all);
}

bool sl_playback_open(sl_service *service, bool strict, sl_error *err)
{
    sl_settings *settings = &service->config->settings;
    settings->rate = service->library->rate;
    settings->log = service->log;
    settings->claims = &service->claims;
    settings->sync.duty = service->config->group ? &service->duty : NULL;
    sl_player *player = service->player = sl_player_open(settings, err);
    if (player)
        sl_playback_use_library(service);
    service->host = sl_player_host_of(player);
    if (!player || !sl_output_set_apply(sl_player_outputs(player), settings, strict, err) ||
        !sl_zone_set_attach(&service->zones, &service->host.host, service->rules, service->library,
                            err)) {
        sl_playback_close(service);
        return false;
    }
    sl_view_use_player(service, player);
    sl_arming_state arming = sl_arming_read(service->settings.arming);
    if (arming.armed)
        sl_player_arm_in(player, arming.epoch);
    return true;
}

bool sl_playback_run(sl_service *service)
{
    if (service->partner)
        sl_replica_adopt(&service->replica, service->partner, &service->zones);
    sl_clock_publish(&service->recording.clock, sl_player_clock(service->player));
    bool is_still = sl_zone_set_run(&service->zones);
    sl_chase_set_update(&service->chases, &service->zones);
    if (service->partner)
        sl_replica_offer(&service->replica, service->partner, &service->zones);
    if (sl_zone_set_take_changed(&service->zones))
        sl_resume_store(service);
    return is_still;
}

static bool has_the_fault(const sl_library *library, const sl_entry *entry)
{
    for (size_t i = 0; library && i < library->count; i++)
        if (!library->entries[i].is_settling &&
            strcmp(library->entries[i].fault, entry->fault) == 0)
            return true;
    return false;
}

static size_t count_ready(const sl_library *library)
{
    return library->all ? library->all->playlist.count : 0;
}

void sl_playback_log_shows(const sl_service *service, const sl_library *before)
{
    const sl_library *library = service->library;
    size_t count = count_ready(library);
    bool same_shows = before && count == count_ready(before);
    for (size_t i = 0; same_shows && i < count; i++)
        same_shows = library->all->playlist.items[i].file == before->all->playlist.items[i].file;
    for (const sl_entry *entry = library->entries; entry < library->entries + library->count;
         entry++)
        if (!entry->is_playlist && entry->fault[0] && !entry->is_settling &&
            !has_the_fault(before, entry))
            sl_warn(service->log, "%s", entry->fault);
    if (same_shows)
        return;
    sl_note(service->log, "%zu show%s ready", count, count == 1 ? " is" : "s are");
    sl_library_check(library, service->rules, service->settings.venue, service->log,
                     &(sl_error){0});
}

void sl_playback_note_lateness(sl_service *service)
{
    size_t count = service->config->settings.output_count;
    if (count != service->lateness_count) {
        free(service->lateness);
        service->lateness = sl_alloc(count, sizeof(sl_lateness), &(sl_error){0});
        service->lateness_count = service->lateness ? count : 0;
        service->seconds = 0;
    }
    sl_nanos worst;
    for (size_t i = 0; i < service->lateness_count &&
                       sl_output_set_take_worst(sl_player_outputs(service->player), i, &worst);
         i++)
        service->lateness[i].micros[service->seconds % SL_LATENESS_SECONDS] =
            (int32_t)sl_min(worst.ns / SL_MICROSECOND, INT32_MAX);
    service->seconds++;
}
