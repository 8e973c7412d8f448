#include "service/status.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/play/status_json.h"
#include "service/state.h"
#include "service/zone_state.h"
#include "system/thread.h"

enum { COMING_STARTS = 50 };

static json_t *locked(sl_service *service, json_t *(*describe)(sl_service *service))
{
    pthread_mutex_lock(&service->lock);
    json_t *json = service->player ? describe(service) : NULL;
    pthread_mutex_unlock(&service->lock);
    return json;
}

static json_t *occurrence_to_json(sl_occurrence occurrence)
{
    if (!occurrence.entry)
        return json_null();
    return json_pack("{ss ss ss sI ss?}", "zone", occurrence.entry->zone, "show",
                     occurrence.entry->name, "start", sl_local_text(occurrence.start).text, "time",
                     (json_int_t)(occurrence.start.ns / SL_SECOND), "until",
                     occurrence.entry->loop ? sl_local_text(occurrence.until).text : NULL);
}

static const char *title_of(const sl_entry *entry)
{
    return entry->show ? entry->show->manifest.title : entry->name;
}

const char *sl_laser_state_name(sl_laser_state state)
{
    static const char *const names[] = {"dark", "arming", "armed"};
    return names[state];
}

static void summarise_zone(sl_service *service, sl_zone *zone, sl_zone_summary *summary)
{
    sl_playhead at = sl_zone_playhead(zone, zone->effective_at);
    sl_chase *chase = service->chases.chases[zone->rules->number];
    memcpy(summary->name, zone->rules->name, sizeof summary->name);
    if (!sl_move_is_idle(at.move)) {
        summary->state = at.move.state;
        summary->position = at.position;
    }
    if (at.program) {
        sl_copy_name(summary->show, sizeof summary->show, at.program->name);
        sl_copy_name(summary->title, sizeof summary->title, sl_program_title(at.program));
    }
    if ((summary->chases = chase != NULL))
        summary->chase = sl_chase_get_status(chase);
}

static int64_t count_starts(const sl_zone_set *set)
{
    int64_t starts = set->past_starts;
    for (size_t i = 0; i < set->count; i++)
        starts += set->zones[i]->starts;
    return starts;
}

static void summarise(sl_service *service, sl_service_summary *summary)
{
    summary->zone_count = service->zones.count;
    for (size_t i = 0; i < summary->zone_count; i++)
        summarise_zone(service, service->zones.zones[i], &summary->zones[i]);
    if ((summary->has_partner = service->partner != NULL))
        summary->partner = sl_partner_get_status(service->partner);
    summary->recording = sl_service_recording_status(&service->recording);
    summary->rate = sl_player_playlist(service->player)->rate;
    summary->schedule_on = !sl_zone_set_is_schedule_off(&service->zones);
    summary->starts = count_starts(&service->zones);
    summary->warnings = sl_journal_warnings(service->journal);
    summary->player = sl_player_status(service->player);
    sl_output_report report;
    for (size_t i = 0; sl_player_report(service->player, i, &report); i++) {
        sl_output_report *outputs = report.dry ? NULL
                                               : sl_grow(summary->outputs, summary->output_count,
                                                         sizeof report, &(sl_error){0});
        if (outputs)
            (summary->outputs = outputs)[summary->output_count++] = report;
    }
}

bool sl_service_summarise(sl_service *service, sl_service_summary *summary)
{
    *summary = (sl_service_summary){.zone_count = 1, .rate = 1};
    pthread_mutex_lock(&service->lock);
    bool has_player = service->player != NULL;
    if (has_player)
        summarise(service, summary);
    pthread_mutex_unlock(&service->lock);
    return has_player;
}

void sl_service_summary_free(sl_service_summary *summary)
{
    free(summary->outputs);
}

static json_t *chase_to_json(sl_chase *chase)
{
    if (!chase)
        return json_null();
    sl_chase_status status = sl_chase_get_status(chase);
    return json_pack("{ss ss ss}", "source", status.source, "state",
                     sl_clock_state_name(status.lock), "signal", status.signal);
}

static json_t *queue_to_json(const sl_autoplay *autoplay)
{
    json_t *names = json_array();
    for (size_t i = 0; i < autoplay->queued; i++)
        json_array_append_new(names, json_string(autoplay->queue[i].name));
    return names;
}

static json_t *partner_to_json(sl_partner *partner)
{
    if (!partner)
        return json_null();
    sl_partner_status status = sl_partner_get_status(partner);
    return json_pack("{ss sb ss? ss ss?}", "role", status.is_backup ? "backup" : "main", "sending",
                     status.is_sending, "partner", status.name[0] ? status.name : NULL, "state",
                     status.state, "trouble", status.fault[0] ? status.fault : NULL);
}

static json_t *recording_to_json(sl_recording_status status)
{
    return json_pack("{sb ss? sI ss?}", "on", status.is_on, "show",
                     status.name[0] ? status.name : NULL, "position", (json_int_t)status.position.n,
                     "trouble", status.fault[0] ? status.fault : NULL);
}

static json_t *describe_zone(sl_service *service, sl_zone *zone)
{
    static const char *const causes[] = {NULL, "order", "schedule", "schedule", "idle"};
    sl_playhead at = sl_zone_playhead(zone, zone->effective_at);
    const sl_program *program = at.program;
    const sl_playlist *playlist =
        program ? &program->playlist : sl_player_playlist(service->player);
    bool rests = sl_move_is_idle(at.move);
    sl_samples cue_at = {0};
    const sl_cue *cue =
        sl_playlist_cue_beside(playlist, SL_SAMPLES(at.position.n + 1), -1, &cue_at);
    return json_pack(
        "{ss ss? ss? sI sI si sb ss? ss? ss? sf ss so so so so}", "state",
        sl_play_state_name(rests ? SL_STOPPED : at.move.state), "show",
        program ? program->name : NULL, "title", program ? sl_program_title(program) : NULL,
        "position", (json_int_t)(rests ? 0 : at.position.n), "duration",
        (json_int_t)at.move.range.to.n, "rate", playlist->rate, "loop", at.move.repeats != 0, "by",
        rests || zone->rules->chase ? NULL : causes[zone->autoplay.cause], "cue",
        cue && !rests ? cue->name : NULL, "held_by", at.held_by ? at.held_by->name : NULL, "time",
        (double)at.time.ns / 1e9, "local_time", sl_local_text(at.time).text, "levels",
        sl_zone_levels_to_json(zone), "muted", sl_zone_mutes_to_json(zone), "queue",
        queue_to_json(&zone->autoplay), "chase",
        chase_to_json(service->chases.chases[zone->rules->number]));
}

static json_t *describe_status(sl_service *service)
{
    sl_status status = sl_player_status(service->player);
    sl_nanos now = sl_wall_now();
    sl_start_walk starts = sl_start_walk_from(service->rules, now, SL_ANY_DAY);
    json_t *json = NULL;
    json_t *zones = json_array();
    for (size_t i = 0; i < service->zones.count; i++) {
        json_t *zone = describe_zone(service, service->zones.zones[i]);
        json = i ? json : json_copy(zone);
        json_object_set_new(zone, "name", json_string(service->rules->zones[i].name));
        json_object_set_new(zone, "next", occurrence_to_json(starts.next[i]));
        json_array_append_new(zones, zone);
    }
    sl_occurrence next = sl_start_walk_next(&starts);
    json_t *rest =
        json_pack("{sb ss sb so so sb so s{ss ss so} so sI sI sI ss}", "all_stop", status.all_stop,
                  "lasers", sl_laser_state_name(status.lasers), "has_lasers", status.has_lasers,
                  "zones", zones, "group", partner_to_json(service->partner), "schedule",
                  !sl_zone_set_is_schedule_off(&service->zones), "next", occurrence_to_json(next),
                  "clock", "source", status.clock, "state", sl_clock_state_name(status.lock), "ptp",
                  sl_ptp_to_json(&status), "outputs", sl_outputs_to_json(service->player),
                  "unreadable_chunks", (json_int_t)status.unreadable, "starts",
                  (json_int_t)count_starts(&service->zones), "warnings",
                  (json_int_t)sl_journal_warnings(service->journal), "ticket",
                  sl_ticket_text(sl_service_arming_ticket(&service->arming)).text);
    json_object_set_new(rest, "recording",
                        recording_to_json(sl_service_recording_status(&service->recording)));
    if (json_object_update_new(json, rest) == 0)
        return json;
    json_decref(json);
    return NULL;
}

json_t *sl_service_status(sl_service *service)
{
    return locked(service, describe_status);
}

static json_t *entry_to_json(const sl_entry *entry, int rate)
{
    const sl_playlist *playlist = entry->program ? &entry->program->playlist : &(sl_playlist){0};
    json_t *cues = json_array();
    json_t *tracks = json_object();
    for (size_t i = 0; i < playlist->count; i++) {
        const sl_playlist_item *item = &playlist->items[i];
        json_int_t start = item->start.n;
        if (entry->is_playlist)
            json_array_append_new(cues,
                                  json_pack("{ss sI}", "name", item->show->title, "at", start));
        for (size_t c = 0; c < item->show->cue_count; c++)
            json_array_append_new(cues, json_pack("{ss sI}", "name", item->show->cues[c].name, "at",
                                                  start + item->show->cues[c].at.n));
        for (size_t t = 0; t < item->show->track_count; t++)
            json_object_set_new(tracks, item->show->tracks[t].name,
                                json_string(sl_kind_name(item->show->tracks[t].kind)));
    }
    return json_pack("{ss ss sb sI si so so ss?}", "name", entry->name, "title", title_of(entry),
                     "playlist", entry->is_playlist, "duration", (json_int_t)playlist->length.n,
                     "rate", rate, "cues", cues, "tracks", tracks, "trouble",
                     entry->fault[0] ? entry->fault : NULL);
}

static json_t *describe_shows(sl_service *service)
{
    json_t *shows = json_array();
    for (size_t i = 0; i < service->library->count; i++)
        json_array_append_new(shows,
                              entry_to_json(&service->library->entries[i], service->library->rate));
    return json_pack("{so}", "shows", shows);
}

json_t *sl_service_shows(sl_service *service)
{
    return locked(service, describe_shows);
}

static json_t *describe_schedule(sl_service *service)
{
    const sl_rules *rules = service->rules;
    json_t *occurrences = json_array();
    sl_nanos now = sl_wall_now();
    sl_start_walk starts = sl_start_walk_from(rules, now, SL_ANY_DAY);
    for (int i = 0; i < COMING_STARTS; i++) {
        sl_occurrence occurrence = sl_start_walk_next(&starts);
        if (!occurrence.entry)
            break;
        json_array_append_new(occurrences, occurrence_to_json(occurrence));
    }
    return json_pack("{sb ss? ss? so}", "on", !sl_zone_set_is_schedule_off(&service->zones),
                     "timezone", rules->timezone[0] ? rules->timezone : NULL, "idle",
                     rules->zones->idle.text[0] ? rules->zones->idle.text : NULL, "slots",
                     occurrences);
}

json_t *sl_service_schedule(sl_service *service)
{
    return locked(service, describe_schedule);
}

static json_t *describe_lateness(sl_service *service)
{
    json_t *outputs = json_array();
    sl_output_report report;
    for (size_t i = 0; sl_player_report(service->player, i, &report); i++) {
        if (report.dry)
            continue;
        json_t *worst = json_array();
        for (int64_t second = sl_max(service->seconds - SL_LATENESS_SECONDS, 0);
             report.sends_packets && i < service->lateness_count && second < service->seconds;
             second++)
            json_array_append_new(
                worst, json_integer(service->lateness[i].micros[second % SL_LATENESS_SECONDS]));
        json_array_append_new(outputs,
                              json_pack("{ss so}", "name", report.name, "worst_us", worst));
    }
    return json_pack("{so}", "outputs", outputs);
}

json_t *sl_service_lateness(sl_service *service)
{
    return locked(service, describe_lateness);
}
