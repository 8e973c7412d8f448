/* The processor of ST 430-14, and a timecode chaser. As the controller of a player or a rendering,
 * it gives the clock and the transport. It plays that player's shows, or else what it fetches. */
#ifndef SL_ENGINE_FOLLOW_FOLLOWER_H
#define SL_ENGINE_FOLLOW_FOLLOWER_H

#include "engine/core/controller.h"
#include "engine/follow/locator.h"
#include "engine/follow/options.h"

typedef struct sl_follower sl_follower;

sl_follower *sl_follower_open(const sl_follow_settings *settings, sl_error *err);

/* Takes NULL too. Its player must have been closed. */
void sl_follower_close(sl_follower *follower);

/* For one that fetches, while it has no player. Waits for effects, and gives the show to open a
 * player with; that player ends by itself when another show's come. `*show` is NULL if the input
 * has ended. */
bool sl_follower_await(sl_follower *follower, sl_show **show, sl_error *err);

/* Whether the last player ended for that reason. */
bool sl_follower_has_more(sl_follower *follower);

/* For the settings of its player. */
sl_controller *sl_follower_controller(sl_follower *follower);

/* These three are for one that is served, between its polls. */

/* What it may play. The list must last until the next call. */
void sl_follower_use_shows(sl_follower *follower, sl_followed_shows shows);

/* Tells it how the count runs, by a map whose own moment is now. It is the caller who gives the
 * count the rate that clock() asks for, or does not; then the signal is followed by small jumps. */
void sl_follower_align(sl_follower *follower, sl_clock_map count);

/* Its moves have been passed over, so the next frame starts anew. */
void sl_follower_restart(sl_follower *follower);

/* Whether there is a signal, and no show for it. */
bool sl_follower_has_no_show(sl_follower *follower);

/* Once the playing is over. Fails if the input could not be read, or was a file with nothing to
 * follow. */
bool sl_follower_finish(sl_follower *follower, sl_error *err);

#endif
