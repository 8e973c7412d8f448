/* Makes a transport follow a signal. A signal that strays a little is followed by the rate of the
 * count, and one that strays far by a jump. It reads no clock. Starts zeroed. */
#ifndef SL_ENGINE_FOLLOW_CHASER_H
#define SL_ENGINE_FOLLOW_CHASER_H

#include "engine/clock/map.h"
#include "timeline/transport.h"

/* What one frame of a signal says. */
typedef struct {
    sl_nanos time;               /* on the signal's timescale: when it is to be seen */
    const sl_playlist *playlist; /* NULL for the transport's own */
    sl_play_state state;
    bool blank;
    sl_samples position, end;   /* on the timeline; what follows `end` is not known */
    sl_nanos tolerance;         /* straying further is a jump */
    sl_nanos lit_for, good_for; /* if no other frame comes */
} sl_sync_position;

typedef struct {
    sl_clock_map map; /* from the signal's timescale, as `monotonic`, to the running count's */
    sl_nanos lit_until;

    bool has_move;
    sl_move move;
    sl_nanos last;
    double drift;
    int jump_score; /* rises with each jump while playing, and falls with each frame that follows on
                     */
} sl_chaser;

/* Whether the signal jumps so often that it must be stuck or looping, and not seeking. */
bool sl_chaser_is_jumping(const sl_chaser *chaser);

/* Gives the moves to apply, and returns how many. The last stops the show where the position is no
 * longer good, unless another comes first. */
size_t sl_chaser_take(sl_chaser *chaser, const sl_sync_position *place, int rate, sl_nanos now,
                      sl_move moves[2]);

#endif
