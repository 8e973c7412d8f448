#include "service/resume.h"

#include <math.h>
#include <stdlib.h>

static const char *const masters[SL_MASTERS] = {"lights", "lasers", "sound"};

json_t *sl_levels_to_json(const sl_zone *zone)
{
    json_t *levels = json_object();
    for (sl_master i = 0; i < SL_MASTERS; i++)
        json_object_set_new(
            levels, masters[i],
            json_real(round(1e4 * (SL_FULL - zone->dimmed[i]) / (double)SL_FULL) / 1e4));
    return levels;
}

json_t *sl_mutes_to_json(const sl_service *service)
{
    json_t *names = json_array();
    for (void *at = json_object_iter(service->zone.muted); at;
         at = json_object_iter_next(service->zone.muted, at))
        json_array_append_new(names, json_string(json_object_iter_key(at)));
    return names;
}

static json_t *starts_to_json(const sl_autoplay *autoplay)
{
    json_t *starts = json_array();
    for (size_t i = 0; i < SL_STARTS_REMEMBERED; i++)
        if (autoplay->started[i].ns > autoplay->horizon.ns - SL_DAY_SECONDS * SL_SECOND / 4)
            json_array_append_new(starts, json_integer(autoplay->started[i].ns));
    return starts;
}

static json_t *take_settings(sl_service *service)
{
    return json_pack("{sb so so}", "schedule", !service->zone.autoplay.off, "levels",
                     sl_levels_to_json(&service->zone), "muted", sl_mutes_to_json(service));
}

json_t *sl_resume_take(sl_service *service)
{
    const sl_autoplay *autoplay = &service->zone.autoplay;
    sl_playhead at = sl_zone_playhead(&service->zone, service->zone.latest);
    json_t *saved = take_settings(service);
    json_object_set_new(saved, "agenda",
                        json_pack("{si sb sb sb sI sI}", "cause", (int)autoplay->cause, "stopped",
                                  autoplay->stopped, "touched", autoplay->overridden, "owed",
                                  autoplay->due, "seen", (json_int_t)autoplay->seen.ns,
                                  "background", (json_int_t)autoplay->background));
    json_object_set_new(json_object_get(saved, "agenda"), "started", starts_to_json(autoplay));
    if (at.program)
        json_object_set_new(saved, "loaded",
                            json_pack("{ss si sI sI sb}", "show", at.program->name, "state",
                                      (int)at.move.state, "position", (json_int_t)at.position.n,
                                      "time", (json_int_t)at.time.ns, "loop",
                                      at.move.repeats != 0));
    if (at.program && at.program->playlist.hold_count)
        json_object_set_new(json_object_get(saved, "loaded"), "released",
                            json_integer((json_int_t)at.move.released));
    return saved;
}

void sl_resume_store(sl_service *service)
{
    service->zone.changed = false;
    sl_state_file_store(service->state_file, sl_resume_take(service));
}

void sl_resume_store_last(sl_service *service)
{
    sl_state_file_store(service->state_file, take_settings(service));
}

static void restore_mix(sl_service *service, const json_t *saved)
{
    const json_t *muted = json_object_get(saved, "muted");
    for (sl_master i = 0; i < SL_MASTERS; i++) {
        const json_t *level = json_object_get(json_object_get(saved, "levels"), masters[i]);
        if (json_is_number(level))
            service->zone.dimmed[i] = (uint16_t)lround(
                (double)SL_FULL * (1 - fmax(fmin(json_number_value(level), 1), 0)));
    }
    for (size_t i = 0; i < json_array_size(muted); i++) {
        const char *name = json_string_value(json_array_get(muted, i));
        if (name)
            json_object_set(service->zone.muted, name, json_true());
    }
    sl_zone_command(&service->zone, (sl_command){.kind = SL_COMMAND_MIX});
}

static void restore_autoplay(sl_autoplay *autoplay, json_t *saved)
{
    int cause = 0;
    int overridden = 0;
    int due = 0;
    json_int_t seen = 0;
    json_int_t background = 0;
    json_unpack(saved, "{s{si sb sb sI sI}}", "agenda", "cause", &cause, "touched", &overridden,
                "owed", &due, "seen", &seen, "background", &background);
    autoplay->off = json_is_false(json_object_get(saved, "schedule"));
    autoplay->cause = (sl_cause)sl_clamp(cause, SL_BY_NOBODY, SL_BY_IDLE);
    autoplay->stopped = json_is_true(json_object_get(json_object_get(saved, "agenda"), "stopped"));
    autoplay->overridden = overridden;
    autoplay->due = due;
    autoplay->seen.ns = sl_max(sl_clamp(seen, 0, SL_NEVER), autoplay->seen.ns);
    autoplay->background = (uint64_t)background;
    /* A state without the list knows only of its last show. */
    const json_t *started = json_object_get(json_object_get(saved, "agenda"), "started");
    if (!started && seen > 0)
        sl_autoplay_remember(autoplay, SL_NANOS(seen));
    for (size_t i = json_array_size(started); i-- > 0;)
        sl_autoplay_remember(autoplay, SL_NANOS(json_integer_value(json_array_get(started, i))));
}

/* A show that has ended is loaded too, since its last look may still be held. */
static bool restore_entry(sl_service *service, json_t *saved, bool rejoins)
{
    const char *name = NULL;
    int state = 0;
    int loop = 0;
    json_int_t position = 0;
    json_int_t time = 0;
    if (json_unpack(saved, "{s{ss si sI sI sb}}", "loaded", "show", &name, "state", &state,
                    "position", &position, "time", &time, "loop", &loop) != 0 ||
        state < SL_STOPPED || state > SL_ENDED || (rejoins && state != SL_ENDED))
        return false;
    const sl_entry *entry = sl_library_find(service->library, name, &(sl_error){0});
    sl_timestamp now = sl_zone_now(&service->zone);
    int rate = sl_player_playlist(service->player)->rate;
    bool is_ahead = time > now.wall.ns + 10 * SL_SECOND; /* the clock has been lost */
    if (!entry || position < 0 || position > entry->program->playlist.length.n || time < 0 ||
        (state == SL_PLAYING && is_ahead))
        return false;
    if (state == SL_PLAYING && sl_arming_read(service->settings.arming).all_stop)
        state = SL_ENDED;
    sl_command load = sl_autoplay_load(&service->zone.autoplay, entry, (sl_play_state)state, loop);
    load.position.n += position;
    load.released = (size_t)sl_clamp(
        json_integer_value(json_object_get(json_object_get(saved, "loaded"), "released")), 0,
        (int64_t)entry->program->playlist.hold_count);
    load.timed = state == SL_PLAYING;
    load.at = sl_timestamp_sample(now, SL_NANOS(load.timed ? time : now.wall.ns), rate);
    sl_move move = sl_zone_command(&service->zone, load);
    if (move.state == SL_PLAYING)
        sl_note(service->log, "%s: joined again at %s", entry->name,
                sl_time_text(move.position, rate).text);
    return true;
}

void sl_resume_restore(sl_service *service, json_t *saved)
{
    sl_autoplay *autoplay = &service->zone.autoplay;
    restore_mix(service, saved);
    restore_autoplay(autoplay, saved);
    /* With cues that wait or loop, the time of day does not say where a show is. */
    bool has_own_place = json_object_get(json_object_get(saved, "loaded"), "released") != NULL;
    bool rejoins = !has_own_place && sl_autoplay_rejoin(autoplay);
    bool in_foreground = sl_cause_is_foreground(autoplay->cause);
    if (!restore_entry(service, saved, rejoins) && in_foreground)
        autoplay->cause = SL_BY_NOBODY;
    sl_zone_run_autoplay(&service->zone);
    service->zone.effective_at = service->zone.latest;
    sl_resume_store(service);
}

bool sl_resume_recall(sl_service *service)
{
    bool trusted = false;
    json_t *saved = sl_state_file_recall(service->state_file, &trusted);
    json_t *autoplay = json_object_get(saved, "agenda");
    if (autoplay && trusted)
        sl_warn(service->log, "the last run did not end properly: it crashed, or lost its power");
    if (service->rules->resumes_schedule_only &&
        json_integer_value(json_object_get(autoplay, "cause")) == SL_BY_REQUEST)
        json_object_del(saved, "loaded");
    if (sl_arming_read(service->settings.arming).all_stop)
        sl_warn(service->log, "an all-stop still holds, so nothing plays until 'reset'");
    sl_resume_restore(service, saved);
    json_decref(saved);
    return trusted;
}
