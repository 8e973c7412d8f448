/* Live playing. Its functions are for ordinary threads, any number of them. */
#ifndef SL_ENGINE_PLAY_PLAYER_H
#define SL_ENGINE_PLAY_PLAYER_H

#include "engine/core/core.h"

typedef struct sl_player sl_player;

/* Opens the outputs and starts. */
sl_player *sl_player_open(const sl_settings *settings, sl_error *err);

/* Lands on one sample on every output, as soon as the one that works furthest ahead allows. */
sl_move sl_player_command(sl_player *player, sl_command command);

/* Lasers may be lit once the arming delay has passed. */
void sl_player_arm(sl_player *player);

/* The same for a request that was made in that epoch of the arming. False if it is over. */
bool sl_player_arm_in(sl_player *player, uint32_t epoch);

/* Lasers are dark from their next message until they are armed again. Safe in a signal handler. */
void sl_player_blackout(sl_player *player);

sl_status sl_player_status(sl_player *player);

/* False past the last output. */
bool sl_player_report(sl_player *player, size_t output, sl_output_report *report);

const sl_playlist *sl_player_playlist(const sl_player *player);

/* Blacks out, ends every stream properly and waits for that; an output that is stuck is given up.
 * Reports can still be had. */
void sl_player_stop(sl_player *player);

/* Stops the player and frees it. Takes NULL too. */
void sl_player_close(sl_player *player);

/* The rest is for monitors and the service. */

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
