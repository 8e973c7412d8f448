/* The running parts of a player: its core, its clock, its cache and its real-time threads, and how
 * programs and ports join them and leave. Ordinary threads. `ports_lock` is taken before `lock`. */
#ifndef SL_ENGINE_PLAY_LIVE_H
#define SL_ENGINE_PLAY_LIVE_H

#include "engine/cache/prefetch.h"
#include "engine/core/master_clock.h"
#include "engine/core/programs.h"
#include "engine/port/sender_set.h"

typedef struct sl_safe_version sl_safe_version;

typedef struct {
    /* Held while ports are polled or prepared. To change the list of ports, hold both locks. */
    pthread_mutex_t ports_lock;
    sl_programs programs;
    sl_safe_version *safe_versions;
    bool has_unlocked_memory; /* a port or a program has come since memory was last locked */

    pthread_mutex_t lock; /* for the transport, the leads, the clock and the senders */
    sl_core core;
    sl_master_clock time;
    sl_prefetch *prefetch;
    sl_sender_set senders;
    int64_t moves; /* how many have been applied */
    bool quitting;
} sl_live;

/* Fills a zeroed struct, and opens its core. Call sl_live_close() whatever the result. */
bool sl_live_open(sl_live *live, const sl_settings *settings, sl_error *err);

/* Once the clock and the transport are settled. */
bool sl_live_open_threads(sl_live *live, sl_error *err);

/* Starts the ports that it has, and the real-time threads. */
bool sl_live_start(sl_live *live, sl_nanos now, sl_error *err);

/* Once the real-time threads have been stopped. */
void sl_live_close(sl_live *live);

sl_chunk_source sl_live_source(sl_live *live);

/* These four need `lock`. */
sl_nanos sl_live_now(const sl_live *live);
sl_samples sl_live_run(const sl_live *live);
void sl_live_apply(sl_live *live, sl_move move);
void sl_live_update_prefetch(sl_live *live);

/* The rest takes the locks itself. */

/* Polls every port. */
void sl_live_poll(sl_live *live);

/* Makes a program ready for a move to name it. Call sl_live_collect() only between such moves. */
bool sl_live_load(sl_live *live, sl_program *program, sl_decks decks, sl_error *err);

/* Frees the programs and shows that nothing plays any more, and locks new ones in memory. */
void sl_live_collect(sl_live *live);

/* Copies them. They may be NULL. */
bool sl_live_set_safe(sl_live *live, const sl_safe_levels *safe, sl_error *err);

/* Opens a port, which joins on the sample that the others are at. It may wait seconds for a device,
 * with no lock held. */
sl_port *sl_live_open_port(sl_live *live, const sl_port_config *config, sl_error *err);

/* Ends its stream properly, waits for that, and closes it. Setting `leaving` first lets several end
 * at once. */
void sl_live_close_port(sl_live *live, sl_port *port);

#endif
