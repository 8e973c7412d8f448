#include "engine/service/rig.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/checkup.h"
#include "engine/identity.h"
#include "engine/service/memory.h"

/* Shows are not taken up this soon before the schedule needs the outputs. */
#define SCHEDULE_MARGIN (5 * SL_SECOND)
#define REOPENING (3 * SL_SECOND) /* and no reload reopens them */

static const sl_log *silence(void)
{
    static const sl_log log = {0};
    return &log;
}

/* Reading */

static void free_wiring(sl_wiring *wiring)
{
    if (wiring)
        sl_venue_free(&wiring->venue);
    free(wiring);
}

static bool add_output(sl_wiring *wiring, const char *text, sl_error *err)
{
    sl_spec *spec = sl_venue_add_output(&wiring->venue, err);
    bool ok = spec && sl_spec_parse(spec, text, err);
    sl_venue_apply(&wiring->venue, &wiring->settings);
    return ok;
}

static void take_fingerprint(sl_wiring *wiring)
{
    const sl_settings *settings = &wiring->settings;
    const char *const texts[] = {settings->clock, settings->reference, settings->arm_delay,
                                 settings->output_offset, settings->screen_offset};
    for (size_t i = 0; i < SL_COUNT(texts); i++)
        sl_identity_mix(wiring->fingerprint, texts[i] ? texts[i] : "");
    for (size_t i = 0; i < settings->output_count; i++) {
        const sl_spec *spec = &settings->outputs[i];
        char kind[64];
        sl_format(kind, sizeof kind, "%s %p", spec->kind,
                  spec->plugin ? ((const sl_plugin *)spec->plugin)->library : NULL);
        sl_identity_mix(wiring->fingerprint, kind);
        for (size_t k = 0; k < spec->count; k++) {
            sl_identity_mix(wiring->fingerprint, spec->settings[k].key);
            sl_identity_mix(wiring->fingerprint, spec->settings[k].value);
        }
    }
}

/* Without a laser output, a dry one gives the panel its picture. */
static bool check_outputs(sl_wiring *wiring, sl_error *err)
{
    bool has_lasers = false;
    for (size_t i = 0; i < wiring->venue.output_count; i++) {
        const sl_spec *spec = &wiring->venue.outputs[i];
        if (strcmp(spec->kind, "preview") == 0) {
            sl_misuse(err, "serve has no window; its panel shows lasers and DMX");
            return sl_spec_failed(spec, 0, err);
        }
        if (!sl_driver_check(spec, err))
            return false;
        has_lasers |= (sl_driver_for(spec, err)->kinds & SL_KIND_BIT(SL_KIND_LASER)) != 0;
    }
    wiring->settings.dry_outputs = !has_lasers;
    return has_lasers || add_output(wiring, "idn:latency=-20ms", err);
}

static bool read_venue(const sl_service_settings *given, sl_wiring **wiring, sl_house **house,
                       sl_error *err)
{
    sl_wiring *self = *wiring = sl_alloc(1, sizeof *self, err);
    bool ok = self && (!given->venue || sl_venue_read(&self->venue, given->venue, err));
    if (!ok)
        return false;
    *house = given->venue ? self->venue.house : sl_alloc(1, sizeof **house, err);
    self->venue.house = NULL;
    self->settings = (sl_settings){.lead_in = "0",
                                   .arm_delay = given->arm_delay,
                                   .clock = given->clock,
                                   .reference = given->reference,
                                   .unloaded = true,
                                   .forgives_tracks = true,
                                   .stay = true,
                                   .watched = true};
    for (size_t i = 0; ok && i < given->plugin_count; i++)
        ok = sl_plugins_load(&self->venue.plugins, given->plugins[i], err);
    sl_venue_apply(&self->venue, &self->settings);
    for (size_t i = 0; ok && i < given->output_count; i++)
        ok = add_output(self, given->outputs[i], err);
    if (!ok || !*house || !check_outputs(self, err))
        return false;
    take_fingerprint(self);
    sl_access *access = &(*house)->access;
    const char *token_file = given->token_file ? given->token_file : access->token_file;
    if (given->listen || !access->listen[0])
        sl_copy_name(access->listen, sizeof access->listen,
                     given->listen ? given->listen : SL_USUAL_LISTEN);
    return (!self->settings.group ||
            sl_fail(err, "%s: serve cannot be in a group; give each machine the same schedule",
                    given->venue)) &&
           (!*token_file || sl_token_read(access->web.token, token_file, err)) &&
           sl_web_check(access->listen, &access->web, err);
}

bool sl_rig_read(sl_service *service, sl_error *err)
{
    return read_venue(&service->settings, &service->wiring, &service->house, err) &&
           sl_repertoire_fingerprint(service->settings.shows, service->house, service->noticed,
                                     err);
}

/* The player */

static bool rehearse(const sl_wiring *wiring, const sl_repertoire *repertoire, bool strict,
                     sl_error *err)
{
    sl_settings settings = wiring->settings;
    settings.forgives_tracks = !strict;
    settings.shows = repertoire->timeline;
    settings.show_count = repertoire->timeline_count;
    settings.log = silence();
    sl_stage *stage = sl_alloc(1, sizeof *stage, err);
    bool ok = stage && sl_stage_open(stage, &settings, true, NULL, NULL, err);
    if (stage)
        sl_stage_close(stage);
    free(stage);
    return ok;
}

/* Whether the shows in the folder are all that a venue file needs. */
static sl_repertoire *audition(const sl_service_settings *settings, const sl_wiring *wiring,
                               const sl_house *house, sl_error *err)
{
    sl_repertoire *repertoire = sl_repertoire_open(settings->shows, house, silence(), err);
    if (repertoire && sl_repertoire_check(repertoire, house, settings->venue, silence(), err) &&
        rehearse(wiring, repertoire, true, err))
        return repertoire;
    sl_repertoire_close(repertoire);
    return NULL;
}

bool sl_service_check(const sl_service_settings *settings, sl_error *err)
{
    sl_wiring *wiring = NULL;
    sl_house *house = NULL;
    sl_repertoire *repertoire = NULL;
    bool ok = read_venue(settings, &wiring, &house, err) &&
              (!settings->shows || (repertoire = audition(settings, wiring, house, err)));
    sl_repertoire_close(repertoire);
    free_wiring(wiring);
    sl_house_free(house);
    return ok;
}

static void close_player(sl_service *service)
{
    pthread_mutex_lock(&service->gate);
    if (service->player)
        sl_player_blackout(service->player);
    service->gated = NULL;
    pthread_mutex_unlock(&service->gate);
    pthread_mutex_lock(&service->viewing);
    sl_monitor_close(&service->monitor);
    pthread_mutex_unlock(&service->viewing);
    sl_player_close(service->player);
    free(service->lateness);
    service->player = NULL;
    service->lateness = NULL;
    service->on_stage = NULL;
    service->pending = (sl_pending){0};
}

/* With the lock held. */
static bool open_player(sl_service *service, sl_error *err)
{
    sl_repertoire *repertoire = service->repertoire;
    sl_settings *settings = &service->wiring->settings;
    settings->shows = repertoire->timeline;
    settings->show_count = repertoire->timeline_count;
    settings->log = service->log;
    sl_player *player = sl_player_open(settings, err);
    pthread_mutex_lock(&service->viewing);
    service->player = player;
    bool ok = player &&
              sl_monitor_open(&service->monitor, sl_player_stage(player), sl_player_supply(player),
                              err) &&
              (service->lateness = sl_alloc(settings->output_count, sizeof(sl_lateness), err));
    pthread_mutex_unlock(&service->viewing);
    if (!ok) {
        close_player(service);
        return false;
    }
    sl_repertoire_place(repertoire, sl_player_playlist(player));
    for (size_t i = 0; i < repertoire->count; i++)
        if (repertoire->pieces[i].count)
            sl_player_keep_ready(player, repertoire->pieces[i].part.from);
    service->landing = service->latest = SL_SAMPLES(-SL_NEVER);
    service->seconds = 0;
    sl_agenda_use(&service->agenda, service->house, repertoire);
    pthread_mutex_lock(&service->gate);
    service->gated = service->closing ? NULL : player;
    if (service->gated && service->armed)
        sl_player_arm(player);
    pthread_mutex_unlock(&service->gate);
    return true;
}

static void tell_of_shows(const sl_service *service)
{
    const sl_repertoire *repertoire = service->repertoire;
    int64_t count = 0;
    for (size_t i = 0; i < repertoire->count; i++) {
        const sl_piece *piece = &repertoire->pieces[i];
        count += !piece->is_playlist && piece->count;
        if (!piece->is_playlist && piece->trouble[0])
            sl_warn(service->log, "%s", piece->trouble);
    }
    sl_note(service->log, "%lld show%s ready", (long long)count, count == 1 ? " is" : "s are");
    sl_repertoire_check(repertoire, service->house, service->settings.venue, service->log,
                        &(sl_error){0});
}

bool sl_rig_open(sl_service *service, sl_error *err)
{
    const sl_service_settings *settings = &service->settings;
    const sl_access *access = &service->house->access;
    /* The port comes first: if another service has it, it has the outputs too. Orders wait. */
    pthread_mutex_lock(&service->reloading);
    pthread_mutex_lock(&service->lock);
    bool ok = (service->web =
                   sl_web_open(service, service->journal, access->listen, &access->web, err)) &&
              (service->repertoire =
                   sl_repertoire_open(settings->shows, service->house, service->log, err)) &&
              open_player(service, err);
    if (ok) {
        service->started = true;
        tell_of_shows(service);
        if (service->wiring->settings.output_count == service->wiring->settings.dry_outputs)
            sl_warn(service->log, "no output is named, so shows play on the panel alone");
        sl_memory_recall(service);
    }
    pthread_mutex_unlock(&service->lock);
    ok = ok && (service->remote = sl_remote_open(service, &access->remote, service->log, err));
    if (ok)
        sl_note(service->log, "the panel is at http://%s/", sl_web_address(service->web).text);
    pthread_mutex_unlock(&service->reloading);
    return ok;
}

void sl_rig_close(sl_service *service)
{
    close_player(service);
    sl_repertoire_close(service->repertoire);
    free_wiring(service->wiring);
    sl_house_free(service->house);
}

/* Replacing */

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
    free_wiring(self->wiring);
    sl_house_free(self->house);
}

/* With the lock held. Masks and addresses may differ on new outputs, so they start disarmed. */
static bool reopen(sl_service *service, change *next, sl_error *err)
{
    json_t *memory = sl_memory_take(service);
    pthread_mutex_lock(&service->gate);
    bool disarms = next->wiring && service->armed;
    service->armed &= !disarms;
    pthread_mutex_unlock(&service->gate);
    close_player(service);
    exchange(service, next);
    bool ok = open_player(service, err);
    if (ok && disarms)
        sl_warn(service->log, "the outputs have changed, so lasers are dark until they are armed");
    if (!ok) {
        exchange(service, next);
        pthread_mutex_lock(&service->gate);
        service->armed |= disarms && !service->disarmed;
        pthread_mutex_unlock(&service->gate);
        if (!open_player(service, &service->lost))
            sl_error_prefix(&service->lost, "the outputs do not open again");
    }
    if (ok && next->repertoire)
        tell_of_shows(service);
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
    if (!read_venue(settings, &next->wiring, &next->house, err))
        return false;
    if (strcmp(next->house->timezone, service->house->timezone) != 0 ||
        strcmp(next->house->access.listen, service->house->access.listen) != 0)
        return sl_fail(err, "%s: a new timezone or listen address needs a restart",
                       settings->venue);
    if (!(next->repertoire = audition(settings, next->wiring, next->house, err)))
        return false;
    if (memcmp(next->wiring->fingerprint, service->wiring->fingerprint, 16) == 0) {
        free_wiring(next->wiring);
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

bool sl_rig_reload(sl_service *service, sl_error *err)
{
    change next = {0};
    sl_error why;
    pthread_mutex_lock(&service->reloading);
    bool ok = (service->started || sl_fail(err, "it has not started")) &&
              prepare_reload(service, &next, err) && move_doors(service, next.house, err) &&
              take_up(service, &next, err);
    if (ok)
        sl_web_admit(service->web, &service->house->access.web);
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
    change next = {.repertoire = sl_repertoire_open(folder, service->house, silence(), &why)};
    bool ok = next.repertoire && rehearse(service->wiring, next.repertoire, false, &why);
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

void sl_rig_watch_folder(sl_service *service)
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
void sl_rig_look_for(sl_service *service, const char *name)
{
    if (pthread_mutex_trylock(&service->reloading) != 0)
        return;
    if (folder_differs(service))
        rescan(service, name);
    pthread_mutex_unlock(&service->reloading);
}
