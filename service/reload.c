#include "service/reload.h"

#include "base/text.h"
#include "engine/check/doctor.h"
#include "service/playback.h"
#include "service/resume.h"

/* New shows are not applied this soon before the schedule needs the outputs. */
#define SCHEDULE_MARGIN (5 * SL_SECOND)
#define REOPENING (3 * SL_SECOND) /* and no reload reopens them */

static const sl_log silence = {0};

static void exchange(sl_service *service, sl_change *other)
{
    sl_change own = {service->config, service->rules, service->library};
    if (other->config) {
        service->config = other->config;
        other->config = own.config;
    }
    if (other->rules) {
        service->rules = other->rules;
        other->rules = own.rules;
    }
    if (other->library) {
        service->library = other->library;
        other->library = own.library;
    }
}

void sl_change_free(sl_change *self)
{
    sl_library_close(self->library);
    sl_config_free(self->config);
    sl_rules_free(self->rules);
}

/* With the lock held. Masks and addresses may differ on new outputs, so they start disarmed. */
static bool reopen(sl_service *service, sl_change *next, sl_error *err)
{
    json_t *saved = sl_resume_take(service);
    sl_arming *arming = service->settings.arming;
    sl_arming_state before = sl_arming_read(arming);
    uint32_t epoch = next->config ? sl_arming_suspend(arming) : before.epoch;
    bool disarms = before.armed && epoch == before.epoch + 1; /* and no blackout came between */
    sl_playback_close(service);
    exchange(service, next);
    bool ok = sl_playback_open(service, err);
    if (ok && next->config) /* a request to arm that waits was given for the old outputs */
        sl_arming_suspend(arming);
    if (ok && disarms)
        sl_warn(service->log, "the outputs have changed, so lasers are dark until they are armed");
    if (!ok) {
        exchange(service, next);
        if (disarms)
            sl_arming_arm(arming, epoch);
        if (!sl_playback_open(service, &service->lost))
            sl_error_prefix(&service->lost, "the outputs do not open again");
    }
    if (ok && next->library)
        sl_playback_log_shows(service);
    if (service->player)
        sl_resume_restore(service, saved);
    json_decref(saved);
    return ok;
}

bool sl_reload_apply(sl_service *service, sl_change *next, sl_error *err)
{
    pthread_mutex_lock(&service->lock);
    bool ok = service->player || sl_fail(err, "the outputs are lost");
    if (ok)
        sl_zone_withdraw(&service->zone);
    if (ok && (next->config || next->library)) {
        sl_nanos now = sl_zone_now(&service->zone).wall;
        sl_occurrence occurrence =
            sl_schedule_next(&service->rules->schedule, (sl_occurrence){.start = now}, 1);
        ok =
            (service->zone.autoplay.off || !occurrence.entry ||
             occurrence.start.ns > now.ns + REOPENING ||
             sl_fail(err, "%s is about to start; try again in a moment", occurrence.entry->name)) &&
            reopen(service, next, err);
    } else if (ok) {
        exchange(service, next);
        sl_autoplay_use(&service->zone.autoplay, service->rules, service->library);
    }
    if (service->player) {
        sl_zone_run_autoplay(&service->zone);
        sl_resume_store(service);
    }
    pthread_mutex_unlock(&service->lock);
    return ok;
}

bool sl_reload_prepare(sl_service *service, sl_change *next, sl_error *err)
{
    const sl_service_settings *settings = &service->settings;
    if (!sl_config_read(settings, &next->config, &next->rules, err))
        return false;
    if (strcmp(next->rules->timezone, service->rules->timezone) != 0 ||
        strcmp(next->rules->access.listen, service->rules->access.listen) != 0)
        return sl_fail(err, "%s: a new timezone or listen address needs a restart",
                       settings->venue);
    if (!(next->library = sl_config_open_checked(settings, next->config, next->rules, err)))
        return false;
    if (memcmp(next->config->fingerprint, service->config->fingerprint, 16) == 0) {
        sl_config_free(next->config);
        next->config = NULL;
    }
    if (memcmp(next->library->fingerprint, service->library->fingerprint, 16) == 0) {
        sl_library_close(next->library);
        next->library = NULL;
    }
    return !next->config || sl_doctor_check_devices(&next->config->settings, err);
}

static bool is_between_shows(sl_service *service)
{
    pthread_mutex_lock(&service->lock);
    bool is_between = service->player != NULL;
    if (is_between) {
        sl_playhead at = sl_zone_playhead(&service->zone, service->zone.latest);
        const sl_autoplay *autoplay = &service->zone.autoplay;
        is_between =
            (at.move.state == SL_ENDED || !at.entry || sl_cause_is_background(autoplay->cause)) &&
            sl_autoplay_next_change(autoplay).ns > at.time.ns + SCHEDULE_MARGIN;
    }
    pthread_mutex_unlock(&service->lock);
    return is_between;
}

/* With `reloading` held. */
static void rescan(sl_service *service, const char *wanted)
{
    sl_error why;
    const char *folder = service->settings.shows;
    sl_change next = {.library = sl_library_open(folder, service->rules, &silence, &why)};
    bool ok = next.library && sl_config_check(service->config, next.library, false, &why);
    if (ok &&
        (wanted ? sl_library_find(next.library, wanted, &why) != NULL : is_between_shows(service)))
        ok = sl_reload_apply(service, &next, &why);
    if (!ok) {
        memcpy(service->reloading.refused, service->reloading.noticed,
               sizeof service->reloading.refused);
        sl_warn(service->log, "the shows folder has changed, but is not taken up: %s", why.text);
    }
    sl_change_free(&next);
}

/* Likewise. A folder that cannot be listed just now leaves the open shows as they are. */
static bool folder_differs(sl_service *service)
{
    return service->reloading.started &&
           sl_library_fingerprint(service->settings.shows, service->rules,
                                  service->reloading.noticed, &(sl_error){0}) &&
           memcmp(service->reloading.noticed, service->library->fingerprint, 16) != 0 &&
           memcmp(service->reloading.noticed, service->reloading.refused, 16) != 0;
}

void sl_reload_watch_folder(sl_service *service)
{
    uint8_t before[16];
    pthread_mutex_lock(&service->reloading.lock);
    memcpy(before, service->reloading.noticed, sizeof before);
    if (folder_differs(service) && memcmp(before, service->reloading.noticed, sizeof before) == 0 &&
        is_between_shows(service))
        rescan(service, NULL);
    pthread_mutex_unlock(&service->reloading.lock);
}

/* It does not wait for a reload, which may be waiting for this thread to end. */
void sl_reload_look_for(sl_service *service, const char *name)
{
    if (pthread_mutex_trylock(&service->reloading.lock) != 0)
        return;
    if (folder_differs(service))
        rescan(service, name);
    pthread_mutex_unlock(&service->reloading.lock);
}
