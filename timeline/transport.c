#include "timeline/transport.h"

#include <string.h>

static sl_samples snap_down(const sl_transport *transport, int64_t position)
{
    const sl_playlist *playlist = transport->playlist;
    return playlist->whole_units ? sl_playlist_unit_at(playlist, SL_SAMPLES(position)).start
                                 : SL_SAMPLES(position);
}

static sl_samples within_range(const sl_transport *transport, int64_t position)
{
    return snap_down(transport, sl_clamp(position, transport->from.n, transport->to.n - 1));
}

void sl_transport_init(sl_transport *transport, const sl_playlist *playlist, sl_samples from,
                       sl_samples to, sl_move first)
{
    *transport = (sl_transport){.playlist = playlist, .to = to, .count = 2};
    transport->from = snap_down(transport, from.n);
    if (playlist->whole_units) {
        sl_unit last = sl_playlist_unit_at(playlist, SL_SAMPLES(to.n - 1));
        transport->to.n = last.start.n + last.length.n;
    }
    first.run = first.position = within_range(transport, first.position.n);

    /* The wait began so many whole units ago that the first sample falls on a unit's edge. */
    sl_move waiting = first;
    waiting.state = SL_STOPPED;
    waiting.run.n -= sl_playlist_unit_at(playlist, first.position).length.n << 42;
    transport->moves[0] = waiting;
    transport->moves[1] = first;
}

/* Follows a playing move through its loops, by arithmetic, so that any sample costs the same. */
static sl_segment follow_passes(const sl_transport *transport, sl_move move, int64_t run)
{
    int64_t first_end = move.run.n + transport->to.n - move.position.n;
    if (run < first_end)
        return (sl_segment){move, {first_end}};
    int64_t length = transport->to.n - transport->from.n;
    int64_t pass = (run - first_end) / length;
    bool forever = move.repeats == SL_REPEAT_FOREVER;
    if (!forever && pass >= move.repeats) {
        sl_samples end = {first_end + move.repeats * length};
        return (sl_segment){{end, SL_ENDED, transport->to, 0, move.closing, move.blank},
                            {SL_NEVER}};
    }
    move.run.n = first_end + pass * length;
    move.position = transport->from;
    if (!forever)
        move.repeats -= pass + 1;
    return (sl_segment){move, {move.run.n + length}};
}

sl_segment sl_transport_segment(const sl_transport *transport, sl_samples run)
{
    size_t index = transport->count - 1;
    while (index > 0 && transport->moves[index].run.n > run.n)
        index--;
    sl_move move = transport->moves[index];
    if (move.run.n > run.n) { /* older than the history */
        move.state = SL_PAUSED;
        return (sl_segment){move, move.run};
    }
    sl_segment segment = move.state == SL_PLAYING ? follow_passes(transport, move, run.n)
                                                  : (sl_segment){move, {SL_NEVER}};
    if (index + 1 < transport->count)
        segment.end.n = sl_min(segment.end.n, transport->moves[index + 1].run.n);
    return segment;
}

sl_samples sl_segment_position(sl_segment segment, sl_samples run)
{
    int64_t played = segment.move.state == SL_PLAYING ? run.n - segment.move.run.n : 0;
    return SL_SAMPLES(segment.move.position.n + played);
}

sl_samples sl_transport_shown(const sl_transport *transport, sl_segment segment, sl_samples run)
{
    return SL_SAMPLES(sl_min(sl_segment_position(segment, run).n, transport->to.n - 1));
}

sl_unit sl_transport_unit(const sl_transport *transport, sl_segment segment, sl_samples run)
{
    sl_samples position = sl_segment_position(segment, run);
    if (position.n == transport->to.n)
        position = transport->from;
    sl_unit unit = sl_playlist_unit_at(transport->playlist, position);
    if (segment.move.state == SL_PLAYING)
        unit.start.n += run.n - position.n;
    else
        unit.start.n = run.n - sl_mod(run.n - segment.move.run.n, unit.length.n);
    return unit;
}

static sl_samples effective_sample(const sl_transport *transport, sl_command command,
                                   sl_samples run)
{
    /* Commands land in the order given; only quitting overtakes. */
    if (command.kind != SL_COMMAND_QUIT)
        run.n = sl_max(run.n, transport->moves[transport->count - 1].run.n);
    sl_unit unit = sl_transport_unit(transport, sl_transport_segment(transport, run), run);
    if (transport->playlist->whole_units && unit.start.n != run.n)
        run.n = unit.start.n + unit.length.n;
    return run;
}

sl_move sl_transport_plan(const sl_transport *transport, sl_command command, sl_samples earliest)
{
    sl_samples run = effective_sample(transport, command, earliest);
    sl_segment segment = sl_transport_segment(transport, run);
    sl_move move = segment.move;
    if (sl_move_closes(move)) /* some outputs may have closed already */
        return move;
    move.run = run;
    move.position = sl_segment_position(segment, run);
    switch (command.kind) {
    case SL_COMMAND_PLAY:
        if (move.state == SL_ENDED)
            move.position = transport->from;
        move.state = SL_PLAYING;
        break;
    case SL_COMMAND_PAUSE:
        if (move.state == SL_PLAYING)
            move.state = SL_PAUSED;
        break;
    case SL_COMMAND_STOP:
        move.state = SL_STOPPED;
        move.position = transport->from;
        break;
    case SL_COMMAND_SEEK:
    case SL_COMMAND_SKIP:
        move.position =
            within_range(transport, command.position.n +
                                        (command.kind == SL_COMMAND_SKIP ? move.position.n : 0));
        if (move.state != SL_PLAYING)
            move.state = SL_PAUSED;
        break;
    case SL_COMMAND_LOOP:
        move.repeats = command.repeats;
        break;
    case SL_COMMAND_QUIT:
        move.state = SL_ENDED;
        move.closing = true;
        break;
    }
    return move;
}

void sl_transport_apply(sl_transport *transport, sl_move move)
{
    while (transport->count > 0 && transport->moves[transport->count - 1].run.n >= move.run.n)
        transport->count--;
    if (transport->count == SL_TRANSPORT_HISTORY)
        memmove(transport->moves, transport->moves + 1, --transport->count * sizeof move);
    transport->moves[transport->count++] = move;
}

const char *sl_play_state_name(sl_play_state state)
{
    static const char *const names[] = {"stopped", "paused", "playing", "ended"};
    return names[state];
}
