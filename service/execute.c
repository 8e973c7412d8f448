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
    service->landing = sl_service_command(service, command).run;
}

/* A trigger that bounces, or a button that is pressed again, does not restart a show. */
static sl_outcome load(sl_service *service, const sl_order *order, const sl_standing *at,
                       sl_error *err)
{
    const sl_piece *piece = sl_repertoire_find(service->repertoire, order->values[0], err);
    if (!piece)
        return err->kind == SL_ERROR_USAGE ? SL_NO_SUCH_THING : SL_NOT_NOW;
    sl_cause cause = service->agenda.cause;
    bool plays = order->verb == SL_DO_PLAY;
    if (plays && piece == at->piece && at->move.state == SL_PLAYING &&
        (cause == SL_BY_ORDER || cause == SL_BY_SCHEDULE))
        return SL_DONE;
    give(service, sl_agenda_load(&service->agenda, piece, plays ? SL_PLAYING : SL_STOPPED,
                                 is_on(order->values[1])));
    sl_agenda_loaded(&service->agenda);
    service->starts += plays;
    return SL_DONE;
}

static sl_outcome seek(sl_service *service, const char *text, const sl_standing *at, sl_error *err)
{
    const sl_piece *piece = at->piece;
    sl_playlist own = *sl_player_playlist(service->player);
    own.items += piece->first;
    own.count = piece->count;
    sl_timebase base = own.items[0].show->base;
    sl_command command = {.kind = *text == '+' || *text == '-' ? SL_COMMAND_SKIP : SL_COMMAND_SEEK};
    if (command.kind == SL_COMMAND_SKIP) {
        if (!sl_parse_offset(text, base, &command.position, err))
            return SL_BAD_ORDER;
    } else if (sl_parse_time(text, base, &command.position, err)) {
        command.position.n += piece->part.from.n;
    } else if (!sl_playlist_parse_position(&own, text, &command.position, err)) {
        return SL_BAD_ORDER;
    }
    if (command.kind == SL_COMMAND_SEEK && command.position.n > piece->part.to.n) {
        sl_fail(err, "%s is past the end of %s, %s", text, piece->name,
                sl_time_text(SL_SAMPLES(piece->part.to.n - piece->part.from.n), base.rate).text);
        return SL_BAD_ORDER;
    }
    if (command.kind == SL_COMMAND_SKIP && at->move.state == SL_ENDED) /* it stands at its start */
        command =
            (sl_command){SL_COMMAND_SEEK, .position = {piece->part.from.n + command.position.n}};
    give(service, command);
    return SL_DONE;
}

static sl_outcome move(sl_service *service, const sl_order *order, const sl_standing *at,
                       sl_error *err)
{
    sl_agenda *agenda = &service->agenda;
    sl_verb verb = order->verb;
    bool rests = sl_move_rests(at->move);
    if ((verb == SL_DO_PAUSE && at->move.state != SL_PLAYING) ||
        (verb == SL_DO_PLAY && at->move.state == SL_PLAYING))
        return SL_DONE;
    if (!at->piece) {
        sl_fail(err, "no show is loaded");
        return SL_NOT_NOW;
    }
    if (verb == SL_DO_LOOP && agenda->cause >= SL_BY_LOOP) {
        sl_fail(err, "the venue file has this show loop; stop it instead");
        return SL_NOT_NOW;
    }
    if (verb == SL_DO_SEEK && seek(service, order->values[0], at, err) != SL_DONE)
        return SL_BAD_ORDER;
    if (verb == SL_DO_LOOP || (verb == SL_DO_PLAY && order->values[1][0]))
        give(service,
             (sl_command){SL_COMMAND_LOOP, .repeats = is_on(order->values[verb == SL_DO_PLAY])
                                                          ? SL_REPEAT_FOREVER
                                                          : 0});
    if (verb == SL_DO_PLAY || verb == SL_DO_PAUSE)
        give(service,
             (sl_command){.kind = verb == SL_DO_PLAY ? SL_COMMAND_PLAY : SL_COMMAND_PAUSE});
    service->starts += rests && verb == SL_DO_PLAY;
    agenda->touched = true;
    agenda->stopped &= verb == SL_DO_LOOP;
    if (agenda->cause == SL_BY_NOBODY && verb != SL_DO_LOOP)
        sl_agenda_loaded(agenda);
    return SL_DONE;
}

static sl_outcome mix(sl_service *service, const sl_order *order, sl_error *err)
{
    const sl_playlist *playlist = sl_player_playlist(service->player);
    size_t place = sl_playlist_name(playlist, order->values[0]);
    int master = 0;
    uint16_t level = 0;
    if (order->verb == SL_DO_LEVEL) {
        if (!sl_parse_choice(order->values[0], SL_MASTER_NAMES, &master, err) ||
            !sl_parse_level(order->values[1], &level, err))
            return SL_BAD_ORDER;
        service->mix.dimmed[master] = (uint16_t)(SL_FULL - level);
    } else if (order->verb == SL_DO_UNMUTE &&
               json_object_del(service->muted, order->values[0]) == 0) {
        sl_mix_mute(&service->mix, place, false);
    } else if (place == playlist->name_count) {
        sl_hint hint = sl_hint_for(order->values[0]);
        for (size_t i = 0; i < playlist->name_count; i++)
            sl_hint_offer(&hint, playlist->names[i]);
        sl_fail(err, "no show has a track '%s'; %s", order->values[0], sl_hint_advice(&hint));
        return SL_NO_SUCH_THING;
    } else if (place >= SL_MOST_MUTES) {
        sl_fail(err, "only the first %d track names of the folder can be muted", SL_MOST_MUTES);
        return SL_NOT_NOW;
    } else if (order->verb == SL_DO_MUTE) {
        json_object_set(service->muted, order->values[0], json_true());
        sl_mix_mute(&service->mix, place, true);
    }
    give(service, (sl_command){SL_COMMAND_MIX, .mix = service->mix});
    return SL_DONE;
}

/* With the lock held. */
static sl_outcome obey(sl_service *service, const sl_order *order, sl_error *err)
{
    if (!service->player) {
        sl_fail(err, "the outputs are lost");
        return SL_NOT_NOW;
    }
    if (order->verb <= SL_DO_LOOP || order->verb == SL_DO_AUTO || order->verb == SL_DO_SCHEDULE)
        sl_service_withdraw(service);
    sl_standing at = sl_service_standing(service, service->latest);
    switch (order->verb) {
    case SL_DO_PLAY:
    case SL_DO_LOAD:
        return order->values[0][0] ? load(service, order, &at, err)
                                   : move(service, order, &at, err);
    case SL_DO_PAUSE:
    case SL_DO_SEEK:
    case SL_DO_LOOP:
        return move(service, order, &at, err);
    case SL_DO_STOP:
        give(service, (sl_command){.kind = SL_COMMAND_END});
        sl_agenda_stopped(&service->agenda);
        break;
    case SL_DO_ARM:
        if (sl_player_arm_in(service->player, order->epoch))
            break;
        sl_fail(err, sl_arming_read(service->settings.arming).disarmed
                         ? "a blackout came after it"
                         : "the outputs changed after it was given");
        return SL_NOT_NOW;
    case SL_DO_LEVEL:
    case SL_DO_MUTE:
    case SL_DO_UNMUTE:
        return mix(service, order, err);
    case SL_DO_AUTO:
        sl_agenda_hand_back(&service->agenda);
        break;
    case SL_DO_SCHEDULE:
        service->agenda.off = !is_on(order->values[0]);
        break;
    default:
        break;
    }
    return SL_DONE;
}

void sl_service_hear(sl_service *service, sl_order *order)
{
    if (order->heard)
        return;
    if (sl_order_darkens(order))
        sl_arming_blackout(service->settings.arming);
    service->stops += order->verb == SL_DO_STOP;
    order->epoch = sl_arming_read(service->settings.arming).epoch;
    order->heard = true;
}

void sl_service_store_blackout(sl_service *service)
{
    sl_state_file_flush_blackout(service->state_file);
}

static void tell(const sl_service *service, const sl_order *order, const char *from,
                 const sl_error *refusal)
{
    const sl_verb_info *verb = sl_verb_info_of(order->verb);
    const char *space = order->values[0][0] ? " " : "";
    if (refusal)
        sl_warn(service->log, "%s%s%s, from %s, is refused: %s", verb->name, space,
                order->values[0], from, refusal->text);
    else if (order->verb != SL_DO_LEVEL) /* a fader would fill the log */
        sl_note(service->log, "%s%s%s, from %s", verb->name, space, order->values[0], from);
}

static bool has_show(sl_service *service, const char *name)
{
    pthread_mutex_lock(&service->lock);
    const sl_piece *piece =
        service->player ? sl_repertoire_find(service->repertoire, name, &(sl_error){0}) : NULL;
    bool has = piece && (piece == service->on_stage || !sl_piece_is_stale(piece));
    pthread_mutex_unlock(&service->lock);
    return has;
}

sl_outcome sl_service_order(sl_service *service, const sl_order *order, const char *from,
                            sl_error *err)
{
    sl_verb verb = order->verb;
    sl_outcome outcome = SL_DONE;
    if (verb == SL_DO_STATUS)
        return SL_DONE;
    sl_order heard = *order;
    sl_service_hear(service, &heard);
    if (sl_order_darkens(order))
        sl_service_store_blackout(service);
    if (verb == SL_DO_RELOAD && !sl_reload_files(service, err))
        outcome = SL_NOT_NOW;
    else if (verb <= SL_DO_LOAD && order->values[0][0] && !has_show(service, order->values[0]))
        sl_reload_look_for(service, order->values[0]);

    pthread_mutex_lock(&service->lock);
    if (outcome == SL_DONE)
        outcome = obey(service, &heard, err);
    tell(service, order, from, outcome == SL_DONE ? NULL : err);
    if (service->player) {
        sl_service_follow_agenda(service);
        if (verb == SL_DO_AUTO || verb == SL_DO_SCHEDULE)
            service->landing = service->latest;
        sl_memory_store(service);
    }
    pthread_mutex_unlock(&service->lock);
    return outcome;
}
