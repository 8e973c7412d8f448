/* What a player or a rendering asks of its follower. Ordinary threads. */
#ifndef SL_ENGINE_FOLLOW_MOVES_H
#define SL_ENGINE_FOLLOW_MOVES_H

#include "engine/core/core.h"
#include "engine/follow/follower.h"

/* From the monotonic clock to the running count's timescale; offline, from the file's own time. */
sl_clock_map sl_follower_clock(sl_follower *follower);

/* False if the shows' own files are to be played. */
bool sl_follower_source(sl_follower *follower, sl_chunk_source *chunk_source);

typedef void sl_move_taker(void *context, sl_move move);

/* For every few hundredths of a second, from one thread. Gives the moves that the signal calls for,
 * and sets the stage's `lock_lost`. `now` is on the clock that sl_follower_clock() starts from. */
void sl_follower_give_moves(sl_follower *follower, sl_core *core, sl_nanos now, sl_move_taker *take,
                            void *context);

/* Fills in the clock's part, and the signal's. */
void sl_follower_status(sl_follower *follower, sl_status *status);

#endif
