#include "timeline/transport.h"

#include <string.h>

static sl_samples snap_down(const sl_playlist *playlist, int64_t position)
{
    return playlist->whole_units ? sl_playlist_unit_at(playlist, SL_SAMPLES(position)).start
                                 : SL_SAMPLES(position);
}

static void cut_fade(sl_move *move)
{
    move->fade = (sl_fade){0};
    move->outgoing = (sl_outgoing){0};
}

sl_range sl_transport_range(const sl_transport *transport, const sl_move *move)
{
    return move->range.to.n ? move->range : (sl_range){transport->from, transport->to};
}

static sl_samples within(const sl_transport *transport, const sl_move *move, int64_t position)
{
    sl_range range = sl_transport_range(transport, move);
    return snap_down(sl_transport_playlist(transport, move),
                     sl_clamp(position, range.from.n, range.to.n - 1));
}

void sl_transport_init(sl_transport *transport, const sl_playlist *playlist, sl_samples from,
                       sl_samples to, sl_move first)
{
    *transport = (sl_transport){.playlist = playlist, .to = to, .count = 2};
    transport->from = snap_down(playlist, from.n);
    if (playlist->whole_units) {
        sl_unit last = sl_playlist_unit_at(playlist, SL_SAMPLES(to.n - 1));
        transport->to.n = last.start.n + last.length.n;
    }
    first.run = first.position = within(transport, &first, first.position.n);

    /* The wait began so many whole units ago that the first sample falls on a unit's edge. */
    sl_move waiting = first;
    waiting.state = SL_STOPPED;
    first.ending.since.n = waiting.ending.since.n = -SL_NEVER;
    waiting.run.n -= sl_playlist_unit_at(playlist, first.position).length.n << 42;
    transport->moves[0] = waiting;
    transport->moves[1] = first;
}

/* Follows a playing move through its repeats, by arithmetic, so that any sample costs the same. */
static sl_segment follow_repeats(const sl_transport *transport, sl_move move, int64_t run)
{
    sl_range range = sl_transport_range(transport, &move);
    int64_t first_end = move.run.n + range.to.n - move.position.n;
    if (run < first_end)
        return (sl_segment){move, {first_end}};
    int64_t length = range.to.n - range.from.n;
    assert(length > 0);
    int64_t pass = (run - first_end) / length;
    bool forever = move.repeats == SL_REPEAT_FOREVER;
    if (!forever && pass >= move.repeats) {
        move.run.n = move.ending.since.n = first_end + move.repeats * length;
        move.state = SL_ENDED;
        move.position = range.to;
        move.repeats = 0;
        return (sl_segment){move, {SL_NEVER}};
    }
    move.run.n = first_end + pass * length;
    move.position = range.from;
    if (!forever)
        move.repeats -= pass + 1;
    return (sl_segment){move, {move.run.n + length}};
}

/* The first that playing on from the move's position would meet in this pass; or NULL. A loop that
 * does not lie within the range does not count. */
static const sl_hold *next_hold(const sl_transport *transport, const sl_move *move)
{
    const sl_playlist *playlist = sl_transport_playlist(transport, move);
    sl_range range = sl_transport_range(transport, move);
    for (size_t i = move->released; i < playlist->hold_count; i++) {
        const sl_hold *hold = &playlist->holds[i];
        if (hold->cue->action == SL_CUE_WAITS
                ? hold->at.n >= move->position.n && hold->at.n < range.to.n
                : hold->at.n > sl_max(move->position.n, hold->back_to.n) &&
                      hold->at.n <= range.to.n && hold->back_to.n >= range.from.n)
            return hold;
    }
    return NULL;
}

/* Follows a playing move through its cues and repeats. Each jump back leads to the same hold or an
 * earlier one, so this comes to an end. */
static sl_segment follow_passes(const sl_transport *transport, sl_move move, int64_t run)
{
    const sl_hold *hold = next_hold(transport, &move);
    if (!hold) {
        sl_segment rest = follow_repeats(transport, move, move.run.n);
        if (run < rest.end.n)
            return rest;
        sl_move next = follow_repeats(transport, move, rest.end.n).move;
        move.released = next.released = 0;
        if (next.state != SL_PLAYING || !(hold = next_hold(transport, &next)))
            return follow_repeats(transport, move, run);
        move = next;
    }
    for (const sl_hold *last = NULL;; last = hold, hold = next_hold(transport, &move)) {
        int64_t length = hold->at.n - move.position.n;
        if (hold == last)
            move.run.n += (run - move.run.n) / length * length;
        if (run < move.run.n + length)
            return (sl_segment){move, {move.run.n + length}};
        move.run.n += length;
        if (hold->cue->action == SL_CUE_WAITS) {
            move.state = SL_PAUSED;
            move.position = hold->at;
            return (sl_segment){move, {SL_NEVER}};
        }
        move.position = hold->back_to;
        move.released = 0;
    }
}

const sl_hold *sl_transport_hold(const sl_transport *transport, const sl_move *move,
                                 sl_samples position)
{
    sl_move here = *move;
    here.position = position;
    const sl_hold *hold = sl_move_is_idle(here) ? NULL : next_hold(transport, &here);
    if (!hold || hold->cue->action == SL_CUE_WAITS)
        return hold && here.state == SL_PAUSED && hold->at.n == position.n ? hold : NULL;
    /* While one loop is being left, a second press must not release the loop around it. */
    const sl_playlist *playlist = sl_transport_playlist(transport, move);
    bool is_leaving = move->released && playlist->holds[move->released - 1].at.n > position.n;
    return hold->back_to.n <= position.n && !is_leaving ? hold : NULL;
}

sl_segment sl_transport_segment(const sl_transport *transport, sl_samples run)
{
    assert(transport->count > 0 && transport->count <= SL_TRANSPORT_HISTORY);
    size_t index = transport->count - 1;
    while (index > 0 && transport->moves[index].run.n > run.n)
        index--;
    sl_move move = transport->moves[index];
    if (move.run.n > run.n) { /* older than the history */
        move.state = SL_PAUSED;
        move.is_cued = true;
        return (sl_segment){move, move.run};
    }
    sl_segment segment = move.state == SL_PLAYING ? follow_passes(transport, move, run.n)
                                                  : (sl_segment){move, {SL_NEVER}};
    const sl_ending *ending = &segment.move.ending;
    segment.move.lingers = segment.move.closing && segment.move.state == SL_ENDED &&
                           ending->action == SL_END_FADE &&
                           run.n < ending->since.n + ending->fade.n;
    if (segment.move.lingers)
        segment.end.n = ending->since.n + ending->fade.n;
    if (index + 1 < transport->count)
        segment.end.n = sl_min(segment.end.n, transport->moves[index + 1].run.n);
    return segment;
}

void sl_transport_copy(sl_transport *to, const sl_transport *from)
{
    to->playlist = from->playlist;
    to->from = from->from;
    to->to = from->to;
    to->count = from->count;
    memcpy(to->moves, from->moves, from->count * sizeof(sl_move));
}

sl_segment sl_transport_outgoing(const sl_transport *transport, sl_samples run)
{
    sl_segment own = sl_transport_segment(transport, run);
    const sl_outgoing *outgoing = &own.move.outgoing;
    sl_samples release = sl_fade_release(own.move.fade, transport->playlist->rate);
    sl_move move = {own.move.run, .ending = {SL_END_EMPTY, .since = {-SL_NEVER}},
                    .mix = own.move.mix};
    if (!outgoing->playlist || run.n >= release.n)
        return (sl_segment){move, own.end};
    move.run = outgoing->run;
    move.state = outgoing->is_playing ? SL_PLAYING : SL_PAUSED;
    move.position = outgoing->position;
    move.repeats = outgoing->repeats;
    move.playlist = outgoing->playlist;
    move.range.to = outgoing->playlist->length;
    move.ending.action = SL_END_HOLD;
    move.released = outgoing->released;
    move.fade = own.move.fade;
    memcpy(move.mix.muted, outgoing->muted, sizeof move.mix.muted);
    sl_segment segment = outgoing->is_playing ? follow_passes(transport, move, run.n)
                                              : (sl_segment){move, {SL_NEVER}};
    segment.end.n = sl_min(segment.end.n, sl_min(own.end.n, release.n));
    return segment;
}

sl_move sl_transport_move_at(const sl_transport *transport, sl_samples run)
{
    sl_segment segment = sl_transport_segment(transport, run);
    sl_move move = segment.move;
    move.run = run;
    move.position = sl_segment_position(segment, run);
    if (run.n >= sl_fade_release(move.fade, transport->playlist->rate).n)
        cut_fade(&move);
    return move;
}

sl_samples sl_segment_position(sl_segment segment, sl_samples run)
{
    int64_t played = segment.move.state == SL_PLAYING ? run.n - segment.move.run.n : 0;
    return SL_SAMPLES(segment.move.position.n + played);
}

sl_samples sl_transport_shown(const sl_transport *transport, sl_segment segment, sl_samples run)
{
    return SL_SAMPLES(sl_min(sl_segment_position(segment, run).n,
                             sl_transport_range(transport, &segment.move).to.n - 1));
}

sl_unit sl_transport_unit(const sl_transport *transport, sl_segment segment, sl_samples run)
{
    sl_samples position = sl_segment_position(segment, run);
    sl_range range = sl_transport_range(transport, &segment.move);
    if (position.n == range.to.n || (segment.move.state == SL_ENDED && !segment.move.closing))
        position = range.from;
    sl_unit unit = sl_playlist_unit_at(sl_transport_playlist(transport, &segment.move), position);
    if (segment.move.state == SL_PLAYING)
        unit.start.n += run.n - position.n;
    else
        unit.start.n = run.n - sl_mod(run.n - segment.move.run.n, unit.length.n);
    return unit;
}

static sl_samples effective_sample(const sl_transport *transport, sl_command command,
                                   sl_samples run)
{
    /* Commands land in the order given; quitting always overtakes. */
    if (command.kind != SL_COMMAND_QUIT && !command.overtakes)
        run.n = sl_max(run.n, transport->moves[transport->count - 1].run.n);
    sl_segment segment = sl_transport_segment(transport, run);
    sl_unit unit = sl_transport_unit(transport, segment, run);
    if (sl_transport_playlist(transport, &segment.move)->whole_units && unit.start.n != run.n)
        run.n = unit.start.n + unit.length.n;
    return run;
}

/* A start that is timed keeps its time, and so may cut the edit unit before it short. */
static sl_move load(const sl_transport *transport, sl_command command, sl_move now)
{
    sl_move move = {.run = now.run,
                    .state = command.state,
                    .repeats = command.repeats,
                    .playlist = command.playlist,
                    .range = command.range,
                    .released = command.released,
                    .ending = {command.end_action, command.fade, .since = {-SL_NEVER}},
                    .zone = command.zone,
                    .began = command.timed ? command.at : now.run,
                    .mix = command.playlist ? command.mix : now.mix};
    move.position = within(transport, &move, command.position.n);
    if (command.timed)
        move.run.n = sl_max(move.run.n, command.at.n);
    if (!command.timed || move.state != SL_PLAYING)
        return move;
    move.run = command.at;
    if (command.at.n >= now.run.n)
        return move;
    sl_segment segment = follow_passes(transport, move, now.run.n);
    sl_unit unit = sl_transport_unit(transport, segment, now.run);
    sl_samples run = now.run;
    if (sl_transport_playlist(transport, &move)->whole_units && unit.start.n != run.n)
        run.n = unit.start.n + unit.length.n;
    segment = follow_passes(transport, move, run.n);
    move = segment.move;
    move.position = sl_segment_position(segment, run);
    move.run = run;
    return move;
}

/* Playing goes on from a cue that waits; only a go leaves a loop. */
static void release(const sl_transport *transport, sl_move *move, bool leaves_loops)
{
    const sl_hold *hold = sl_transport_hold(transport, move, move->position);
    if (!hold || (hold->cue->action == SL_CUE_LOOPS && !leaves_loops))
        return;
    move->released = (size_t)(hold - sl_transport_playlist(transport, move)->holds) + 1;
    if (hold->cue->action == SL_CUE_WAITS)
        move->state = SL_PLAYING;
}

static void play(const sl_transport *transport, sl_move *move)
{
    if (move->state == SL_ENDED)
        move->position = sl_transport_range(transport, move).from;
    if (sl_move_is_idle(*move)) {
        move->released = 0;
        move->began = move->run;
    }
    release(transport, move, false);
    move->state = SL_PLAYING;
}

/* Lights that are being held fade from now. */
static void change_ending(sl_move *move, sl_command command)
{
    bool is_held = move->state == SL_ENDED && move->ending.action == SL_END_HOLD;
    if (move->ending.action != SL_END_EMPTY)
        move->ending = (sl_ending){command.end_action, command.fade,
                                   .since = is_held ? move->run : move->ending.since};
}

/* Whether it gives the lights a look of its own, which a cross-fade has to leave. */
static bool is_showing(const sl_move *move)
{
    return move->playlist && !move->blank &&
           (!sl_move_is_idle(*move) || (move->ending.action == SL_END_HOLD && !move->is_faded_out));
}

/* There is one outgoing show, so a fade that interrupts another leaves the stronger of the two. */
static sl_move with_fade(const sl_transport *transport, sl_command command, sl_move move)
{
    cut_fade(&move);
    if (!command.crossfade.n)
        return move;
    sl_samples from = command.timed && command.kind == SL_COMMAND_LOAD ? command.at : move.run;
    sl_move before = sl_transport_move_at(transport, move.run);
    int64_t progress =
        sl_fade_progress(before.fade, move.run, transport->playlist->rate, &(sl_samples){0});
    int64_t left =
        before.outgoing.playlist ? (SL_FULL - progress) * before.fade.level / SL_FULL : 0;
    /* One that ends on this very sample, as before the next of a queue, leaves its last look. */
    bool shows = is_showing(&before) ||
                 (command.kind == SL_COMMAND_LOAD && before.state == SL_ENDED && !before.blank &&
                  !before.is_faded_out && before.playlist && before.ending.since.n == move.run.n);
    int64_t arrived = shows ? progress : 0;
    move.fade = (sl_fade){from, command.crossfade, (uint16_t)(left + arrived)};
    if (left > arrived) {
        move.outgoing = before.outgoing;
    } else if (shows) {
        move.outgoing =
            (sl_outgoing){before.playlist,
                          move.run,
                          sl_transport_shown(transport, (sl_segment){.move = before}, move.run),
                          before.state == SL_PLAYING,
                          before.repeats,
                          .released = before.released};
        memcpy(move.outgoing.muted, before.mix.muted, sizeof before.mix.muted);
    }
    return move;
}

/* The fade goes on, so that the lights do not jump, but the outgoing show stands still. */
static void pause_outgoing(const sl_transport *transport, sl_move *move)
{
    sl_segment segment = sl_transport_outgoing(transport, move->run);
    bool is_earlier = move->outgoing.run.n < move->run.n;
    if (is_earlier && segment.move.state != SL_PLAYING)
        return;
    if (is_earlier)
        move->outgoing.position = sl_segment_position(segment, move->run);
    move->outgoing.run = move->run;
    move->outgoing.is_playing = false;
}

static sl_move fade_out(const sl_transport *transport, sl_command command, sl_move move)
{
    move = with_fade(transport, command, move);
    if (move.outgoing.playlist)
        move.is_faded_out = true;
    else
        cut_fade(&move);
    return move;
}

/* A plain stop during a cross-fade leaves the lights to `at_end`, from where they are. */
static sl_move end(const sl_transport *transport, sl_command command, sl_move move)
{
    bool interrupts = !command.crossfade.n && move.fade.length.n && !sl_move_is_idle(move);
    if (interrupts && move.ending.action == SL_END_FADE)
        command.crossfade = move.ending.fade;
    if (!interrupts || move.ending.action != SL_END_HOLD)
        move = fade_out(transport, command, move);
    if (interrupts && move.outgoing.playlist)
        pause_outgoing(transport, &move);
    if (!sl_move_is_idle(move)) {
        move.ending.since = move.run;
        move.lingers = move.closing && move.ending.action == SL_END_FADE;
        move.state = SL_ENDED;
    }
    return move;
}

/* Whether a cross-fade that is under way goes on through it. */
static bool keeps_fade(sl_command command, const sl_move *move)
{
    return command.kind == SL_COMMAND_MIX || command.kind == SL_COMMAND_ENDING ||
           command.kind == SL_COMMAND_LOOP || command.kind == SL_COMMAND_GO ||
           command.kind == SL_COMMAND_PAUSE || command.kind == SL_COMMAND_END ||
           (command.kind == SL_COMMAND_PLAY && !sl_move_is_idle(*move));
}

sl_move sl_transport_move_for(const sl_transport *transport, sl_command command,
                              sl_samples earliest)
{
    earliest.n += command.margin.n;
    if (command.timed && command.kind != SL_COMMAND_LOAD)
        earliest.n = sl_max(earliest.n, command.at.n);
    sl_samples run = effective_sample(transport, command, earliest);
    sl_move move = sl_transport_move_at(transport, run);
    if (sl_move_closes(move)) /* some outputs may have closed already */
        return sl_transport_segment(transport, run).move;
    move.zone = command.zone;
    if (!keeps_fade(command, &move))
        cut_fade(&move);
    sl_range range = sl_transport_range(transport, &move);
    switch (command.kind) {
    case SL_COMMAND_LOAD:
        if (command.timed)
            move.run.n = sl_max(earliest.n, transport->moves[transport->count - 1].run.n);
        return with_fade(transport, command, load(transport, command, move));
    case SL_COMMAND_MIX:
        move.mix = command.mix;
        break;
    case SL_COMMAND_ENDING:
        change_ending(&move, command);
        break;
    case SL_COMMAND_END:
        return end(transport, command, move);
    case SL_COMMAND_GO:
        release(transport, &move, true);
        break;
    case SL_COMMAND_PLAY:
        play(transport, &move);
        break;
    case SL_COMMAND_PAUSE:
        if (move.state == SL_PLAYING && move.outgoing.playlist)
            pause_outgoing(transport, &move);
        if (move.state == SL_PLAYING)
            move.state = SL_PAUSED;
        break;
    case SL_COMMAND_STOP:
        move.state = SL_STOPPED;
        move.ending.since.n = -SL_NEVER; /* its first look is not to be seen fading */
        move.position = range.from;
        break;
    case SL_COMMAND_SEEK:
    case SL_COMMAND_SKIP:
        move.released = 0;
        move.position =
            within(transport, &move,
                   command.position.n + (command.kind == SL_COMMAND_SKIP ? move.position.n : 0));
        if (move.state != SL_PLAYING)
            move.state = SL_PAUSED;
        break;
    case SL_COMMAND_LOOP:
        move.repeats = command.repeats;
        break;
    case SL_COMMAND_QUIT:
        move.state = SL_ENDED;
        move.closing = true;
        move.lingers = false;
        move.ending.since.n = -SL_NEVER;
        break;
    }
    move.is_faded_out &= sl_move_is_idle(move);
    return move;
}

sl_move sl_transport_complete(const sl_transport *transport, sl_move move, sl_ending ending)
{
    if (sl_move_closes(move) && move.ending.since.n == -SL_NEVER) /* it quits */
        return move;
    sl_move before = sl_transport_segment(transport, SL_SAMPLES(move.run.n - 1)).move;
    move.ending = ending;
    if (sl_move_is_idle(move) && (move.blank || move.state == SL_ENDED))
        move.ending.since =
            sl_move_is_idle(before) || before.blank ? before.ending.since : move.run;
    return move;
}

sl_samples sl_transport_departure(const sl_transport *transport, sl_move move)
{
    sl_segment segment = sl_transport_segment(transport, move.run);
    sl_fade fade = sl_transport_move_at(transport, move.run).fade;
    if (fade.from.n != move.fade.from.n || fade.length.n != move.fade.length.n ||
        segment.move.blank != move.blank || segment.move.playlist != move.playlist ||
        segment.move.state != move.state || segment.move.ending.action != move.ending.action ||
        sl_move_closes(segment.move) != sl_move_closes(move) ||
        sl_segment_position(segment, move.run).n != move.position.n ||
        memcmp(&segment.move.mix, &move.mix, sizeof move.mix) != 0)
        return move.run;
    bool replaces = transport->moves[transport->count - 1].run.n > move.run.n;
    return replaces || segment.move.repeats != move.repeats ||
                   segment.move.released != move.released
               ? segment.end
               : SL_SAMPLES(SL_NEVER);
}

void sl_transport_apply(sl_transport *transport, sl_move move)
{
    while (transport->count > 0 && transport->moves[transport->count - 1].run.n >= move.run.n)
        transport->count--;
    sl_move before = transport->count
                         ? sl_transport_segment(transport, SL_SAMPLES(move.run.n - 1)).move
                         : (sl_move){.state = SL_STOPPED};
    move.is_cued = move.state == SL_PAUSED && (sl_move_is_idle(before) || before.is_cued ||
                                               before.blank || before.playlist != move.playlist);
    if (transport->count == SL_TRANSPORT_HISTORY)
        memmove(transport->moves, transport->moves + 1, --transport->count * sizeof move);
    transport->moves[transport->count++] = move;
}

void sl_transport_forget(sl_transport *transport, int64_t serial)
{
    size_t old = 0;
    while (old + 1 < transport->count && transport->moves[old].serial < serial)
        old++;
    transport->count -= old;
    if (old)
        memmove(transport->moves, transport->moves + old, transport->count * sizeof(sl_move));
}

const char *sl_play_state_name(sl_play_state state)
{
    static const char *const names[] = {"stopped", "paused", "playing", "ended"};
    return names[state];
}
