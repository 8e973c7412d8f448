#include "service/resume.h"

#include "service/zone_state.h"

static json_t *take_zone(sl_zone *zone, bool with_playing)
{
    json_t *saved = sl_zone_mix_to_json(zone);
    if (!with_playing)
        return saved;
    sl_playhead at = sl_zone_playhead(zone, zone->latest);
    json_object_set_new(saved, "agenda", sl_agenda_to_json(&zone->autoplay));
    if (!at.program || zone->rules->chase)
        return saved;
    json_t *loaded = json_pack("{ss si sI sI sb}", "show", at.program->name, "state",
                               (int)at.move.state, "position", (json_int_t)at.position.n, "time",
                               (json_int_t)at.time.ns, "loop", at.move.repeats != 0);
    if (at.program->playlist.hold_count)
        json_object_set_new(loaded, "released", json_integer((json_int_t)at.move.released));
    if (at.move.is_faded_out)
        json_decref(loaded); /* it shows nothing */
    else
        json_object_set_new(saved, "loaded", loaded);
    return saved;
}

/* The first zone stands at the top too, as it does where there are no others. */
static json_t *take(sl_service *service, bool with_playing)
{
    const sl_zone_set *set = &service->zones;
    json_t *saved = take_zone(set->zones[0], with_playing);
    json_t *zones = set->rules->has_zones ? json_object() : NULL;
    for (size_t i = 0; zones && i < set->count; i++)
        json_object_set_new(zones, set->zones[i]->rules->name,
                            take_zone(set->zones[i], with_playing));
    json_object_set_new(saved, "schedule", json_boolean(!sl_zone_set_is_schedule_off(set)));
    if (zones)
        json_object_set_new(saved, "zones", zones);
    if (service->config->group)
        json_object_set_new(saved, "group", sl_replica_to_json(&service->replica, set));
    return saved;
}

json_t *sl_resume_take(sl_service *service)
{
    return take(service, true);
}

void sl_resume_store(sl_service *service)
{
    sl_zone_set_take_changed(&service->zones);
    sl_state_file_store(service->state_file, take(service, true));
}

void sl_resume_store_last(sl_service *service)
{
    sl_state_file_store(service->state_file, take(service, false));
}

/* A show that has ended is loaded too, since its last look may still be held. */
static bool restore_entry(sl_zone *zone, json_t *saved, bool rejoins)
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
    const sl_entry *entry = sl_library_find(zone->context->library, name, &(sl_error){0});
    sl_timestamp now = sl_zone_now(zone);
    int rate = sl_zone_rate(zone);
    bool is_ahead = time > now.wall.ns + 10 * SL_SECOND; /* the clock has been lost */
    if (!entry || position < 0 || position > entry->program->playlist.length.n || time < 0 ||
        (state == SL_PLAYING && is_ahead))
        return false;
    if (state == SL_PLAYING && sl_arming_read(zone->context->arming).all_stop)
        state = SL_ENDED;
    sl_command load = sl_autoplay_load(&zone->autoplay, entry, (sl_play_state)state, loop);
    load.position.n += position;
    load.released = (size_t)sl_clamp(
        json_integer_value(json_object_get(json_object_get(saved, "loaded"), "released")), 0,
        (int64_t)entry->program->playlist.hold_count);
    load.timed = state == SL_PLAYING;
    load.at = sl_timestamp_sample(now, SL_NANOS(load.timed ? time : now.wall.ns), rate);
    sl_move move = sl_zone_command(zone, load);
    if (move.state == SL_PLAYING)
        sl_note(zone->context->log, "%s%s: joined again at %s", sl_zone_prefix_of(zone).text,
                entry->name, sl_time_text(move.position, rate).text);
    return true;
}

static void restore_zone(sl_zone *zone, json_t *saved)
{
    sl_autoplay *autoplay = &zone->autoplay;
    for (sl_master i = 0; i < SL_MASTERS; i++)
        sl_zone_level_from_json(zone, i, saved);
    sl_zone_mutes_from_json(zone, saved);
    sl_zone_command(zone, (sl_command){.kind = SL_COMMAND_MIX});
    sl_agenda_from_json(autoplay, json_object_get(saved, "agenda"));
    /* With cues that wait or loop, the time of day does not say where a show is. */
    bool has_own_place = json_object_get(json_object_get(saved, "loaded"), "released") != NULL;
    bool rejoins = !has_own_place && sl_autoplay_rejoin(autoplay);
    bool in_foreground = sl_cause_is_foreground(autoplay->cause);
    if ((zone->rules->chase || !restore_entry(zone, saved, rejoins)) && in_foreground)
        autoplay->cause = SL_BY_NOBODY;
    sl_zone_run_autoplay(zone);
    zone->effective_at = zone->latest;
}

/* NULL if the state knows nothing of that zone. */
static json_t *part_of(const sl_zone_set *set, json_t *saved, size_t index)
{
    json_t *zones = json_object_get(saved, "zones");
    if (zones && set->rules->has_zones)
        return json_object_get(zones, set->zones[index]->rules->name);
    return index == 0 ? saved : NULL;
}

void sl_resume_restore(sl_service *service, json_t *saved)
{
    sl_zone_set *set = &service->zones;
    for (size_t i = 0; i < set->count; i++) {
        set->zones[i]->autoplay.off = json_is_false(json_object_get(saved, "schedule"));
        restore_zone(set->zones[i], part_of(set, saved, i));
    }
    sl_chase_set_use(&service->chases, set, &service->config->settings, false);
    sl_resume_store(service);
}

/* The triggers in a queue were for cars that have passed by now. */
bool sl_resume_recall(sl_service *service)
{
    bool trusted = false;
    json_t *saved = sl_state_file_recall(service->state_file, &trusted);
    if (json_object_get(saved, "agenda") && trusted)
        sl_warn(service->log, "the last run did not end properly: it crashed, or lost its power");
    for (size_t i = 0; i < service->zones.count; i++) {
        json_t *part = part_of(&service->zones, saved, i);
        json_t *agenda = json_object_get(part, "agenda");
        json_object_del(agenda, "queue");
        if (service->rules->resumes_schedule_only &&
            json_integer_value(json_object_get(agenda, "cause")) == SL_BY_REQUEST)
            json_object_del(part, "loaded");
    }
    if (sl_arming_read(service->settings.arming).all_stop)
        sl_warn(service->log, "an all-stop still holds, so nothing plays until 'reset'");
    sl_replica_from_json(&service->replica, &service->zones, json_object_get(saved, "group"));
    sl_resume_restore(service, saved);
    json_decref(saved);
    return trusted;
}
