#include "service/execute.h"

#include "base/text.h"
#include "service/reload.h"
#include "service/resume.h"

static void give(sl_zone *zone, sl_command command)
{
    zone->effective_at = sl_zone_command(zone, command).run;
}

/* A trigger that bounces, or a button that is pressed again, does not restart a show. */
static sl_outcome load(sl_zone *zone, const sl_request *request, const sl_playhead *at,
                       sl_error *err)
{
    const sl_entry *entry = sl_library_find(zone->library, request->subject, err);
    if (!entry)
        return err->kind == SL_ERROR_USAGE ? SL_NO_SUCH_THING : SL_NOT_NOW;
    bool plays = request->verb == SL_VERB_PLAY;
    bool waits = at->held_by && at->held_by->action == SL_CUE_WAITS;
    if (plays && (at->move.state == SL_PLAYING || waits) &&
        strcmp(entry->name, at->program->name) == 0 && sl_cause_is_foreground(zone->autoplay.cause))
        return SL_DONE;
    give(zone, sl_autoplay_load(&zone->autoplay, entry, plays ? SL_PLAYING : SL_STOPPED,
                                request->on == SL_ON));
    sl_autoplay_loaded(&zone->autoplay);
    zone->starts += plays;
    return SL_DONE;
}

static sl_outcome seek(sl_zone *zone, const char *text, const sl_playhead *at, sl_error *err)
{
    const sl_playlist *playlist = &at->program->playlist;
    sl_timebase base = playlist->items[0].show->base;
    sl_command command = {.kind = *text == '+' || *text == '-' ? SL_COMMAND_SKIP : SL_COMMAND_SEEK};
    if (command.kind == SL_COMMAND_SKIP) {
        if (!sl_parse_offset(text, base, &command.position, err))
            return SL_BAD_REQUEST;
    } else if (!sl_playlist_parse_position(playlist, text, &command.position, err)) {
        return SL_BAD_REQUEST;
    }
    if (command.kind == SL_COMMAND_SEEK && command.position.n > playlist->length.n) {
        sl_fail(err, "%s is past the end of %s, %s", text, at->program->name,
                sl_time_text(playlist->length, base.rate).text);
        return SL_BAD_REQUEST;
    }
    if (at->move.state == SL_ENDED) /* it stands at its start */
        command.kind = SL_COMMAND_SEEK;
    give(zone, command);
    return SL_DONE;
}

static sl_outcome move(sl_zone *zone, const sl_request *request, const sl_playhead *at,
                       sl_error *err)
{
    sl_autoplay *autoplay = &zone->autoplay;
    sl_verb verb = request->verb;
    bool rests = sl_move_is_idle(at->move);
    if ((verb == SL_VERB_PAUSE && at->move.state != SL_PLAYING) ||
        (verb == SL_VERB_PLAY && at->move.state == SL_PLAYING))
        return SL_DONE;
    if (!at->program) {
        sl_fail(err, "no show is loaded");
        return SL_NOT_NOW;
    }
    if (verb == SL_VERB_LOOP && sl_cause_is_background(autoplay->cause)) {
        sl_fail(err, "the venue file has this show loop; stop it instead");
        return SL_NOT_NOW;
    }
    if (verb == SL_VERB_SEEK && seek(zone, request->subject, at, err) != SL_DONE)
        return SL_BAD_REQUEST;
    if (verb == SL_VERB_LOOP || (verb == SL_VERB_PLAY && request->on != SL_UNSTATED))
        give(zone, (sl_command){SL_COMMAND_LOOP,
                                .repeats = request->on == SL_ON ? SL_REPEAT_FOREVER : 0});
    if (verb == SL_VERB_PLAY || verb == SL_VERB_PAUSE)
        give(zone, (sl_command){.kind = verb == SL_VERB_PLAY ? SL_COMMAND_PLAY : SL_COMMAND_PAUSE});
    zone->starts += rests && verb == SL_VERB_PLAY;
    autoplay->overridden = true;
    autoplay->stopped &= verb == SL_VERB_LOOP;
    if (autoplay->cause == SL_BY_NOBODY && verb != SL_VERB_LOOP)
        sl_autoplay_loaded(autoplay);
    return SL_DONE;
}

/* A button that is pressed again, or too soon, does nothing. */
static void go(sl_zone *zone, const sl_playhead *at)
{
    if (at->held_by)
        give(zone, (sl_command){.kind = SL_COMMAND_GO});
}

/* Whether any show has such a track, at a place where it can be muted. */
static sl_outcome find_track(const sl_library *library, const char *name, sl_error *err)
{
    sl_hint hint = sl_hint_for(name);
    bool found = false;
    for (const sl_entry *entry = library->entries; entry < library->entries + library->count;
         entry++) {
        const sl_playlist *playlist =
            entry->program ? &entry->program->playlist : &(sl_playlist){0};
        size_t place = sl_playlist_name(playlist, name);
        if (place < playlist->name_count && place >= SL_MOST_MUTES) {
            sl_fail(err, "only the first %d track names of %s can be muted", SL_MOST_MUTES,
                    entry->name);
            return SL_NOT_NOW;
        }
        found |= place < playlist->name_count;
        for (size_t i = 0; i < playlist->name_count; i++)
            sl_hint_offer(&hint, playlist->names[i]);
    }
    if (!found)
        sl_fail(err, "no show has a track '%s'; %s", name, sl_hint_advice(&hint));
    return found ? SL_DONE : SL_NO_SUCH_THING;
}

static sl_outcome mix(sl_zone *zone, const sl_request *request, sl_error *err)
{
    const char *name = request->subject;
    sl_outcome outcome = SL_DONE;
    if (request->verb == SL_VERB_LEVEL)
        zone->dimmed[request->master] = (uint16_t)(SL_FULL - request->level);
    else if (request->verb == SL_VERB_MUTE || json_object_del(zone->muted, name) != 0)
        outcome = find_track(zone->library, name, err);
    if (outcome == SL_DONE && request->verb == SL_VERB_MUTE)
        json_object_set(zone->muted, name, json_true());
    if (outcome == SL_DONE)
        give(zone, (sl_command){.kind = SL_COMMAND_MIX});
    return outcome;
}

/* A show that stands at its start is played from its file as that is now. */
static void take_newer_file(sl_zone *zone, sl_playhead *at)
{
    const sl_entry *entry = at->program && sl_move_is_idle(at->move)
                                ? sl_library_find(zone->library, at->program->name, &(sl_error){0})
                                : NULL;
    if (!entry || entry->program == at->program)
        return;
    give(zone, sl_autoplay_load(&zone->autoplay, entry, SL_STOPPED, at->move.repeats != 0));
    *at = sl_zone_playhead(zone, zone->latest);
}

/* The show is ended first, in case the all-stop has not had its turn. */
static sl_outcome reset(sl_zone *zone, const sl_request *request, sl_error *err)
{
    sl_zone_run_autoplay(zone);
    if (sl_player_reset_in(zone->player, request->epoch))
        return SL_DONE;
    sl_fail(err, "an all-stop or a blackout came after it");
    return SL_NOT_NOW;
}

/* With the lock held. */
static sl_outcome execute(sl_service *service, const sl_request *request, sl_error *err)
{
    if (!service->player) {
        sl_fail(err, "the outputs are lost");
        return SL_NOT_NOW;
    }
    bool needs_reset = request->verb == SL_VERB_PLAY || request->verb == SL_VERB_AUTO ||
                       request->verb == SL_VERB_ARM || request->verb == SL_VERB_GO;
    if (needs_reset && sl_arming_read(service->settings.arming).all_stop) {
        sl_fail(err, "an all-stop holds; give 'reset' first");
        return SL_NOT_NOW;
    }
    if (sl_request_is(request, SL_VERB_OVERRULES))
        sl_zone_withdraw(&service->zone);
    sl_playhead at = sl_zone_playhead(&service->zone, service->zone.latest);
    switch (request->verb) {
    case SL_VERB_PLAY:
    case SL_VERB_LOAD:
        if (!request->subject[0])
            take_newer_file(&service->zone, &at);
        return request->subject[0] ? load(&service->zone, request, &at, err)
                                   : move(&service->zone, request, &at, err);
    case SL_VERB_PAUSE:
    case SL_VERB_SEEK:
    case SL_VERB_LOOP:
        return move(&service->zone, request, &at, err);
    case SL_VERB_GO:
        go(&service->zone, &at);
        break;
    case SL_VERB_STOP:
        give(&service->zone, (sl_command){.kind = SL_COMMAND_END});
        sl_autoplay_stopped(&service->zone.autoplay);
        break;
    case SL_VERB_ARM:
        if (sl_player_arm_in(service->player, request->epoch))
            break;
        sl_fail(err, sl_arming_read(service->settings.arming).disarmed
                         ? "a blackout came after it"
                         : "the outputs changed after it was given");
        return SL_NOT_NOW;
    case SL_VERB_RESET:
        return reset(&service->zone, request, err);
    case SL_VERB_LEVEL:
    case SL_VERB_MUTE:
    case SL_VERB_UNMUTE:
        return mix(&service->zone, request, err);
    case SL_VERB_AUTO:
        sl_autoplay_hand_back(&service->zone.autoplay);
        break;
    case SL_VERB_SCHEDULE:
        service->zone.autoplay.off = request->on == SL_OFF;
        break;
    default:
        break;
    }
    return SL_DONE;
}

static void report(const sl_service *service, const sl_request *request, const char *from,
                   const sl_error *refusal)
{
    const sl_verb_info *verb = sl_verb_info_of(request->verb);
    const char *space = request->subject[0] ? " " : "";
    if (refusal)
        sl_warn(service->log, "%s%s%s, from %s, is refused: %s", verb->name, space,
                request->subject, from, refusal->text);
    else if (request->verb != SL_VERB_LEVEL) /* a fader would fill the log */
        sl_note(service->log, "%s%s%s, from %s", verb->name, space, request->subject, from);
}

sl_outcome sl_service_execute(sl_service *service, const sl_request *request, const char *from,
                              sl_error *err)
{
    sl_verb verb = request->verb;
    sl_outcome outcome = SL_DONE;
    if (verb == SL_VERB_STATUS)
        return SL_DONE;
    sl_request heard = *request;
    sl_service_arming_hear(&service->arming, &heard);
    if (sl_request_is(request, SL_VERB_DARKENS))
        sl_service_arming_store(&service->arming);
    if (verb == SL_VERB_RELOAD && !service->reload(service, err))
        outcome = SL_NOT_NOW;
    else if (sl_request_is(request, SL_VERB_TAKES_SHOW) && request->subject[0])
        sl_reload_folder(service);

    pthread_mutex_lock(&service->lock);
    if (outcome == SL_DONE)
        outcome = execute(service, &heard, err);
    report(service, request, from, outcome == SL_DONE ? NULL : err);
    if (service->player) {
        sl_zone_run_autoplay(&service->zone);
        if (verb == SL_VERB_AUTO || verb == SL_VERB_SCHEDULE)
            service->zone.effective_at = service->zone.latest;
        sl_resume_store(service);
    }
    pthread_mutex_unlock(&service->lock);
    return outcome;
}
