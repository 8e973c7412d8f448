/* The processor of ST 430-14, and a timecode chaser. Put in a player's or a rendering's settings,
 * it gives the clock and the transport. It plays those settings' shows, or else what it fetches. */
#ifndef SL_ENGINE_FOLLOW_FOLLOWER_H
#define SL_ENGINE_FOLLOW_FOLLOWER_H

#include "engine/settings.h"

/* All that it points to must outlive the follower. What is NULL has its default. */
typedef struct {
    const char *input;     /* an audio or avtp input's spec, or a sound file */
    const char *reference; /* PTP time for an avtp input */
    int64_t channel;       /* from 1; 0 to look for it */
    int rate;              /* of a live input */
    const char *delay;     /* otherwise the signal's screen offset */

    const char *timecode; /* among SL_TIMECODE_RATES; NULL for a sync signal */
    const char *offset, *freewheel;

    const char *dcs;
    bool fetches;       /* there are no local shows */
    const char *server; /* otherwise the DCS names it */
    const char *coding, *keys, *ca;
    bool old_tls;

    bool offline; /* it is for sl_render(), and the input is a file */
    const sl_log *log;
} sl_follow_settings;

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

/* Whether it follows a sync signal, whose emitter plays whole edit units. */
bool sl_follower_counts_units(const sl_follower *follower);

/* Once the playing is over. Fails if the input could not be read, or was a file with nothing to
 * follow. */
bool sl_follower_finish(sl_follower *follower, sl_error *err);

#endif
