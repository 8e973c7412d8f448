#include "service/playback.h"

#include <stdlib.h>

void sl_playback_close(sl_service *service)
{
    if (service->player)
        sl_player_stop(service->player);
    pthread_mutex_lock(&service->viewing.lock);
    sl_monitor_close(&service->viewing.monitor);
    pthread_mutex_unlock(&service->viewing.lock);
    sl_player_close(service->player);
    free(service->lateness);
    service->player = NULL;
    service->lateness = NULL;
}

bool sl_playback_open(sl_service *service, sl_error *err)
{
    sl_library *library = service->library;
    sl_settings *settings = &service->config->settings;
    settings->shows = library->timeline;
    settings->show_count = library->timeline_count;
    settings->log = service->log;
    settings->claims = &service->claims;
    sl_player *player = sl_player_open(settings, err);
    pthread_mutex_lock(&service->viewing.lock);
    service->player = player;
    bool ok = player &&
              sl_monitor_open(&service->viewing.monitor, sl_player_core(player),
                              sl_player_source(player), err) &&
              (service->lateness = sl_alloc(settings->output_count, sizeof(sl_lateness), err));
    pthread_mutex_unlock(&service->viewing.lock);
    if (!ok) {
        sl_playback_close(service);
        return false;
    }
    sl_library_place(library, sl_player_playlist(player));
    for (size_t i = 0; i < library->count; i++)
        if (library->entries[i].count)
            sl_player_keep_ready(player, library->entries[i].range.from);
    service->seconds = 0;
    sl_zone_attach(&service->zone, player, service->rules, library, service->log);
    sl_arming_state arming = sl_arming_read(service->settings.arming);
    if (arming.armed)
        sl_player_arm_in(player, arming.epoch);
    return true;
}

void sl_playback_log_shows(const sl_service *service)
{
    const sl_library *library = service->library;
    int64_t count = 0;
    for (size_t i = 0; i < library->count; i++) {
        const sl_entry *entry = &library->entries[i];
        count += !entry->is_playlist && entry->count;
        if (!entry->is_playlist && entry->fault[0])
            sl_warn(service->log, "%s", entry->fault);
    }
    sl_note(service->log, "%lld show%s ready", (long long)count, count == 1 ? " is" : "s are");
    sl_library_check(library, service->rules, service->settings.venue, service->log,
                     &(sl_error){0});
}

void sl_playback_note_lateness(sl_service *service)
{
    const sl_core *core = sl_player_core(service->player);
    for (size_t i = 0; i < core->port_count; i++)
        service->lateness[i].micros[service->seconds % SL_LATENESS_SECONDS] = (int32_t)sl_min(
            atomic_exchange(&core->ports[i]->stats.recent_worst, 0) / SL_MICROSECOND, INT32_MAX);
    service->seconds++;
}
