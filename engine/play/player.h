/* What a monitor needs of a player, beyond the public interface. Ordinary threads. */
#ifndef SL_ENGINE_PLAY_PLAYER_H
#define SL_ENGINE_PLAY_PLAYER_H

#include "engine/core/core.h"

const sl_core *sl_player_core(const sl_player *player);
sl_chunk_source sl_player_source(sl_player *player);

/* The state and position in which a command given now would find the transport. */
sl_move sl_player_next_state(sl_player *player);

/* Has a position ready to start from at any time. */
void sl_player_keep_ready(sl_player *player, sl_samples position);

/* Whether every real-time thread has gone round in the last few seconds. */
bool sl_player_is_alive(const sl_player *player);

/* The clock's reading, and the Unix time of the same moment. */
sl_nanos sl_player_now(sl_player *player, sl_nanos *wall);

/* What the transport does at a running sample, as far as that is known. */
sl_segment sl_player_segment(sl_player *player, sl_samples run);

/* Copies the transport, and returns the clock's reading. */
sl_nanos sl_player_snapshot(sl_player *player, sl_transport *transport);

#endif
