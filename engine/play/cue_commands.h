/* The commands of cues, for a player that has one timeline and no venue around it. It reads no
 * clock, and has no lock of its own. */
#ifndef SL_ENGINE_PLAY_CUE_COMMANDS_H
#define SL_ENGINE_PLAY_CUE_COMMANDS_H

#include "base/log.h"
#include "engine/arming.h"
#include "timeline/cue_limit.h"
#include "timeline/cue_walk.h"

typedef struct {
    const sl_transport *transport; /* it has each move as soon as `give` returns */
    sl_arming *arming;
    const sl_log *log;
    void *context;
    sl_move (*give)(void *context, sl_command command);
} sl_cue_commands_config;

typedef struct {
    sl_cue_commands_config config;
    sl_cue_walk walk;
    sl_cue_limit limit;
    sl_samples blackout_at, all_stop_at; /* SL_NEVER unless one is to come */
} sl_cue_commands;

/* Warns of the commands that only a service can carry out. */
sl_cue_commands sl_cue_commands_from(const sl_cue_commands_config *config, sl_samples run);

/* Gives those before `until`, each for its sample. Returns when it has next to be called, at the
 * latest; or SL_NEVER. */
sl_samples sl_cue_commands_run(sl_cue_commands *self, sl_samples now, sl_samples until);

#endif
