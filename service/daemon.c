#include "service/daemon.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "base/text.h"
#include "service/control/http.h"
#include "service/control/remote.h"
#include "service/execute.h"
#include "service/playback.h"
#include "service/reload.h"
#include "service/resume.h"
#include "service/view.h"
#include "service/zone_round.h"
#include "system/worker.h"

#define TICK (25 * SL_MILLISECOND)
#define QUIET_TICK (200 * SL_MILLISECOND)
#define FOLDER_INTERVAL (500 * SL_MILLISECOND)
#define STUCK (5 * SL_SECOND)

struct sl_daemon {
    sl_service service; /* first, so that its reload callback finds the daemon */
    sl_request_queue *queue;
    sl_subscribers *subscribers;
    sl_http *http;
    sl_remote *remote; /* under the reloading lock */
    sl_worker autoplay_thread, folder_thread;
    atomic_bool has_rounds;           /* the first of those runs */
    const char *_Atomic reload_asked; /* by whom; or NULL */
    _Atomic int64_t alive_at;         /* on the monotonic clock */
};

static void ask_reload(sl_daemon *daemon, const char *from)
{
    daemon->reload_asked = from;
    sl_worker_wake(&daemon->folder_thread);
}

/* A reload must not hold up the queue. */
static void pass_on(sl_daemon *daemon, sl_request request, const char *from)
{
    if (request.verb == SL_VERB_RELOAD)
        ask_reload(daemon, request.due.ns ? "the schedule" : "a cue");
    else
        sl_daemon_submit(daemon, request, from);
}

/* With the lock held. Returns how long it is until the next round. */
static int64_t run_zones(sl_daemon *daemon)
{
    sl_service *service = &daemon->service;
    bool is_still = sl_playback_run(service) && !service->partner &&
                    sl_timetable_next_change(&service->timetable).ns > sl_wall_now().ns + SL_SECOND;
    sl_deferred deferred;
    sl_nanos wait;
    while (sl_zone_set_take_deferred(&service->zones, &deferred, &wait))
        pass_on(daemon, deferred.request, deferred.from);
    return sl_min(wait.ns, is_still ? QUIET_TICK : TICK);
}

static void give_scheduled_commands(sl_daemon *daemon)
{
    sl_service *service = &daemon->service;
    sl_switch turned = SL_UNSTATED; /* by one that may still be in the queue */
    for (bool is_due = true; is_due;) {
        sl_request request;
        sl_error why;
        pthread_mutex_lock(&service->lock);
        is_due = sl_timetable_take(&service->timetable, sl_wall_now(), &request);
        bool admitted =
            is_due && sl_timetable_admit(&service->timetable, &service->arming,
                                         turned ? turned == SL_OFF
                                                : sl_zone_set_is_schedule_off(&service->zones),
                                         &request, &why);
        pthread_mutex_unlock(&service->lock);
        if (admitted && request.verb == SL_VERB_SCHEDULE)
            turned = request.on;
        if (admitted)
            pass_on(daemon, request, "the schedule");
        else if (is_due)
            sl_warn(service->log, "%s, from the schedule, is passed over: %s",
                    sl_verb_info_of(request.verb)->name, why.text);
    }
}

static void *run_autoplay_thread(void *context)
{
    sl_daemon *daemon = context;
    sl_service *service = &daemon->service;
    int64_t next_second = sl_monotonic_now().ns + SL_SECOND;
    int64_t wait = TICK;
    do {
        int64_t now = sl_monotonic_now().ns;
        give_scheduled_commands(daemon);
        pthread_mutex_lock(&service->lock);
        if (service->player) {
            wait = run_zones(daemon);
            if (next_second <= now)
                sl_player_collect(service->player);
            for (; next_second <= now; next_second += SL_SECOND)
                sl_playback_note_lateness(service);
            if (sl_player_is_alive(service->player))
                daemon->alive_at = now;
        }
        pthread_mutex_unlock(&service->lock);
    } while (sl_worker_wait(&daemon->autoplay_thread, SL_NANOS(wait)));
    return NULL;
}

static void log_clock_step(const sl_service *service, int64_t *offset)
{
    int64_t step = sl_wall_now().ns - sl_monotonic_now().ns - *offset;
    if (*offset && llabs(step) > SL_SECOND)
        sl_warn(service->log, "the time of day has stepped %s by %s; what is playing plays on",
                step > 0 ? "forward" : "back",
                sl_time_text(SL_SAMPLES(llabs(step) / SL_MILLISECOND), 1000).text);
    *offset += step;
}

static void *run_folder_thread(void *context)
{
    sl_daemon *daemon = context;
    sl_service *service = &daemon->service;
    int64_t wall_offset = 0;
    int64_t next_look = 0;
    do {
        int64_t now = sl_monotonic_now().ns;
        const char *from = atomic_exchange(&daemon->reload_asked, NULL);
        if (from)
            sl_service_execute(service, &(sl_request){.verb = SL_VERB_RELOAD}, from,
                               &(sl_error){0});
        log_clock_step(service, &wall_offset);
        if (now >= next_look) {
            sl_reload_folder(service);
            sl_view_rest(service);
            next_look = now + FOLDER_INTERVAL;
        }
    } while (sl_worker_wait(&daemon->folder_thread, SL_NANOS(QUIET_TICK)));
    return NULL;
}

static bool open_remote(sl_daemon *daemon, const sl_rules *rules, sl_error *err)
{
    if (daemon->remote && sl_remote_has(daemon->remote, &rules->access.remote))
        return true;
    sl_remote_close(daemon->remote);
    daemon->remote = sl_remote_open(&daemon->service, daemon->queue, daemon->subscribers,
                                    &rules->access.remote, err);
    return daemon->remote != NULL;
}

static bool reload(sl_service *service, sl_error *err)
{
    sl_daemon *daemon = (sl_daemon *)service;
    sl_change next = {0};
    sl_error why;
    pthread_mutex_lock(&service->reloading);
    bool ok = (service->started || sl_fail(err, "it has not started")) &&
              sl_reload_prepare(service, &next, err) && open_remote(daemon, next.rules, err) &&
              sl_reload_apply(service, &next, err);
    if (ok)
        ok = sl_http_admit(daemon->http, &service->rules->access.http, err);
    else if (service->started && !open_remote(daemon, service->rules, &why))
        sl_warn(service->log, "OSC, text and DMX control are lost: %s", why.text);
    pthread_mutex_unlock(&service->reloading);
    sl_change_free(&next);
    return ok;
}

static void wake(sl_service *service)
{
    sl_daemon *daemon = (sl_daemon *)service;
    if (daemon->has_rounds)
        sl_worker_wake(&daemon->autoplay_thread);
}

static void wake_for_partner(void *daemon)
{
    wake(daemon);
}

static void submit_for_partner(void *daemon, sl_request request, const char *from)
{
    sl_daemon_submit(daemon, request, from);
}

/* Before the player, which it keeps quiet. */
static bool open_partner(sl_daemon *daemon, sl_error *err)
{
    sl_service *service = &daemon->service;
    sl_partner_config config = {service->config->group, &service->duty, &service->arming,
                                service->log,           daemon,         submit_for_partner,
                                wake_for_partner};
    if (config.spec && (service->partner = sl_partner_open(&config, err)))
        service->zones.context.group_delay = sl_partner_get_status(service->partner).notice;
    return service->partner || !config.spec;
}

static bool open_journal(sl_service *service, sl_error *err)
{
    const sl_service_settings *settings = &service->settings;
    char folder[PATH_MAX];
    sl_format(folder, sizeof folder, settings->state ? "%s" : "%s/.showlock",
              settings->state ? settings->state : settings->shows);
    service->journal = sl_journal_open(folder, settings->log, err);
    if (!service->journal)
        return false;
    service->log = sl_journal_log(service->journal);
    service->state_file =
        sl_state_file_open(sl_journal_has_folder(service->journal) ? folder : NULL,
                           settings->arming, service->log, err);
    service->arming.lasers = settings->arming;
    service->arming.state_file = service->state_file;
    return service->state_file != NULL;
}

/* Before the journal, which would make it. */
static bool has_folder(const char *shows, sl_error *err)
{
    DIR *folder = opendir(shows);
    if (!folder)
        return sl_fail(err, "%s: cannot list the shows: %s", shows, strerror(errno));
    closedir(folder);
    return true;
}

static void arm_at_start(sl_service *service, bool trusted)
{
    uint32_t epoch = 0;
    if (sl_service_arming_may_start(&service->arming, trusted, service->log, &epoch) &&
        sl_player_arm_in(service->player, epoch))
        sl_note(service->log, "lasers are armed, as the venue file says");
}

/* The HTTP port comes first: if another service has it, it has the outputs too. Requests wait for
 * the locks meanwhile. Arming comes last, when every way of blacking out is open. */
static bool start(sl_daemon *daemon, sl_error *err)
{
    sl_service *service = &daemon->service;
    const sl_access *access = &service->rules->access;
    sl_library_config reading = {.folder = service->settings.shows,
                                 .rules = service->rules,
                                 .whole_units = service->config->whole_units,
                                 .log = service->log};
    bool trusted = false;
    sl_timetable_use(&service->timetable, service->rules);
    sl_config_warn(service->config, service->log);
    service->recording =
        (sl_service_recording){service->settings.shows, &service->claims.udp, .log = service->log};
    sl_service_recording_look_back(&service->recording);
    pthread_mutex_lock(&service->reloading);
    pthread_mutex_lock(&service->scanning);
    pthread_mutex_lock(&service->lock);
    daemon->subscribers = sl_subscribers_open(service, err);
    service->zones.context = (sl_zone_context){.log = service->log,
                                               .arming = service->settings.arming,
                                               .sink = {daemon->subscribers, sl_subscribers_tell}};
    bool ok =
        daemon->subscribers && open_partner(daemon, err) &&
        (daemon->queue = sl_request_queue_open(service, err)) &&
        (daemon->http = sl_http_open(service, daemon->queue, access->listen, &access->http, err)) &&
        (service->library = sl_library_open(&reading, err)) && sl_playback_open(service, true, err);
    if (ok) {
        service->started = true;
        sl_playback_log_shows(service, NULL);
        if (service->config->settings.output_count == service->config->settings.dry_outputs)
            sl_warn(service->log, "no output is named, so shows play on the panel alone");
        trusted = sl_resume_recall(service);
        sl_playback_run(service);
    }
    pthread_mutex_unlock(&service->lock);
    pthread_mutex_unlock(&service->scanning);
    ok = ok && open_remote(daemon, service->rules, err) &&
         (!service->partner || sl_partner_start(service->partner, service->replica.blackout, err));
    if (ok && service->rules->arm_at_start)
        arm_at_start(service, trusted);
    if (ok)
        sl_note(service->log, "the panel is at http://%s/", sl_http_address(daemon->http).text);
    pthread_mutex_unlock(&service->reloading);
    daemon->alive_at = sl_monotonic_now().ns;
    ok = ok && sl_worker_start(&daemon->folder_thread, "folder", run_folder_thread, daemon, err) &&
         sl_worker_start(&daemon->autoplay_thread, "autoplay", run_autoplay_thread, daemon, err);
    daemon->has_rounds = ok;
    return ok;
}

sl_daemon *sl_daemon_open(const sl_service_settings *settings, sl_error *err)
{
    sl_daemon *daemon = sl_alloc(1, sizeof *daemon, err);
    if (!daemon)
        return NULL;
    sl_service *service = &daemon->service;
    service->settings = *settings;
    service->reload = reload;
    service->wake = wake;
    service->chases.ports = &service->claims.udp;
    pthread_mutex_init(&service->reloading, NULL);
    pthread_mutex_init(&service->scanning, NULL);
    pthread_mutex_init(&service->lock, NULL);
    pthread_mutex_init(&service->viewing.lock, NULL);
    if (sl_config_read(settings, NULL, &service->config, &service->rules, err) &&
        has_folder(settings->shows, err) && open_journal(service, err) && start(daemon, err))
        return daemon;
    sl_daemon_close(daemon);
    return NULL;
}

void sl_daemon_close(sl_daemon *daemon)
{
    if (!daemon)
        return;
    sl_service *service = &daemon->service;
    sl_arming_shut(service->settings.arming);
    sl_partner_detach(service->partner);
    sl_worker_stop(&daemon->autoplay_thread); /* first, since it may wake the other */
    sl_worker_stop(&daemon->folder_thread);
    sl_http_close(daemon->http);
    sl_remote_close(daemon->remote);
    sl_request_queue_close(daemon->queue);
    sl_subscribers_close(daemon->subscribers);
    if (service->started && service->player) {
        sl_resume_store_last(service);
        sl_note(service->log, "the service has stopped");
    }
    sl_playback_close(service);
    sl_service_recording_close(&service->recording);
    sl_partner_close(service->partner);
    sl_device_claims_prune(&service->claims);
    sl_change_free(&(sl_change){service->config, service->rules, service->library});
    sl_state_file_close(service->state_file);
    sl_journal_close(service->journal);
    sl_zone_set_free(&service->zones);
    pthread_mutex_destroy(&service->reloading);
    pthread_mutex_destroy(&service->scanning);
    pthread_mutex_destroy(&service->lock);
    pthread_mutex_destroy(&service->viewing.lock);
    free(daemon);
}

bool sl_daemon_is_alive(const sl_daemon *daemon)
{
    return sl_monotonic_now().ns - daemon->alive_at < STUCK;
}

bool sl_daemon_has_outputs(sl_daemon *daemon, sl_error *err)
{
    sl_service *service = &daemon->service;
    if (pthread_mutex_trylock(&service->lock) != 0)
        return true;
    bool has_player = service->player != NULL;
    if (!has_player)
        *err = service->lost;
    pthread_mutex_unlock(&service->lock);
    return has_player;
}

void sl_daemon_ask_reload(sl_daemon *daemon)
{
    ask_reload(daemon, "a signal");
}

void sl_daemon_submit(sl_daemon *daemon, sl_request request, const char *from)
{
    sl_queued_request queued = {.request = request};
    sl_format(queued.from, sizeof queued.from, "%s", from);
    sl_request_queue_add(daemon->queue, queued);
}
