#include <limits.h>
#include <stdlib.h>

#include "base/text.h"
#include "service/playback.h"
#include "service/reload.h"
#include "service/resume.h"
#include "system/thread.h"

#define TICK (25 * SL_MILLISECOND)
#define AHEAD (150 * SL_MILLISECOND) /* beyond the outputs' own lead */
#define QUIET_TICK (200 * SL_MILLISECOND)
#define WITHDRAWING (5 * SL_MILLISECOND)
#define FOLDER_INTERVAL SL_SECOND
#define STUCK (5 * SL_SECOND)

sl_timestamp sl_service_now(sl_service *service)
{
    sl_timestamp now;
    now.running = sl_player_now(service->player, &now.wall);
    return now;
}

sl_playhead sl_service_playhead(sl_service *service, sl_samples run)
{
    int rate = sl_player_playlist(service->player)->rate;
    sl_timestamp now = sl_service_now(service);
    run.n = sl_max(run.n, sl_samples_of(now.running, rate).n);
    sl_segment segment = sl_player_segment(service->player, run);
    return (sl_playhead){segment.move,
                         sl_library_playing(service->library, &segment.move),
                         {sl_segment_position(segment, run).n - segment.move.range.from.n},
                         {now.wall.ns + sl_nanos_of(run, rate).ns - now.running.ns}};
}

sl_move sl_service_command(sl_service *service, sl_command command)
{
    sl_move move = sl_player_command(service->player, command);
    service->latest = move.run;
    return move;
}

static void log_start(sl_service *service)
{
    const sl_pending *pending = &service->pending;
    const sl_entry *entry = pending->entry;
    if (!entry)
        return;
    int rate = sl_player_playlist(service->player)->rate;
    const char *why = pending->cause == SL_BY_IDLE ? "as the idle show" : "by the schedule";
    sl_samples position = {pending->move.position.n - entry->range.from.n};
    service->starts++;
    if (position.n)
        sl_note(service->log, "%s: joined at %s, %s", entry->name,
                sl_time_text(position, rate).text, why);
    else
        sl_note(service->log, "%s: started %s", entry->name, why);
    service->pending.entry = NULL;
}

/* Whether there is time to take a move back, give an order, and give the move again. What is
 * overdue when a player opens lands on its first sample, and is not to come after an order. */
static bool is_far_off(sl_service *service, sl_samples run)
{
    const sl_core *core = sl_player_core(service->player);
    const sl_playlist *playlist = &core->context.playlist;
    sl_samples soonest =
        sl_samples_of(SL_NANOS(sl_service_now(service).running.ns + WITHDRAWING), playlist->rate);
    return run.n > sl_max(soonest.n + core->notice.n, core->first.n) +
                       (playlist->whole_units ? playlist->rate / 10 : 0);
}

void sl_service_withdraw(sl_service *service)
{
    sl_pending *pending = &service->pending;
    if (pending->any && is_far_off(service, pending->first)) {
        sl_service_command(service,
                           (sl_command){SL_COMMAND_MIX, .overtakes = true, .mix = service->mix});
        service->autoplay = pending->before;
        pending->entry = NULL;
    }
    log_start(service);
    pending->any = false;
}

void sl_service_run_autoplay(sl_service *service)
{
    const sl_core *core = sl_player_core(service->player);
    sl_nanos ahead = {AHEAD + sl_nanos_of(core->lead, core->context.playlist.rate).ns};
    sl_pending *pending = &service->pending;
    sl_autoplay before = service->autoplay;
    sl_step step;
    sl_player_snapshot(service->player, &service->transport);
    while (sl_autoplay_step(&service->autoplay, &service->transport, sl_service_now(service), ahead,
                            &step)) {
        if (step.failed)
            sl_warn(service->log, "what is due cannot play: %s", step.why.text);
        if (step.acts) {
            sl_move move = sl_service_command(service, step.command);
            log_start(service);
            if (!pending->any)
                *pending = (sl_pending){true, before, .first = move.run};
            pending->entry = move.state == SL_PLAYING ? step.entry : NULL;
            pending->move = move;
            pending->cause = service->autoplay.cause;
        }
        sl_resume_store(service);
        sl_player_snapshot(service->player, &service->transport);
    }
    if (pending->any && !is_far_off(service, pending->move.run))
        sl_service_withdraw(service);
}

static void notice_the_end(sl_service *service)
{
    sl_playhead now = sl_service_playhead(service, SL_SAMPLES(-SL_NEVER));
    const sl_entry *playing = sl_move_is_idle(now.move) ? NULL : now.entry;
    if (service->playing && service->playing != playing) {
        sl_note(service->log, "%s: ended", service->playing->name);
        sl_resume_store(service);
    }
    service->playing = playing;
}

static void note_lateness(sl_service *service)
{
    const sl_core *core = sl_player_core(service->player);
    for (size_t i = 0; i < core->port_count; i++)
        service->lateness[i].micros[service->seconds % SL_LATENESS_SECONDS] = (int32_t)sl_min(
            atomic_exchange(&core->ports[i]->stats.recent_worst, 0) / SL_MICROSECOND, INT32_MAX);
    service->seconds++;
}

static void *run_autoplay_thread(void *context)
{
    sl_service *service = context;
    for (int64_t next_second = sl_monotonic_now().ns + SL_SECOND; !service->closing;) {
        int64_t now = sl_monotonic_now().ns;
        bool is_quiet = false;
        pthread_mutex_lock(&service->lock);
        if (service->player) {
            sl_service_run_autoplay(service);
            notice_the_end(service);
            for (; next_second <= now; next_second += SL_SECOND)
                note_lateness(service);
            if (sl_player_is_alive(service->player))
                service->alive_at = now;
            is_quiet =
                !service->playing && !service->pending.any &&
                sl_autoplay_next_change(&service->autoplay).ns > sl_wall_now().ns + SL_SECOND;
        }
        pthread_mutex_unlock(&service->lock);
        sl_sleep_until(SL_NANOS(now + (is_quiet ? QUIET_TICK : TICK)));
    }
    return NULL;
}

static void notice_a_step(const sl_service *service, int64_t *offset)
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
    sl_service *service = context;
    int64_t wall_offset = 0;
    for (int64_t next_look = 0; !service->closing;) {
        int64_t now = sl_monotonic_now().ns;
        if (atomic_exchange(&service->reload_asked, false))
            sl_service_execute(service, &(sl_request){.verb = SL_VERB_RELOAD}, "a signal",
                               &(sl_error){0});
        notice_a_step(service, &wall_offset);
        if (now >= next_look) {
            sl_reload_watch_folder(service);
            next_look = now + FOLDER_INTERVAL;
        }
        sl_sleep_until(SL_NANOS(now + QUIET_TICK));
    }
    return NULL;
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
    return service->state_file != NULL;
}

static bool start(sl_service *service, sl_error *err)
{
    void *(*const jobs[])(void *) = {run_autoplay_thread, run_folder_thread};
    service->alive_at = sl_monotonic_now().ns;
    for (size_t i = 0; i < SL_COUNT(jobs); i++, service->thread_count++)
        if (!sl_thread_start(&service->threads[i], "agenda", 0, jobs[i], service, NULL, err))
            return false;
    return true;
}

sl_service *sl_service_open(const sl_service_settings *settings, sl_error *err)
{
    sl_service *service = sl_alloc(1, sizeof *service, err);
    if (!service)
        return NULL;
    service->settings = *settings;
    pthread_mutex_init(&service->reloading, NULL);
    pthread_mutex_init(&service->lock, NULL);
    pthread_mutex_init(&service->viewing, NULL);
    if (((service->muted = json_object()) || sl_out_of_memory(err)) &&
        sl_playback_read(service, err) && open_journal(service, err) &&
        sl_playback_open(service, err) && start(service, err))
        return service;
    sl_service_close(service);
    return NULL;
}

void sl_service_close(sl_service *service)
{
    if (!service)
        return;
    sl_arming_shut(service->settings.arming);
    service->closing = true;
    while (service->thread_count > 0)
        pthread_join(service->threads[--service->thread_count], NULL);
    sl_http_close(service->http);
    sl_remote_close(service->remote);
    if (service->started && service->player) {
        sl_resume_store_last(service);
        sl_note(service->log, "the service has stopped");
    }
    sl_playback_close(service);
    sl_state_file_close(service->state_file);
    sl_journal_close(service->journal);
    json_decref(service->muted);
    pthread_mutex_destroy(&service->reloading);
    pthread_mutex_destroy(&service->lock);
    pthread_mutex_destroy(&service->viewing);
    free(service);
}

bool sl_service_is_alive(const sl_service *service)
{
    return sl_monotonic_now().ns - service->alive_at < STUCK;
}

bool sl_service_stands(sl_service *service, sl_error *err)
{
    if (pthread_mutex_trylock(&service->lock) != 0)
        return true;
    bool stands = service->player != NULL;
    if (!stands)
        *err = service->lost;
    pthread_mutex_unlock(&service->lock);
    return stands;
}

void sl_service_ask_reload(sl_service *service)
{
    service->reload_asked = true;
}
