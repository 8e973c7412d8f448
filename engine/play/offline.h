/* Playback on a virtual clock: the same ports as live, with every packet exactly on time. One
 * thread. It stays in one place in memory. */
#ifndef SL_ENGINE_PLAY_OFFLINE_H
#define SL_ENGINE_PLAY_OFFLINE_H

#include "engine/cache/direct.h"
#include "engine/core/core.h"

typedef struct {
    sl_stage stage;
    sl_shelf shelf; /* with room for one more scheduler than there are ports */
    sl_nanos now, epoch, next_service;
} sl_rehearsal;

/* Lasers are armed. `wav` is the spec of a WAV file to write, or NULL. Call sl_rehearsal_close()
 * whatever the result. */
bool sl_rehearsal_open(sl_rehearsal *rehearsal, const sl_settings *settings, const sl_spec *wav,
                       sl_sink sink, sl_error *err);
void sl_rehearsal_close(sl_rehearsal *rehearsal);

/* Runs the clock on to `until`. False if every output has closed by then. A chunk that cannot be
 * read plays as it would live, dark, and is noted in the shelf. */
bool sl_rehearsal_run(sl_rehearsal *rehearsal, sl_nanos until);

/* Moves the clock on while no output runs, as when a machine stalls. */
void sl_rehearsal_stall(sl_rehearsal *rehearsal, sl_nanos duration);

/* As for a player, at the clock's reading. The move says where the command lands. */
sl_move sl_rehearsal_command(sl_rehearsal *rehearsal, sl_command command);
void sl_rehearsal_arm(sl_rehearsal *rehearsal);
void sl_rehearsal_blackout(sl_rehearsal *rehearsal);

#endif
