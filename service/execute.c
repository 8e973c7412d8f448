/* Carries out orders. */
#include "base/text.h"
#include "service/reload.h"
#include "service/resume.h"

static bool is_on(const char *text)
{
    bool on = false;
    return sl_parse_bool(text, &on, &(sl_error){0}) && on;
}

static void give(sl_service *service, sl_command command)
{
    service->effective_at = sl_service_command(service, command).run;
}

/* A trigger that bounces, or a button that is pressed again, does not restart a show. */
static sl_outcome load(sl_service *service, const sl_request *request, const sl_playhead *at,
                       sl_error *err)
{
    const sl_entry *entry = sl_library_find(service->library, request->values[0], err);
    if (!entry)
        return err->kind == SL_ERROR_USAGE ? SL_NO_SUCH_THING : SL_NOT_NOW;
    sl_cause cause = service->autoplay.cause;
    bool plays = request->verb == SL_VERB_PLAY;
    if (plays && entry == at->entry && at->move.state == SL_PLAYING &&
        (cause == SL_BY_REQUEST || cause == SL_BY_SCHEDULE))
        return SL_DONE;
    give(service, sl_autoplay_load(&service->autoplay, entry, plays ? SL_PLAYING : SL_STOPPED,
                                   is_on(request->values[1])));
    sl_autoplay_loaded(&service->autoplay);
    service->starts += plays;
    return SL_DONE;
}

static sl_outcome seek(sl_service *service, const char *text, const sl_playhead *at, sl_error *err)
{
    const sl_entry *entry = at->entry;
    sl_playlist own = *sl_player_playlist(service->player);
    own.items += entry->first;
    own.count = entry->count;
    sl_timebase base = own.items[0].show->base;
    sl_command command = {.kind = *text == '+' || *text == '-' ? SL_COMMAND_SKIP : SL_COMMAND_SEEK};
    if (command.kind == SL_COMMAND_SKIP) {
        if (!sl_parse_offset(text, base, &command.position, err))
            return SL_BAD_REQUEST;
    } else if (sl_parse_time(text, base, &command.position, err)) {
        command.position.n += entry->range.from.n;
    } else if (!sl_playlist_parse_position(&own, text, &command.position, err)) {
        return SL_BAD_REQUEST;
    }
    if (command.kind == SL_COMMAND_SEEK && command.position.n > entry->range.to.n) {
        sl_fail(err, "%s is past the end of %s, %s", text, entry->name,
                sl_time_text(SL_SAMPLES(entry->range.to.n - entry->range.from.n), base.rate).text);
        return SL_BAD_REQUEST;
    }
    if (command.kind == SL_COMMAND_SKIP && at->move.state == SL_ENDED) /* it stands at its start */
        command =
            (sl_command){SL_COMMAND_SEEK, .position = {entry->range.from.n + command.position.n}};
    give(service, command);
    return SL_DONE;
}

static sl_outcome move(sl_service *service, const sl_request *request, const sl_playhead *at,
                       sl_error *err)
{
    sl_autoplay *autoplay = &service->autoplay;
    sl_verb verb = request->verb;
    bool rests = sl_move_is_idle(at->move);
    if ((verb == SL_VERB_PAUSE && at->move.state != SL_PLAYING) ||
        (verb == SL_VERB_PLAY && at->move.state == SL_PLAYING))
        return SL_DONE;
    if (!at->entry) {
        sl_fail(err, "no show is loaded");
        return SL_NOT_NOW;
    }
    if (verb == SL_VERB_LOOP && autoplay->cause >= SL_BY_LOOP) {
        sl_fail(err, "the venue file has this show loop; stop it instead");
        return SL_NOT_NOW;
    }
    if (verb == SL_VERB_SEEK && seek(service, request->values[0], at, err) != SL_DONE)
        return SL_BAD_REQUEST;
    if (verb == SL_VERB_LOOP || (verb == SL_VERB_PLAY && request->values[1][0]))
        give(service,
             (sl_command){SL_COMMAND_LOOP, .repeats = is_on(request->values[verb == SL_VERB_PLAY])
                                                          ? SL_REPEAT_FOREVER
                                                          : 0});
    if (verb == SL_VERB_PLAY || verb == SL_VERB_PAUSE)
        give(service,
             (sl_command){.kind = verb == SL_VERB_PLAY ? SL_COMMAND_PLAY : SL_COMMAND_PAUSE});
    service->starts += rests && verb == SL_VERB_PLAY;
    autoplay->overridden = true;
    autoplay->stopped &= verb == SL_VERB_LOOP;
    if (autoplay->cause == SL_BY_NOBODY && verb != SL_VERB_LOOP)
        sl_autoplay_loaded(autoplay);
    return SL_DONE;
}

static sl_outcome mix(sl_service *service, const sl_request *request, sl_error *err)
{
    const sl_playlist *playlist = sl_player_playlist(service->player);
    size_t place = sl_playlist_name(playlist, request->values[0]);
    int master = 0;
    uint16_t level = 0;
    if (request->verb == SL_VERB_LEVEL) {
        if (!sl_parse_choice(request->values[0], SL_MASTER_NAMES, &master, err) ||
            !sl_parse_level(request->values[1], &level, err))
            return SL_BAD_REQUEST;
        service->mix.dimmed[master] = (uint16_t)(SL_FULL - level);
    } else if (request->verb == SL_VERB_UNMUTE &&
               json_object_del(service->muted, request->values[0]) == 0) {
        sl_mix_mute(&service->mix, place, false);
    } else if (place == playlist->name_count) {
        sl_hint hint = sl_hint_for(request->values[0]);
        for (size_t i = 0; i < playlist->name_count; i++)
            sl_hint_offer(&hint, playlist->names[i]);
        sl_fail(err, "no show has a track '%s'; %s", request->values[0], sl_hint_advice(&hint));
        return SL_NO_SUCH_THING;
    } else if (place >= SL_MOST_MUTES) {
        sl_fail(err, "only the first %d track names of the folder can be muted", SL_MOST_MUTES);
        return SL_NOT_NOW;
    } else if (request->verb == SL_VERB_MUTE) {
        json_object_set(service->muted, request->values[0], json_true());
        sl_mix_mute(&service->mix, place, true);
    }
    give(service, (sl_command){SL_COMMAND_MIX, .mix = service->mix});
    return SL_DONE;
}

/* With the lock held. */
static sl_outcome execute(sl_service *service, const sl_request *request, sl_error *err)
{
    if (!service->player) {
        sl_fail(err, "the outputs are lost");
        return SL_NOT_NOW;
    }
    if (request->verb <= SL_VERB_LOOP || request->verb == SL_VERB_AUTO ||
        request->verb == SL_VERB_SCHEDULE)
        sl_service_withdraw(service);
    sl_playhead at = sl_service_playhead(service, service->latest);
    switch (request->verb) {
    case SL_VERB_PLAY:
    case SL_VERB_LOAD:
        return request->values[0][0] ? load(service, request, &at, err)
                                     : move(service, request, &at, err);
    case SL_VERB_PAUSE:
    case SL_VERB_SEEK:
    case SL_VERB_LOOP:
        return move(service, request, &at, err);
    case SL_VERB_STOP:
        give(service, (sl_command){.kind = SL_COMMAND_END});
        sl_autoplay_stopped(&service->autoplay);
        break;
    case SL_VERB_ARM:
        if (sl_player_arm_in(service->player, request->epoch))
            break;
        sl_fail(err, sl_arming_read(service->settings.arming).disarmed
                         ? "a blackout came after it"
                         : "the outputs changed after it was given");
        return SL_NOT_NOW;
    case SL_VERB_LEVEL:
    case SL_VERB_MUTE:
    case SL_VERB_UNMUTE:
        return mix(service, request, err);
    case SL_VERB_AUTO:
        sl_autoplay_hand_back(&service->autoplay);
        break;
    case SL_VERB_SCHEDULE:
        service->autoplay.off = !is_on(request->values[0]);
        break;
    default:
        break;
    }
    return SL_DONE;
}

void sl_service_hear(sl_service *service, sl_request *request)
{
    if (request->heard)
        return;
    if (sl_request_darkens(request))
        sl_arming_blackout(service->settings.arming);
    service->stops += request->verb == SL_VERB_STOP;
    request->epoch = sl_arming_read(service->settings.arming).epoch;
    request->heard = true;
}

void sl_service_store_blackout(sl_service *service)
{
    sl_state_file_flush_blackout(service->state_file);
}

static void report(const sl_service *service, const sl_request *request, const char *from,
                   const sl_error *refusal)
{
    const sl_verb_info *verb = sl_verb_info_of(request->verb);
    const char *space = request->values[0][0] ? " " : "";
    if (refusal)
        sl_warn(service->log, "%s%s%s, from %s, is refused: %s", verb->name, space,
                request->values[0], from, refusal->text);
    else if (request->verb != SL_VERB_LEVEL) /* a fader would fill the log */
        sl_note(service->log, "%s%s%s, from %s", verb->name, space, request->values[0], from);
}

static bool has_show(sl_service *service, const char *name)
{
    pthread_mutex_lock(&service->lock);
    const sl_entry *entry =
        service->player ? sl_library_find(service->library, name, &(sl_error){0}) : NULL;
    bool has = entry && (entry == service->playing || !sl_entry_is_stale(entry));
    pthread_mutex_unlock(&service->lock);
    return has;
}

sl_outcome sl_service_execute(sl_service *service, const sl_request *request, const char *from,
                              sl_error *err)
{
    sl_verb verb = request->verb;
    sl_outcome outcome = SL_DONE;
    if (verb == SL_VERB_STATUS)
        return SL_DONE;
    sl_request heard = *request;
    sl_service_hear(service, &heard);
    if (sl_request_darkens(request))
        sl_service_store_blackout(service);
    if (verb == SL_VERB_RELOAD && !sl_reload_files(service, err))
        outcome = SL_NOT_NOW;
    else if (verb <= SL_VERB_LOAD && request->values[0][0] &&
             !has_show(service, request->values[0]))
        sl_reload_look_for(service, request->values[0]);

    pthread_mutex_lock(&service->lock);
    if (outcome == SL_DONE)
        outcome = execute(service, &heard, err);
    report(service, request, from, outcome == SL_DONE ? NULL : err);
    if (service->player) {
        sl_service_run_autoplay(service);
        if (verb == SL_VERB_AUTO || verb == SL_VERB_SCHEDULE)
            service->effective_at = service->latest;
        sl_resume_store(service);
    }
    pthread_mutex_unlock(&service->lock);
    return outcome;
}
