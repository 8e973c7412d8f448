#include "service/playback.h"

#include <stdlib.h>

#include "service/resume.h"

#define STATE_TIMEOUT (10 * SL_SECOND)

bool sl_playback_read(sl_service *service, sl_error *err)
{
    return sl_config_read(&service->settings, &service->config, &service->rules, err) &&
           sl_library_fingerprint(service->settings.shows, service->rules, service->noticed, err);
}

void sl_playback_close_player(sl_service *service)
{
    if (service->player)
        sl_player_stop(service->player);
    pthread_mutex_lock(&service->viewing);
    sl_monitor_close(&service->monitor);
    pthread_mutex_unlock(&service->viewing);
    sl_player_close(service->player);
    free(service->lateness);
    service->player = NULL;
    service->lateness = NULL;
    service->playing = NULL;
    service->pending = (sl_pending){0};
}

bool sl_playback_open_player(sl_service *service, sl_error *err)
{
    sl_library *library = service->library;
    sl_settings *settings = &service->config->settings;
    settings->shows = library->timeline;
    settings->show_count = library->timeline_count;
    settings->log = service->log;
    settings->claims = &service->claims;
    sl_player *player = sl_player_open(settings, err);
    pthread_mutex_lock(&service->viewing);
    service->player = player;
    bool ok =
        player &&
        sl_monitor_open(&service->monitor, sl_player_core(player), sl_player_source(player), err) &&
        (service->lateness = sl_alloc(settings->output_count, sizeof(sl_lateness), err));
    pthread_mutex_unlock(&service->viewing);
    if (!ok) {
        sl_playback_close_player(service);
        return false;
    }
    sl_library_place(library, sl_player_playlist(player));
    for (size_t i = 0; i < library->count; i++)
        if (library->entries[i].count)
            sl_player_keep_ready(player, library->entries[i].range.from);
    service->effective_at = service->latest = SL_SAMPLES(-SL_NEVER);
    service->seconds = 0;
    sl_autoplay_use(&service->autoplay, service->rules, library);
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

/* It comes last, when every way of blacking out is open. A blackout could not be kept in a state
 * that cannot be written, so that is tried first. */
static void arm_at_start(sl_service *service, bool trusted)
{
    bool is_kept = trusted && sl_state_file_flush(service->state_file, SL_NANOS(STATE_TIMEOUT));
    pthread_mutex_lock(&service->lock);
    sl_arming_state arming = sl_arming_read(service->settings.arming);
    if (!is_kept)
        sl_warn(service->log, "lasers stay dark, since the state cannot be read or kept");
    else if (arming.disarmed || !sl_player_arm_in(service->player, arming.epoch))
        sl_note(service->log, "lasers stay dark, since the last order was to disarm them");
    else
        sl_note(service->log, "lasers are armed, as the venue file says");
    pthread_mutex_unlock(&service->lock);
}

bool sl_playback_open(sl_service *service, sl_error *err)
{
    const sl_service_settings *settings = &service->settings;
    const sl_access *access = &service->rules->access;
    bool trusted = false;
    /* The port comes first: if another service has it, it has the outputs too. Orders wait. */
    pthread_mutex_lock(&service->reloading);
    pthread_mutex_lock(&service->lock);
    bool ok =
        (service->http =
             sl_http_open(service, service->journal, access->listen, &access->http, err)) &&
        (service->library = sl_library_open(settings->shows, service->rules, service->log, err)) &&
        sl_playback_open_player(service, err);
    if (ok) {
        service->started = true;
        sl_playback_log_shows(service);
        if (service->config->settings.output_count == service->config->settings.dry_outputs)
            sl_warn(service->log, "no output is named, so shows play on the panel alone");
        trusted = sl_resume_recall(service);
    }
    pthread_mutex_unlock(&service->lock);
    ok = ok && (service->remote = sl_remote_open(service, &access->remote, service->log, err));
    if (ok && service->rules->arm_at_start)
        arm_at_start(service, trusted);
    if (ok)
        sl_note(service->log, "the panel is at http://%s/", sl_http_address(service->http).text);
    pthread_mutex_unlock(&service->reloading);
    return ok;
}

void sl_playback_close(sl_service *service)
{
    sl_playback_close_player(service);
    sl_device_claims_prune(&service->claims);
    sl_library_close(service->library);
    sl_config_free(service->config);
    sl_rules_free(service->rules);
}
