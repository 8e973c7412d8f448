/* Playback on a virtual clock: the same ports as live, with every packet exactly on time. One
 * thread. It stays in one place in memory. */
#ifndef SL_ENGINE_PLAY_OFFLINE_H
#define SL_ENGINE_PLAY_OFFLINE_H

#include "engine/cache/direct.h"
#include "engine/core/programs.h"

typedef struct {
    sl_core core;
    sl_direct_reader reader; /* with room for one more scheduler than the ports have */
    sl_programs programs;    /* they stay until the end */
    sl_nanos now, epoch, next_poll;
} sl_offline;

/* Lasers are armed. `wav` is the spec of a WAV file to write, or NULL. Call sl_offline_close()
 * whatever the result. */
bool sl_offline_open(sl_offline *offline, const sl_settings *settings, const sl_spec *wav,
                     sl_sink sink, sl_error *err);
void sl_offline_close(sl_offline *offline);

/* Runs the clock on to `until`. False if every output has closed by then. A chunk that cannot be
 * read plays as it would live, dark, and is noted in the reader. */
bool sl_offline_run(sl_offline *offline, sl_nanos until);

/* Moves the clock on while no output runs, as when a machine stalls. */
void sl_offline_stall(sl_offline *offline, sl_nanos duration);

/* As for a player, at the clock's reading. The move says where the command lands. */
sl_move sl_offline_command(sl_offline *offline, sl_command command);
bool sl_offline_give(sl_offline *offline, sl_move move);
void sl_offline_arm(sl_offline *offline);
void sl_offline_blackout(sl_offline *offline);

/* The ports see it at once; live, they may take one short sleep. */
void sl_offline_all_stop(sl_offline *offline);

/* Has every port look at its context now. */
void sl_offline_wake(sl_offline *offline);

#endif
