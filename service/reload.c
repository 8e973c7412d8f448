#include "service/reload.h"

#include "base/text.h"
#include "service/playback.h"
#include "service/resume.h"
#include "system/thread.h"

#define REOPENING (3 * SL_SECOND) /* no output reopens this soon before the schedule needs it */

void sl_change_free(sl_change *self)
{
    sl_library_close(self->library);
    sl_config_free(self->config);
    sl_rules_free(self->rules);
}

/* With the scanning lock and the lock held, as for the next three. What is NULL in `other` is kept.
 */
static void exchange(sl_service *service, sl_change *other)
{
    sl_change own = {service->config, service->rules, service->library};
    service->library = other->library;
    other->library = own.library;
    service->replica.has_digests = false;
    if (!other->config)
        return;
    service->config = other->config;
    service->rules = other->rules;
    other->config = own.config;
    other->rules = own.rules;
    sl_timetable_use(&service->timetable, service->rules);
}

/* The player goes on with the settings that it was opened with, so those are kept. */
static void swap(sl_service *service, sl_change *next)
{
    sl_error why;
    sl_zone_set_withdraw(&service->zones);
    if (next->config)
        sl_chase_set_prune(&service->chases, next->rules, &next->config->settings);
    if (!sl_zone_set_use(&service->zones, next->config ? next->rules : service->rules,
                         next->library, &why)) {
        sl_warn(service->log, "the change is not taken up: %s", why.text);
        return;
    }
    exchange(service, next);
    if (next->config && !service->player_config) {
        service->player_config = next->config;
        next->config = NULL;
    }
    sl_playback_use_library(service);
    sl_playback_log_shows(service, next->library);
    sl_chase_set_use(&service->chases, &service->zones, &service->config->settings, false);
    sl_playback_run(service);
    sl_resume_store(service);
}

/* For another clock or another sample rate. */
static bool reopen_player(sl_service *service, sl_change *next, sl_error *err)
{
    sl_zone_set_withdraw(&service->zones);
    json_t *saved = sl_resume_take(service);
    sl_playback_close(service);
    exchange(service, next);
    bool ok = sl_playback_open(service, true, err);
    if (ok)
        sl_playback_log_shows(service, next->library);
    else
        exchange(service, next);
    if (!ok && !sl_playback_open(service, false, &service->lost))
        sl_error_prefix(&service->lost, "the outputs do not open again");
    if (service->player)
        sl_resume_restore(service, saved);
    json_decref(saved);
    return ok;
}

static bool has_time_to_reopen(sl_service *service, sl_error *err)
{
    sl_nanos now = sl_wall_now();
    sl_start_walk starts = sl_start_walk_from(service->rules, now, sl_local_day(now) + 1);
    sl_occurrence next = sl_start_walk_next(&starts);
    return sl_zone_set_is_schedule_off(&service->zones) || !next.entry ||
           next.start.ns > now.ns + REOPENING ||
           sl_fail(err, "%s is about to start; try again in a moment", next.entry->name);
}

bool sl_reload_prepare(sl_service *service, sl_change *next, sl_error *err)
{
    const sl_service_settings *settings = &service->settings;
    if (!sl_config_read(settings, service->rules, &next->config, &next->rules, err))
        return false;
    if (strcmp(next->rules->timezone, service->rules->timezone) != 0 ||
        strcmp(next->rules->access.listen, service->rules->access.listen) != 0)
        return sl_fail(err, "%s: a new timezone or listen address needs a restart",
                       settings->venue);
    if (!sl_config_same_group(next->config, service->config))
        return sl_fail(err, "%s: a new group needs a restart", settings->venue);
    next->config->settings.log = service->log;
    pthread_mutex_lock(&service->scanning);
    next->library =
        sl_config_open_checked(settings, next->config, next->rules, service->library, err);
    pthread_mutex_unlock(&service->scanning);
    if (next->library)
        sl_config_warn(next->config, service->log);
    return next->library != NULL;
}

/* Masks and addresses may differ on a new laser output, so lasers are disarmed. It is done again
 * afterwards, since a request to arm that came meanwhile was given for the old ones. */
static void disarm(sl_service *service)
{
    bool was_armed = sl_arming_read(service->settings.arming).armed;
    service->arming.local_darkenings++;
    sl_arming_suspend(service->settings.arming);
    if (was_armed)
        sl_warn(service->log, "the outputs have changed, so lasers are dark until they are armed");
}

bool sl_reload_apply(sl_service *service, sl_change *next, sl_error *err)
{
    sl_player *player = service->player;
    if (!player)
        return sl_fail(err, "the outputs are lost");
    const sl_settings *settings = &next->config->settings;
    sl_output_changes changes = sl_output_set_compare(sl_player_outputs(player), settings);
    pthread_mutex_lock(&service->scanning);
    pthread_mutex_lock(&service->lock);
    bool reopens = !sl_config_same_clocks(next->config, service->config) ||
                   next->library->rate != service->library->rate;
    bool ok = (!(reopens || changes.any) || has_time_to_reopen(service, err)) &&
              (reopens || sl_player_update(player, settings, err));
    if (ok && changes.lasers)
        disarm(service);
    if (ok && reopens)
        ok = reopen_player(service, next, err);
    else if (ok)
        swap(service, next);
    if (ok && changes.any)
        service->lateness_count = 0;
    pthread_mutex_unlock(&service->lock);
    pthread_mutex_unlock(&service->scanning);
    /* A device may take seconds to open, and the show goes on meanwhile. */
    ok = ok && (reopens || sl_output_set_apply(sl_player_outputs(player), settings, false, err));
    if (ok && changes.lasers)
        disarm(service);
    return ok;
}

/* With the scanning lock held. Outputs have one rate, so shows of another wait until nothing plays.
 */
static void apply_folder(sl_service *service, sl_change *next)
{
    sl_error why;
    bool reopens = next->library->rate != service->library->rate;
    if (reopens && pthread_mutex_trylock(&service->reloading) != 0)
        return;
    pthread_mutex_lock(&service->lock);
    if (service->player && !reopens)
        swap(service, next);
    else if (service->player && !sl_zone_set_is_playing(&service->zones) &&
             has_time_to_reopen(service, &why) && !reopen_player(service, next, &why))
        sl_warn(service->log, "the shows folder has changed, but is not taken up: %s", why.text);
    pthread_mutex_unlock(&service->lock);
    if (reopens)
        pthread_mutex_unlock(&service->reloading);
}

void sl_reload_folder(sl_service *service)
{
    const char *folder = service->settings.shows;
    sl_change next = {0};
    pthread_mutex_lock(&service->scanning);
    sl_library *library = service->library;
    if (library && !sl_library_is_current(library, folder, service->rules)) {
        pthread_mutex_lock(&service->lock);
        bool is_playing = sl_zone_set_is_playing(&service->zones);
        pthread_mutex_unlock(&service->lock);
        sl_library_config reading = {.folder = folder,
                                     .is_rescan = true,
                                     .is_playing = is_playing,
                                     .rules = service->rules,
                                     .previous = library,
                                     .whole_units = library->whole_units,
                                     .log = service->log};
        next.library = sl_library_open(&reading, &(sl_error){0});
    }
    if (next.library && !sl_library_equal(next.library, library))
        apply_folder(service, &next);
    else if (next.library)
        memcpy(library->fingerprint, next.library->fingerprint, sizeof library->fingerprint);
    pthread_mutex_unlock(&service->scanning);
    sl_change_free(&next);
}
