/* Live playing. Its functions are for ordinary threads, any number of them. */
#ifndef SL_ENGINE_PLAY_PLAYER_H
#define SL_ENGINE_PLAY_PLAYER_H

#include "engine/play/output_set.h"

typedef struct sl_player sl_player;

/* Opens the outputs and starts. */
sl_player *sl_player_open(const sl_settings *settings, sl_error *err);

/* Lands on one sample on every output, as soon as the one that works furthest ahead allows. During
 * an all-stop, nothing is made to play. A playlist that it loads must be a program's. */
sl_move sl_player_command(sl_player *player, sl_command command);

/* Lasers may be lit once the arming delay has passed. */
void sl_player_arm(sl_player *player);

/* The same for a request that was made in that epoch of the arming. False if it is over. */
bool sl_player_arm_in(sl_player *player, uint32_t epoch);

/* Lasers are dark from their next message until they are armed again. Safe in a signal handler. */
void sl_player_blackout(sl_player *player);

/* Blacks out, silences sound, sends the safe levels and stops. Nothing plays until a reset. Safe in
 * a signal handler. */
void sl_player_all_stop(sl_player *player);

/* Lifts an all-stop, unless that epoch of the arming is over. The show stays stopped. */
bool sl_player_reset_in(sl_player *player, uint32_t epoch);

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

/* In a service its ports and leads change, so there use the functions below instead. */
const sl_core *sl_player_core(const sl_player *player);
sl_chunk_source sl_player_source(sl_player *player);

/* The state and position in which a command given now would find the transport. */
sl_move sl_player_next_state(sl_player *player);

/* Applies a move that a signal or another machine has decided. False if its show cannot be loaded.
 */
bool sl_player_give(sl_player *player, sl_move move);

/* While a zone's chased signal is lost, its lasers are dark and its safe levels apply. */
void sl_player_set_lost(sl_player *player, size_t zone, bool is_lost);

/* The map from the monotonic clock, whose own moment is now; and a new rate for it. */
sl_clock_map sl_player_clock(sl_player *player);
void sl_player_steer(sl_player *player, double skew);

/* A service's outputs. */
sl_output_set *sl_player_outputs(sl_player *player);

/* Takes a service's new arming delay and safe levels. */
bool sl_player_update(sl_player *player, const sl_settings *settings, sl_error *err);

/* Has these programs ready to start at any time, in place of any others. */
void sl_player_keep_ready(sl_player *player, sl_playlist *const *playlists, size_t count);

/* Frees the programs that nothing plays any more. Until this is called, every program that a move
 * names stays valid. */
void sl_player_collect(sl_player *player);

/* As in the core, just now. */
typedef struct {
    sl_samples first, lead, notice;
} sl_player_leads;

sl_player_leads sl_player_get_leads(sl_player *player);

/* Shares the ports that are open, up to `most`, and returns how many. Release each. */
size_t sl_player_share_ports(sl_player *player, sl_port **ports, size_t most);

/* Makes a transport of only what plays now, whose own playlist is the program that is returned.
 * That is shared; or NULL if none is loaded. `now` gets the clock's reading. */
sl_program *sl_player_share_playing(sl_player *player, size_t zone, sl_transport *transport,
                                    sl_nanos *now);

/* Whether every real-time thread has gone round in the last few seconds. */
bool sl_player_is_alive(const sl_player *player);

/* The clock's reading, and the Unix time of the same moment. */
sl_nanos sl_player_now(sl_player *player, sl_nanos *wall);

/* Copies the transport, and returns the clock's reading. */
sl_nanos sl_player_snapshot(sl_player *player, size_t zone, sl_transport *transport);

#endif
