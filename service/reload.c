#include "service/reload.h"

#include "base/text.h"
#include "engine/check/doctor.h"
#include "service/playback.h"
#include "service/resume.h"

/* Shows are not taken up this soon before the schedule needs the outputs. */
#define SCHEDULE_MARGIN (5 * SL_SECOND)
#define REOPENING (3 * SL_SECOND) /* and no reload reopens them */

static const sl_log silence = {0};

/* Each is NULL where the service keeps what it has. */
typedef struct {
    sl_wiring *wiring;
    sl_house *house;
    sl_repertoire *repertoire;
} change;

static void exchange(sl_service *service, change *other)
{
    change own = {service->wiring, service->house, service->repertoire};
    if (other->wiring) {
        service->wiring = other->wiring;
        other->wiring = own.wiring;
    }
    if (other->house) {
        service->house = other->house;
        other->house = own.house;
    }
    if (other->repertoire) {
        service->repertoire = other->repertoire;
        other->repertoire = own.repertoire;
    }
}

static void free_change(change *self)
{
    sl_repertoire_close(self->repertoire);
    sl_wiring_free(self->wiring);
    sl_house_free(self->house);
}

/* With the lock held. Masks and addresses may differ on new outputs, so they start disarmed. */
static bool reopen(sl_service *service, change *next, sl_error *err)
{
    json_t *memory = sl_memory_take(service);
    sl_arming *arming = service->settings.arming;
    sl_arming_state before = sl_arming_read(arming);
    uint32_t epoch = next->wiring ? sl_arming_suspend(arming) : before.epoch;
    bool disarms = before.armed && epoch == before.epoch + 1; /* and no blackout came between */
    sl_rig_close_player(service);
    exchange(service, next);
    bool ok = sl_rig_open_player(service, err);
    if (ok && next->wiring) /* an order to arm that waits was given for the old outputs */
        sl_arming_suspend(arming);
    if (ok && disarms)
        sl_warn(service->log, "the outputs have changed, so lasers are dark until they are armed");
    if (!ok) {
        exchange(service, next);
        if (disarms)
            sl_arming_arm(arming, epoch);
        if (!sl_rig_open_player(service, &service->lost))
            sl_error_prefix(&service->lost, "the outputs do not open again");
    }
    if (ok && next->repertoire)
        sl_rig_tell_of_shows(service);
    if (service->player)
        sl_memory_restore(service, memory);
    json_decref(memory);
    return ok;
}

static bool take_up(sl_service *service, change *next, sl_error *err)
{
    pthread_mutex_lock(&service->lock);
    bool ok = service->player || sl_fail(err, "the outputs are lost");
    if (ok)
        sl_service_withdraw(service);
    if (ok && (next->wiring || next->repertoire)) {
        sl_nanos now = sl_service_now(service).wall;
        sl_slot slot = sl_schedule_next(&service->house->schedule, (sl_slot){.start = now}, 1);
        ok = (service->agenda.off || !slot.booking || slot.start.ns > now.ns + REOPENING ||
              sl_fail(err, "%s is about to start; try again in a moment", slot.booking->name)) &&
             reopen(service, next, err);
    } else if (ok) {
        exchange(service, next);
        sl_agenda_use(&service->agenda, service->house, service->repertoire);
    }
    if (service->player)
        sl_service_follow_agenda(service);
    pthread_mutex_unlock(&service->lock);
    return ok;
}

static bool prepare_reload(sl_service *service, change *next, sl_error *err)
{
    const sl_service_settings *settings = &service->settings;
    if (!sl_wiring_read(settings, &next->wiring, &next->house, err))
        return false;
    if (strcmp(next->house->timezone, service->house->timezone) != 0 ||
        strcmp(next->house->access.listen, service->house->access.listen) != 0)
        return sl_fail(err, "%s: a new timezone or listen address needs a restart",
                       settings->venue);
    if (!(next->repertoire = sl_wiring_audition(settings, next->wiring, next->house, err)))
        return false;
    if (memcmp(next->wiring->fingerprint, service->wiring->fingerprint, 16) == 0) {
        sl_wiring_free(next->wiring);
        next->wiring = NULL;
    }
    if (memcmp(next->repertoire->fingerprint, service->repertoire->fingerprint, 16) == 0) {
        sl_repertoire_close(next->repertoire);
        next->repertoire = NULL;
    }
    return !next->wiring || sl_checkup_devices(&next->wiring->settings, err);
}

static bool move_doors(sl_service *service, const sl_house *house, sl_error *err)
{
    if (service->remote && sl_remote_has(service->remote, &house->access.remote))
        return true;
    sl_remote_close(service->remote);
    service->remote = sl_remote_open(service, &house->access.remote, service->log, err);
    return service->remote != NULL;
}

bool sl_reload_files(sl_service *service, sl_error *err)
{
    change next = {0};
    sl_error why;
    pthread_mutex_lock(&service->reloading);
    bool ok = (service->started || sl_fail(err, "it has not started")) &&
              prepare_reload(service, &next, err) && move_doors(service, next.house, err) &&
              take_up(service, &next, err);
    if (ok)
        ok = sl_web_admit(service->web, &service->house->access.web, err);
    else if (service->started && !move_doors(service, service->house, &why))
        sl_warn(service->log, "OSC, text and DMX control are lost: %s", why.text);
    pthread_mutex_unlock(&service->reloading);
    free_change(&next);
    return ok;
}

static bool is_between_shows(sl_service *service)
{
    pthread_mutex_lock(&service->lock);
    bool is_between = service->player != NULL;
    if (is_between) {
        sl_standing at = sl_service_standing(service, service->latest);
        const sl_agenda *agenda = &service->agenda;
        is_between = (at.move.state == SL_ENDED || !at.piece || agenda->cause == SL_BY_IDLE ||
                      agenda->cause == SL_BY_LOOP) &&
                     sl_agenda_next_change(agenda).ns > at.time.ns + SCHEDULE_MARGIN;
    }
    pthread_mutex_unlock(&service->lock);
    return is_between;
}

/* With `reloading` held. */
static void rescan(sl_service *service, const char *wanted)
{
    sl_error why;
    const char *folder = service->settings.shows;
    change next = {.repertoire = sl_repertoire_open(folder, service->house, &silence, &why)};
    bool ok = next.repertoire && sl_wiring_rehearse(service->wiring, next.repertoire, false, &why);
    if (ok && (wanted ? sl_repertoire_find(next.repertoire, wanted, &why) != NULL
                      : is_between_shows(service)))
        ok = take_up(service, &next, &why);
    if (!ok) {
        memcpy(service->refused, service->noticed, sizeof service->refused);
        sl_warn(service->log, "the shows folder has changed, but is not taken up: %s", why.text);
    }
    free_change(&next);
}

/* Likewise. A folder that cannot be listed just now leaves the open shows as they are. */
static bool folder_differs(sl_service *service)
{
    return service->started &&
           sl_repertoire_fingerprint(service->settings.shows, service->house, service->noticed,
                                     &(sl_error){0}) &&
           memcmp(service->noticed, service->repertoire->fingerprint, 16) != 0 &&
           memcmp(service->noticed, service->refused, 16) != 0;
}

void sl_reload_watch_folder(sl_service *service)
{
    uint8_t before[16];
    pthread_mutex_lock(&service->reloading);
    memcpy(before, service->noticed, sizeof before);
    if (folder_differs(service) && memcmp(before, service->noticed, sizeof before) == 0 &&
        is_between_shows(service))
        rescan(service, NULL);
    pthread_mutex_unlock(&service->reloading);
}

/* It does not wait for a reload, which may be waiting for this thread to end. */
void sl_reload_look_for(sl_service *service, const char *name)
{
    if (pthread_mutex_trylock(&service->reloading) != 0)
        return;
    if (folder_differs(service))
        rescan(service, name);
    pthread_mutex_unlock(&service->reloading);
}
