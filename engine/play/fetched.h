/* Plays the effects that a follower fetches, one show after another. */
#ifndef SL_ENGINE_PLAY_FETCHED_H
#define SL_ENGINE_PLAY_FETCHED_H

#include "engine/follow/follower.h"

/* Opens a player with the settings, watches it to its end, and says how it left the lasers. It sets
 * `*stop` if nothing more is to be played. */
typedef bool sl_show_runner(void *context, sl_laser_state *lasers, bool *stop, sl_error *err);

/* Each show that is fetched is put into `settings`, and gets a player of its own, which takes the
 * lasers over as they were. Returns when the input ends, or the log's progress callback cancels. */
bool sl_play_fetched(sl_follower *follower, sl_settings *settings, sl_show_runner *run,
                     void *context, sl_error *err);

#endif
