#include "service/group/moves_json.h"

#include <stdlib.h>

#include "service/group/message.h"

#define FURTHEST (INT64_C(20) * 365 * SL_DAY_SECONDS * SL_SECOND)

json_t *sl_sample_to_json(sl_samples run, sl_nanos epoch, int rate)
{
    return llabs(run.n) > sl_samples_of(SL_NANOS(FURTHEST), rate).n
               ? json_null()
               : json_integer(epoch.ns + sl_nanos_of(run, rate).ns);
}

sl_samples sl_sample_from_json(const json_t *time, sl_nanos epoch, int rate)
{
    int64_t shared = sl_clamp(json_integer_value(time), -SL_FURTHEST_TIME, SL_FURTHEST_TIME);
    int64_t since = shared - sl_clamp(epoch.ns, -SL_FURTHEST_TIME, SL_FURTHEST_TIME);
    return json_is_integer(time) && llabs(since) <= FURTHEST ? sl_samples_of(SL_NANOS(since), rate)
                                                             : SL_SAMPLES(-SL_NEVER);
}

static json_t *place_to_json(const sl_move *move, sl_nanos epoch, int rate)
{
    return json_pack("{so ss* si sI sI sI}", "time", sl_sample_to_json(move->run, epoch, rate),
                     "show", move->playlist ? sl_program_of(move->playlist)->name : NULL, "state",
                     (int)move->state, "position", (json_int_t)move->position.n, "repeats",
                     (json_int_t)move->repeats, "released", (json_int_t)move->released);
}

static json_t *move_to_json(const sl_move *move, sl_nanos epoch, int rate)
{
    const sl_outgoing *outgoing = &move->outgoing;
    sl_move left = {outgoing->run,
                    outgoing->is_playing ? SL_PLAYING : SL_PAUSED,
                    outgoing->position,
                    outgoing->repeats,
                    .playlist = outgoing->playlist,
                    .released = outgoing->released};
    json_t *json = place_to_json(move, epoch, rate);
    json_object_update_new(
        json,
        json_pack("{so so sb so sI si so*}", "began", sl_sample_to_json(move->began, epoch, rate),
                  "ended", sl_sample_to_json(move->ending.since, epoch, rate), "faded_out",
                  move->is_faded_out, "fade_from", sl_sample_to_json(move->fade.from, epoch, rate),
                  "fade", (json_int_t)move->fade.length.n, "fade_level", move->fade.level,
                  "outgoing", outgoing->playlist ? place_to_json(&left, epoch, rate) : NULL));
    return json;
}

static sl_samples now_of(const sl_zone *zone)
{
    return sl_samples_of(sl_zone_now(zone).running, sl_zone_rate(zone));
}

json_t *sl_moves_to_json(sl_zone *zone, sl_nanos epoch)
{
    const sl_transport *transport = &zone->transport;
    sl_samples now = now_of(zone);
    sl_zone_playhead(zone, now);
    sl_move first = sl_transport_move_at(transport, now);
    json_t *moves = json_pack("[o]", move_to_json(&first, epoch, sl_zone_rate(zone)));
    for (size_t i = 0; i < transport->count; i++)
        if (transport->moves[i].run.n > now.n)
            json_array_append_new(moves,
                                  move_to_json(&transport->moves[i], epoch, sl_zone_rate(zone)));
    return moves;
}

static bool read_place(const sl_zone *zone, json_t *json, sl_nanos epoch, sl_move *move,
                       sl_error *err)
{
    const char *name = NULL;
    int state = 0;
    json_int_t position = 0;
    json_int_t repeats = 0;
    json_int_t released = 0;
    *move = (sl_move){sl_sample_from_json(json_object_get(json, "time"), epoch, sl_zone_rate(zone)),
                      .ending = {SL_END_EMPTY, .since = {-SL_NEVER}}};
    if (json_unpack(json, "{s?s si sI sI sI}", "show", &name, "state", &state, "position",
                    &position, "repeats", &repeats, "released", &released) != 0 ||
        move->run.n == -SL_NEVER || state < SL_STOPPED || state > SL_ENDED)
        return sl_fail(err, "a move is malformed");
    const sl_entry *entry = name ? sl_library_find(zone->context->library, name, err) : NULL;
    if (!entry)
        return !name;
    const sl_playlist *playlist = move->playlist = &entry->program->playlist;
    move->state = (sl_play_state)state;
    move->position.n = position;
    move->repeats = repeats ? SL_REPEAT_FOREVER : 0;
    move->released = (size_t)sl_clamp(released, 0, (int64_t)playlist->hold_count);
    move->range.to = playlist->length;
    move->ending = sl_zone_ending(zone);
    if (state == SL_ENDED)
        move->position.n = sl_min(position, playlist->length.n);
    return (position >= 0 && move->position.n < playlist->length.n + (state == SL_ENDED)) ||
           sl_fail(err, "%s is shorter here", name);
}

static bool read_move(const sl_zone *zone, json_t *json, sl_nanos epoch, sl_move *move,
                      sl_error *err)
{
    int rate = sl_zone_rate(zone);
    json_t *outgoing = json_object_get(json, "outgoing");
    sl_move left = {0};
    if (!read_place(zone, json, epoch, move, err) ||
        (outgoing && !read_place(zone, outgoing, epoch, &left, err)))
        return false;
    move->zone = zone->rules->number;
    move->mix = sl_zone_mix(zone, move->playlist);
    move->began = sl_sample_from_json(json_object_get(json, "began"), epoch, rate);
    move->ending.since = sl_sample_from_json(json_object_get(json, "ended"), epoch, rate);
    move->is_faded_out = json_is_true(json_object_get(json, "faded_out"));
    sl_fade fade = {
        sl_sample_from_json(json_object_get(json, "fade_from"), epoch, rate),
        {sl_clamp(json_integer_value(json_object_get(json, "fade")), 0,
                  sl_samples_of(SL_NANOS(SL_LONGEST_FADE), rate).n)},
        (uint16_t)sl_clamp(json_integer_value(json_object_get(json, "fade_level")), 0, SL_FULL)};
    if (!fade.length.n || fade.from.n == -SL_NEVER)
        return true;
    move->fade = fade;
    if (!left.playlist || sl_move_is_idle(left) || left.run.n > move->run.n)
        return true;
    move->outgoing = (sl_outgoing){left.playlist, left.run,
                                   left.position, left.state == SL_PLAYING,
                                   left.repeats,  .released = left.released};
    memcpy(move->outgoing.muted, sl_zone_mix(zone, left.playlist).muted,
           sizeof move->outgoing.muted);
    return true;
}

static bool agree_at(const sl_transport *a, const sl_transport *b, sl_samples run)
{
    sl_move one = sl_transport_move_at(a, run);
    sl_move other = sl_transport_move_at(b, run);
    if (!one.playlist && !other.playlist)
        return true;
    return one.playlist == other.playlist && one.state == other.state &&
           one.position.n == other.position.n && one.repeats == other.repeats &&
           one.released == other.released && one.is_faded_out == other.is_faded_out &&
           one.fade.from.n == other.fade.from.n && one.fade.length.n == other.fade.length.n;
}

static sl_samples first_difference(const sl_transport *a, const sl_transport *b, sl_samples now)
{
    const sl_transport *both[] = {a, b};
    sl_samples first = {agree_at(a, b, now) ? SL_NEVER : now.n};
    for (size_t k = 0; k < SL_COUNT(both); k++) {
        for (size_t i = 0; i < both[k]->count; i++) {
            sl_samples run = both[k]->moves[i].run;
            if (run.n > now.n && run.n < first.n && !agree_at(a, b, run))
                first = run;
        }
    }
    return first;
}

static void give(sl_zone *zone, sl_move move, sl_samples now)
{
    sl_zone_host *host = zone->context->host;
    sl_move own = sl_transport_move_at(&zone->transport, move.run);
    /* The same playing, put right by a little, is no new start. */
    if (own.playlist == move.playlist &&
        llabs(own.began.n - move.began.n) < sl_zone_rate(zone) / 2 && own.began.n <= now.n &&
        move.began.n <= now.n)
        move.began = own.began;
    else if (!sl_move_is_idle(move))
        sl_cue_walk_jump(&zone->cues.walk, move.run);
    host->give(host, move);
    host->snapshot(host, move.zone, &zone->transport);
    zone->latest = move.run;
}

static bool read_moves(const sl_zone *zone, json_t *moves, sl_nanos epoch, sl_transport *theirs,
                       sl_error *err)
{
    for (size_t i = 0; i < json_array_size(moves); i++) {
        sl_move move;
        if (!read_move(zone, json_array_get(moves, i), epoch, &move, err))
            return false;
        sl_transport_apply(theirs, move);
    }
    return theirs->count || sl_fail(err, "it has no moves");
}

bool sl_moves_adopt(sl_zone *zone, json_t *moves, sl_nanos epoch, sl_error *err)
{
    sl_samples now = now_of(zone);
    sl_zone_playhead(zone, now);
    sl_transport *theirs = sl_alloc(1, sizeof *theirs, err);
    if (!theirs)
        return false;
    sl_transport_copy(theirs, &zone->transport);
    theirs->count = 0;
    bool ok = read_moves(zone, moves, epoch, theirs, err);
    sl_samples from = {SL_NEVER};
    if (ok) /* its clock may be a little ahead */
        from = first_difference(theirs, &zone->transport,
                                SL_SAMPLES(sl_max(now.n, theirs->moves[0].run.n)));
    else
        sl_zone_command(zone, (sl_command){SL_COMMAND_END, .overtakes = true});
    if (from.n != SL_NEVER)
        give(zone, sl_transport_move_at(theirs, from), now);
    for (size_t i = 0; i < theirs->count; i++)
        if (theirs->moves[i].run.n > from.n)
            give(zone, theirs->moves[i], now);
    free(theirs);
    return ok;
}
