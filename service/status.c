/* What a service says of itself, as JSON. */
#include "engine/play/status_json.h"
#include "service/resume.h"
#include "service/ticket.h"
#include "system/thread.h"

enum { COMING_SLOTS = 50, COMING_DAYS = 366 };

static json_t *locked(sl_service *service, json_t *(*describe)(sl_service *service))
{
    pthread_mutex_lock(&service->lock);
    json_t *json = service->player ? describe(service) : NULL;
    pthread_mutex_unlock(&service->lock);
    return json;
}

static json_t *slot_to_json(sl_slot slot)
{
    if (!slot.booking)
        return json_null();
    return json_pack("{ss ss sI ss?}", "show", slot.booking->name, "start",
                     sl_local_text(slot.start).text, "time",
                     (json_int_t)(slot.start.ns / SL_SECOND), "until",
                     slot.booking->loop ? sl_local_text(slot.until).text : NULL);
}

static const char *title_of(const sl_piece *piece)
{
    return piece->show ? piece->show->manifest.title : piece->name;
}

static json_t *describe_transport(sl_service *service)
{
    static const char *const causes[] = {NULL, "order", "schedule", "schedule", "idle"};
    const sl_playlist *playlist = sl_player_playlist(service->player);
    sl_standing at = sl_service_standing(service, service->landing);
    const sl_piece *piece = at.piece;
    bool rests = sl_move_rests(at.move);
    sl_samples cue_at = {0};
    const sl_cue *cue = sl_playlist_cue_beside(
        playlist, SL_SAMPLES(at.move.part.from.n + at.position.n + 1), -1, &cue_at);
    return json_pack("{ss ss? ss? sI sI si sb ss? ss? sf ss}", "state",
                     sl_play_state_name(rests ? SL_STOPPED : at.move.state), "show",
                     piece ? piece->name : NULL, "title", piece ? title_of(piece) : NULL,
                     "position", (json_int_t)(rests ? 0 : at.position.n), "duration",
                     (json_int_t)(at.move.part.to.n - at.move.part.from.n), "rate", playlist->rate,
                     "loop", at.move.repeats != 0, "by",
                     rests ? NULL : causes[service->agenda.cause], "cue",
                     cue && !rests && cue_at.n >= at.move.part.from.n ? cue->name : NULL, "time",
                     (double)at.time.ns / 1e9, "local_time", sl_local_text(at.time).text);
}

static sl_ticket ticket_now(const sl_service *service)
{
    return (sl_ticket){sl_monotonic_now().ns / SL_MILLISECOND,
                       sl_arming_read(service->settings.arming).epoch, service->stops};
}

bool sl_service_check_ticket(sl_service *service, sl_order *order, const char *ticket, int64_t age,
                             sl_error *err)
{
    if (order->verb == SL_DO_ARM) /* first, so that no blackout falls between the two checks */
        sl_service_hear(service, order);
    return sl_ticket_check(ticket, age, ticket_now(service), order, err);
}

static json_t *describe_status(sl_service *service)
{
    static const char *const lasers[] = {"dark", "arming", "armed"};
    sl_status status = sl_player_status(service->player);
    sl_slot next =
        sl_schedule_next(&service->house->schedule, (sl_slot){.start = sl_wall_now()}, COMING_DAYS);
    json_t *json = describe_transport(service);
    json_t *rest = json_pack(
        "{ss sb so so sb so s{ss ss so} so sI sI sI ss}", "lasers", lasers[status.lasers],
        "has_lasers", status.has_lasers, "levels", sl_levels_to_json(&service->mix), "muted",
        sl_mutes_to_json(service), "schedule", !service->agenda.off, "next", slot_to_json(next),
        "clock", "source", status.clock, "state", sl_clock_state_name(status.lock), "ptp",
        sl_ptp_to_json(&status), "outputs", sl_outputs_to_json(service->player),
        "unreadable_chunks", (json_int_t)status.unreadable, "starts", (json_int_t)service->starts,
        "warnings", (json_int_t)sl_journal_warnings(service->journal), "ticket",
        sl_ticket_text(ticket_now(service)).text);
    if (json_object_update_new(json, rest) == 0)
        return json;
    json_decref(json);
    return NULL;
}

json_t *sl_service_status(sl_service *service)
{
    return locked(service, describe_status);
}

static json_t *piece_to_json(const sl_piece *piece, const sl_playlist *playlist)
{
    json_t *cues = json_array();
    json_t *tracks = json_object();
    for (size_t i = piece->first; i < piece->first + piece->count; i++) {
        const sl_playlist_item *item = &playlist->items[i];
        json_int_t start = item->start.n - piece->part.from.n;
        if (piece->is_playlist)
            json_array_append_new(cues,
                                  json_pack("{ss sI}", "name", item->show->title, "at", start));
        for (size_t c = 0; c < item->show->cue_count; c++)
            json_array_append_new(cues, json_pack("{ss sI}", "name", item->show->cues[c].name, "at",
                                                  start + item->show->cues[c].at.n));
        for (size_t t = 0; t < item->show->track_count; t++)
            json_object_set_new(tracks, item->show->tracks[t].name,
                                json_string(sl_kind_name(item->show->tracks[t].kind)));
    }
    return json_pack("{ss ss sb sI si so so ss?}", "name", piece->name, "title", title_of(piece),
                     "playlist", piece->is_playlist, "duration",
                     (json_int_t)(piece->part.to.n - piece->part.from.n), "rate", playlist->rate,
                     "cues", cues, "tracks", tracks, "trouble",
                     piece->trouble[0] ? piece->trouble : NULL);
}

static json_t *describe_shows(sl_service *service)
{
    json_t *shows = json_array();
    for (size_t i = 0; i < service->repertoire->count; i++)
        json_array_append_new(shows, piece_to_json(&service->repertoire->pieces[i],
                                                   sl_player_playlist(service->player)));
    return json_pack("{so}", "shows", shows);
}

json_t *sl_service_shows(sl_service *service)
{
    return locked(service, describe_shows);
}

static json_t *describe_schedule(sl_service *service)
{
    const sl_house *house = service->house;
    json_t *slots = json_array();
    sl_slot slot = {.start = sl_wall_now()};
    for (int i = 0; i < COMING_SLOTS; i++) {
        slot = sl_schedule_next(&house->schedule, slot, COMING_DAYS);
        if (!slot.booking)
            break;
        json_array_append_new(slots, slot_to_json(slot));
    }
    return json_pack("{sb ss? ss? so}", "on", !service->agenda.off, "timezone",
                     house->timezone[0] ? house->timezone : NULL, "idle",
                     house->idle.text[0] ? house->idle.text : NULL, "slots", slots);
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
             report.sends_packets && second < service->seconds; second++)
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
