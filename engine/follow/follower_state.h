/* What the two halves of a follower share: follower.c listens, and direction.c directs. */
#ifndef SL_ENGINE_FOLLOW_FOLLOWER_STATE_H
#define SL_ENGINE_FOLLOW_FOLLOWER_STATE_H

#include <pthread.h>

#include "base/ring.h"
#include "engine/follow/acs.h"
#include "engine/follow/fetcher.h"
#include "engine/follow/locator.h"
#include "engine/follow/moves.h"
#include "engine/follow/signal.h"
#include "system/worker.h"

/* ST 430-14, 5.7.3. */
typedef enum { SL_WAIT, SL_CONNECT, SL_BUFFER, SL_PLAY } sl_processor_state;

struct sl_follower {
    sl_follow_settings settings;
    int timecode_rate;
    sl_nanos delay, freewheel; /* the former is negative for the signal's own */
    sl_keys keys;
    sl_signal *signal;
    sl_acs *acs;         /* or NULL */
    sl_fetcher *fetcher; /* or NULL */
    sl_ring frames;
    sl_worker worker;

    /* The listening thread's own. */
    char told[160];
    sl_nanos invalid_since;
    bool diagnosed;

    pthread_mutex_t lock; /* for the rest */
    sl_clock_map clock;   /* the signal's */
    bool file_runs;
    bool has_latest, has_pending;
    sl_sync_frame latest, pending; /* the last to be heard, and the next to be acted on */
    sl_processor_state state;
    bool failed;
    sl_error error;

    sl_locator locator;
    sl_chaser chaser;
    sl_nanos spacing; /* the least between two beats */
    int64_t gaps;     /* how many that was chosen from */
    bool gives_moves, has_quit, has_more;
    bool is_unknown_show,
        has_played; /* the shows have nothing for the last beat; they had for some */
};

/* Reads the input up to a little after `now`, which is on the signal's timescale, and keeps the
 * links to the cinema server in step. Takes the lock. */
void sl_follower_listen(sl_follower *follower, sl_nanos now);

/* With the lock held. */
sl_nanos sl_follower_now(sl_follower *follower, sl_nanos monotonic);
const char *sl_follower_describe(const sl_follower *follower);

#endif
