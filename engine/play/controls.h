/* What a person can ask of a player, from the terminal or the window. */
#ifndef SL_ENGINE_PLAY_CONTROLS_H
#define SL_ENGINE_PLAY_CONTROLS_H

#include "engine/play/player.h"

typedef enum {
    SL_CONTROL_NONE,
    SL_CONTROL_PLAY_PAUSE,
    SL_CONTROL_STOP,
    SL_CONTROL_BACK,
    SL_CONTROL_ON,
    SL_CONTROL_FRAME_BACK,
    SL_CONTROL_FRAME_ON,
    SL_CONTROL_CUE_BACK,
    SL_CONTROL_CUE_ON,
    SL_CONTROL_LOOP,
    SL_CONTROL_GO,
    SL_CONTROL_ARM,
    SL_CONTROL_BLACKOUT,
    SL_CONTROL_ALL_STOP,
    SL_CONTROL_RESET,
    SL_CONTROL_QUIT,
} sl_control;

/* The control for Esc or a printable key, in either case. */
sl_control sl_control_for_key(int key);

/* The part of a control that waits for nothing: blackout and all-stop. Whoever reads the keys calls
 * this at once. True if nothing is left to carry out. */
bool sl_control_hear(sl_arming *arming, sl_control control);

/* Carries it out. `epoch` is that of the arming when it was given. False if it was to quit. */
bool sl_control_apply(sl_player *player, sl_control control, uint32_t epoch);

#endif
