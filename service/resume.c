#include "service/resume.h"

#include <math.h>
#include <stdlib.h>

static const char *const masters[SL_MASTERS] = {"lights", "lasers", "sound"};

json_t *sl_levels_to_json(const sl_mix *mix)
{
    json_t *levels = json_object();
    for (sl_master i = 0; i < SL_MASTERS; i++)
        json_object_set_new(levels, masters[i],
                            json_real(round(1e4 * sl_mix_level(mix, i) / SL_FULL) / 1e4));
    return levels;
}

json_t *sl_mutes_to_json(const sl_service *service)
{
    json_t *names = json_array();
    for (void *at = json_object_iter(service->muted); at;
         at = json_object_iter_next(service->muted, at))
        json_array_append_new(names, json_string(json_object_iter_key(at)));
    return names;
}

static json_t *take_settings(sl_service *service)
{
    return json_pack("{sb so so}", "schedule", !service->agenda.off, "levels",
                     sl_levels_to_json(&service->mix), "muted", sl_mutes_to_json(service));
}

json_t *sl_memory_take(sl_service *service)
{
    const sl_agenda *agenda = &service->agenda;
    sl_standing at = sl_service_standing(service, service->latest);
    json_t *memory = take_settings(service);
    json_object_set_new(memory, "agenda",
                        json_pack("{si sb sb sb sI sI}", "cause", (int)agenda->cause, "stopped",
                                  agenda->stopped, "touched", agenda->touched, "owed", agenda->owed,
                                  "seen", (json_int_t)agenda->seen.ns, "background",
                                  (json_int_t)agenda->background));
    if (at.piece)
        json_object_set_new(memory, "loaded",
                            json_pack("{ss si sI sI sb}", "show", at.piece->name, "state",
                                      (int)at.move.state, "position", (json_int_t)at.position.n,
                                      "time", (json_int_t)at.time.ns, "loop",
                                      at.move.repeats != 0));
    return memory;
}

void sl_memory_store(sl_service *service)
{
    sl_state_file_store(service->state_file, sl_memory_take(service));
}

void sl_memory_store_last(sl_service *service)
{
    sl_state_file_store(service->state_file, take_settings(service));
}

static void restore_mix(sl_service *service, const json_t *memory)
{
    const sl_playlist *playlist = sl_player_playlist(service->player);
    const json_t *muted = json_object_get(memory, "muted");
    service->mix = (sl_mix){0};
    for (sl_master i = 0; i < SL_MASTERS; i++) {
        const json_t *level = json_object_get(json_object_get(memory, "levels"), masters[i]);
        if (json_is_number(level))
            service->mix.dimmed[i] =
                (uint16_t)lround(SL_FULL * (1 - fmax(fmin(json_number_value(level), 1), 0)));
    }
    for (size_t i = 0; i < json_array_size(muted); i++) {
        const char *name = json_string_value(json_array_get(muted, i));
        size_t place = name ? sl_playlist_name(playlist, name) : playlist->name_count;
        sl_mix_mute(&service->mix, place, place < playlist->name_count);
        if (name)
            json_object_set(service->muted, name, json_true());
    }
    sl_service_command(service, (sl_command){SL_COMMAND_MIX, .mix = service->mix});
}

static void restore_agenda(sl_agenda *agenda, json_t *memory)
{
    int cause = 0;
    int touched = 0;
    int owed = 0;
    json_int_t seen = 0;
    json_int_t background = 0;
    json_unpack(memory, "{s{si sb sb sI sI}}", "agenda", "cause", &cause, "touched", &touched,
                "owed", &owed, "seen", &seen, "background", &background);
    agenda->off = json_is_false(json_object_get(memory, "schedule"));
    agenda->cause = (sl_cause)sl_clamp(cause, SL_BY_NOBODY, SL_BY_IDLE);
    agenda->stopped = json_is_true(json_object_get(json_object_get(memory, "agenda"), "stopped"));
    agenda->touched = touched;
    agenda->owed = owed;
    agenda->seen.ns = sl_max(sl_clamp(seen, 0, SL_NEVER), agenda->seen.ns);
    agenda->background = (uint64_t)background;
}

/* A show that has ended is loaded too, since its last look may still be held. */
static bool restore_piece(sl_service *service, json_t *memory, bool rejoins)
{
    const char *name = NULL;
    int state = 0;
    int loop = 0;
    json_int_t position = 0;
    json_int_t time = 0;
    if (json_unpack(memory, "{s{ss si sI sI sb}}", "loaded", "show", &name, "state", &state,
                    "position", &position, "time", &time, "loop", &loop) != 0 ||
        state < SL_STOPPED || state > SL_ENDED || (rejoins && state != SL_ENDED))
        return false;
    const sl_piece *piece = sl_repertoire_find(service->repertoire, name, &(sl_error){0});
    sl_moment now = sl_service_now(service);
    int rate = sl_player_playlist(service->player)->rate;
    bool is_ahead = time > now.wall.ns + 10 * SL_SECOND; /* the clock has been lost */
    if (!piece || position < 0 || position > piece->part.to.n - piece->part.from.n || time < 0 ||
        (state == SL_PLAYING && is_ahead))
        return false;
    sl_command load = sl_agenda_load(&service->agenda, piece, (sl_play_state)state, loop);
    load.position.n += position;
    load.timed = state == SL_PLAYING;
    load.at = sl_moment_sample(now, SL_NANOS(load.timed ? time : now.wall.ns), rate);
    sl_move move = sl_service_command(service, load);
    if (move.state == SL_PLAYING)
        sl_note(service->log, "%s: joined again at %s", piece->name,
                sl_time_text(SL_SAMPLES(move.position.n - piece->part.from.n), rate).text);
    return true;
}

void sl_memory_restore(sl_service *service, json_t *memory)
{
    sl_agenda *agenda = &service->agenda;
    restore_mix(service, memory);
    restore_agenda(agenda, memory);
    bool rejoins = sl_agenda_rejoin(agenda);
    bool in_front = agenda->cause == SL_BY_ORDER || agenda->cause == SL_BY_SCHEDULE;
    if (!restore_piece(service, memory, rejoins) && in_front)
        agenda->cause = SL_BY_NOBODY;
    sl_service_follow_agenda(service);
    service->landing = service->latest;
    sl_memory_store(service);
}

bool sl_memory_recall(sl_service *service)
{
    bool trusted = false;
    json_t *memory = sl_state_file_recall(service->state_file, &trusted);
    json_t *agenda = json_object_get(memory, "agenda");
    if (agenda && trusted)
        sl_warn(service->log, "the last run did not end properly: it crashed, or lost its power");
    if (service->house->forgets_orders &&
        json_integer_value(json_object_get(agenda, "cause")) == SL_BY_ORDER)
        json_object_del(memory, "loaded");
    sl_memory_restore(service, memory);
    json_decref(memory);
    return trusted;
}
