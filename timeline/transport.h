/* The map from the running sample count, which never stops or jumps, to timeline positions.
 * It is a plain value: each thread keeps its own copy and applies the same moves to it.
 * All of it is real-time safe.
 *
 * The count is numbered so that on the first pass a sample's count equals its position. */
#ifndef SL_TIMELINE_TRANSPORT_H
#define SL_TIMELINE_TRANSPORT_H

#include "timeline/ending.h"
#include "timeline/fade.h"
#include "timeline/mix.h"
#include "timeline/playlist.h"
#include "timeline/zones.h"

typedef enum {
    SL_STOPPED,
    SL_PAUSED,
    SL_PLAYING,
    SL_ENDED, /* stopped where playing ended, with the last look held */
} sl_play_state;

enum { SL_REPEAT_FOREVER = -1, SL_TRANSPORT_HISTORY = 256 };

/* A stretch of the timeline that plays as one show. */
typedef struct {
    sl_samples from, to;
} sl_range;

/* The show that a cross-fade is leaving, as it stood at `run`. It plays on while it fades. */
typedef struct {
    const sl_playlist *playlist; /* NULL if there is none */
    sl_samples run, position;
    bool is_playing;
    int64_t repeats;
    size_t released;
    uint8_t muted[SL_MOST_MUTES / 8];
} sl_outgoing;

/* What the transport does from one running sample on. */
typedef struct {
    sl_samples run;
    sl_play_state state;
    sl_samples position;
    int64_t repeats; /* passes to follow this one, or SL_REPEAT_FOREVER */
    bool closing;    /* when it has ended, the outputs close */
    bool blank;      /* no content is given, as when it cannot be read */

    const sl_playlist *playlist; /* NULL for the transport's own */
    int64_t serial;              /* the player counts its moves */
    sl_range range;              /* zeroed for the transport's own */
    sl_ending ending;            /* for while it is stopped or has ended */
    bool lingers;    /* it has ended, but its outputs stay open until the lights have faded */
    bool is_cued;    /* paused, without having played since it was loaded or stopped; set as it is
                        applied */
    size_t released; /* so many of the playlist's holds let this pass go by */
    sl_mix mix;

    size_t zone;
    sl_samples
        began;    /* when its show was loaded or started, which tells one playing from the next */
    sl_fade fade; /* by which it comes in, and `outgoing` goes out */
    sl_outgoing outgoing;
    bool is_faded_out; /* it was stopped with a fade, so its lights end dark whatever `ending` is */
} sl_move;

typedef struct {
    const sl_playlist *playlist;
    sl_samples from, to; /* the part of the timeline that plays, unless a move names another */
    sl_move moves[SL_TRANSPORT_HISTORY];
    size_t count;
} sl_transport;

/* A stretch of the running count over which nothing jumps. */
typedef struct {
    sl_move move;   /* how it begins */
    sl_samples end; /* SL_NEVER if it goes on */
} sl_segment;

typedef enum {
    SL_COMMAND_PLAY,
    SL_COMMAND_PAUSE,
    SL_COMMAND_STOP, /* and return to the start */
    SL_COMMAND_SEEK, /* to `position` */
    SL_COMMAND_SKIP, /* by `position`, from wherever it is when the command lands */
    SL_COMMAND_LOOP, /* `repeats` more passes */
    SL_COMMAND_QUIT,
    SL_COMMAND_END,  /* where it is, as if the show ended there */
    SL_COMMAND_LOAD, /* `range`, in `state` at `position`, with `repeats`, `end_action`, `fade` */
    SL_COMMAND_GO,   /* on from a cue that waits, or out of a loop at the end of this pass */
    SL_COMMAND_MIX,
    SL_COMMAND_ENDING, /* `end_action` and `fade`, for what is loaded */
} sl_command_kind;

typedef struct {
    sl_command_kind kind;
    sl_samples position;
    int64_t repeats;

    size_t zone;
    sl_samples crossfade; /* for loading and ending; or 0 */

    /* It may be for a running sample. If that is too soon, what is loaded is joined in progress. */
    bool timed;
    sl_samples at;
    sl_samples margin;           /* by which it lands later than it could */
    bool is_awaited;             /* it is timed only to wait for others, so safe levels need not */
    const sl_playlist *playlist; /* NULL for the transport's own; otherwise `mix` goes with it */
    sl_range range;
    size_t released; /* as in a move */
    sl_play_state state;
    sl_end_action end_action;
    sl_samples fade;
    sl_mix mix;
    bool overtakes; /* it replaces the moves that are still to come, rather than wait for them */
} sl_command;

/* Stands stopped until the count reaches `first.position`, and then does `first`. Where the
 * playlist has whole units, the range is widened to them. */
void sl_transport_init(sl_transport *transport, const sl_playlist *playlist, sl_samples from,
                       sl_samples to, sl_move first);

/* Copies only the moves that it has. */
void sl_transport_copy(sl_transport *to, const sl_transport *from);

sl_segment sl_transport_segment(const sl_transport *transport, sl_samples run);

/* The same for the show that a cross-fade is leaving. Where there is none, it is empty. */
sl_segment sl_transport_outgoing(const sl_transport *transport, sl_samples run);

/* What the transport does at a running sample, as a move that starts there. */
sl_move sl_transport_move_at(const sl_transport *transport, sl_samples run);

static inline const sl_playlist *sl_transport_playlist(const sl_transport *transport,
                                                       const sl_move *move)
{
    return move->playlist ? move->playlist : transport->playlist;
}

sl_range sl_transport_range(const sl_transport *transport, const sl_move *move);

/* The cue that going on would release at that position of a move; or NULL. */
const sl_hold *sl_transport_hold(const sl_transport *transport, const sl_move *move,
                                 sl_samples position);

/* The position at a running sample of the segment. */
sl_samples sl_segment_position(sl_segment segment, sl_samples run);

/* The position whose content is on show: the same, but the last sample played once it has ended. */
sl_samples sl_transport_shown(const sl_transport *transport, sl_segment segment, sl_samples run);

/* The edit unit at a running sample, with its start as a running sample. While the position stands
 * still, the unit that will play next repeats. */
sl_unit sl_transport_unit(const sl_transport *transport, sl_segment segment, sl_samples run);

/* The move that carries out a command at the first possible sample from `earliest` on. */
sl_move sl_transport_move_for(const sl_transport *transport, sl_command command,
                              sl_samples earliest);

/* Gives a move that was made elsewhere the ending, which runs from when the show stopped. */
sl_move sl_transport_complete(const sl_transport *transport, sl_move move, sl_ending ending);

/* The first sample at which a move would change what is to be seen, or SL_NEVER. */
sl_samples sl_transport_departure(const sl_transport *transport, sl_move move);

/* Adds a move, in place of any at or after its sample. */
void sl_transport_apply(sl_transport *transport, sl_move move);

/* Drops the moves before the one with that serial, so that their playlists can be freed. */
void sl_transport_forget(sl_transport *transport, int64_t serial);

static inline bool sl_move_closes(sl_move move)
{
    return move.closing && move.state == SL_ENDED && !move.lingers;
}

static inline bool sl_move_is_idle(sl_move move)
{
    return move.state == SL_STOPPED || move.state == SL_ENDED;
}

/* Whether it gives the outputs nothing at all. */
static inline bool sl_move_releases(sl_move move)
{
    return sl_move_is_idle(move) &&
           (move.ending.action == SL_END_RELEASE || move.ending.action == SL_END_EMPTY);
}

const char *sl_play_state_name(sl_play_state state);

#endif
