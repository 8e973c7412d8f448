/* What a person can ask of a player, from the terminal or the window. */
#ifndef SL_ENGINE_PLAY_CONTROLS_H
#define SL_ENGINE_PLAY_CONTROLS_H

#include "engine/settings.h"

typedef enum {
    CONTROL_NONE,
    CONTROL_PLAY_PAUSE,
    CONTROL_STOP,
    CONTROL_BACK,
    CONTROL_ON,
    CONTROL_FRAME_BACK,
    CONTROL_FRAME_ON,
    CONTROL_CUE_BACK,
    CONTROL_CUE_ON,
    CONTROL_LOOP,
    CONTROL_ARM,
    CONTROL_BLACKOUT,
    CONTROL_QUIT,
} control;

/* The control for Esc or a printable key, in either case. */
control control_for_key(int key);

/* Carries it out. `epoch` is that of the arming when it was given. False if it was to quit. */
bool control_player(sl_player *player, control control, uint32_t epoch);

#endif
