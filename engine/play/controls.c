#include "engine/play/controls.h"

#include <ctype.h>
#include <string.h>

#include "engine/play/player.h"

enum { SKIP_SECONDS = 5 };

sl_control sl_control_for_key(int key)
{
    static const char keys[] = " s,.[]labqxrg";
    static const sl_control meanings[] = {
        SL_CONTROL_PLAY_PAUSE, SL_CONTROL_STOP,   SL_CONTROL_FRAME_BACK, SL_CONTROL_FRAME_ON,
        SL_CONTROL_CUE_BACK,   SL_CONTROL_CUE_ON, SL_CONTROL_LOOP,       SL_CONTROL_ARM,
        SL_CONTROL_BLACKOUT,   SL_CONTROL_QUIT,   SL_CONTROL_ALL_STOP,   SL_CONTROL_RESET,
        SL_CONTROL_GO,
    };
    const char *found = key > 0 && key < 0x80 ? strchr(keys, tolower(key)) : NULL;
    if (key == '\033')
        return SL_CONTROL_BLACKOUT;
    return found ? meanings[found - keys] : SL_CONTROL_NONE;
}

static void give(sl_player *player, sl_command_kind kind, int64_t position)
{
    sl_player_command(player, (sl_command){.kind = kind, .position = {position}});
}

static void step(sl_player *player, int direction)
{
    give(player, SL_COMMAND_PAUSE, 0);
    sl_samples position = sl_player_next_state(player).position;
    const sl_playlist *playlist = sl_player_playlist(player);
    sl_unit unit =
        sl_playlist_unit_at(playlist, SL_SAMPLES(sl_max(position.n - (direction < 0), 0)));
    give(player, SL_COMMAND_SEEK, unit.start.n + (direction > 0 ? unit.length.n : 0));
}

static void go_to_cue(sl_player *player, sl_move next, int direction)
{
    const sl_playlist *playlist = sl_player_playlist(player);
    /* While playing, a cue that has only just passed is gone back over. A cue within this edit unit
     * has been reached already, if commands snap to those. */
    sl_samples from = next.position;
    if (direction < 0 && next.state == SL_PLAYING)
        from.n -= playlist->rate;
    if (direction > 0 && playlist->whole_units)
        from.n += sl_playlist_unit_at(playlist, from).length.n - 1;
    sl_samples at = {0};
    if (sl_playlist_cue_beside(playlist, from, direction, &at) || direction < 0)
        give(player, SL_COMMAND_SEEK, at.n);
}

bool sl_control_hear(sl_arming *arming, sl_control control)
{
    if (control == SL_CONTROL_ALL_STOP)
        sl_arming_all_stop(arming);
    else if (control == SL_CONTROL_BLACKOUT || control == SL_CONTROL_QUIT)
        sl_arming_blackout(arming);
    return control == SL_CONTROL_ALL_STOP || control == SL_CONTROL_BLACKOUT;
}

bool sl_control_apply(sl_player *player, sl_control control, uint32_t epoch)
{
    if (sl_control_hear(sl_player_core(player)->context.gate.arming, control))
        return true;
    if (control == SL_CONTROL_QUIT) {
        give(player, SL_COMMAND_QUIT, 0);
        return false;
    }
    /* Commands take a moment to land, so each builds on where the last is heading. */
    sl_move next = sl_player_next_state(player);
    int64_t skip = (int64_t)SKIP_SECONDS * sl_player_playlist(player)->rate;
    if (control == SL_CONTROL_PLAY_PAUSE)
        give(player, next.state == SL_PLAYING ? SL_COMMAND_PAUSE : SL_COMMAND_PLAY, 0);
    else if (control == SL_CONTROL_STOP)
        give(player, SL_COMMAND_STOP, 0);
    else if (control == SL_CONTROL_BACK || control == SL_CONTROL_ON)
        give(player, SL_COMMAND_SKIP, control == SL_CONTROL_ON ? skip : -skip);
    else if (control == SL_CONTROL_FRAME_BACK || control == SL_CONTROL_FRAME_ON)
        step(player, control == SL_CONTROL_FRAME_ON ? 1 : -1);
    else if (control == SL_CONTROL_CUE_BACK || control == SL_CONTROL_CUE_ON)
        go_to_cue(player, next, control == SL_CONTROL_CUE_ON ? 1 : -1);
    else if (control == SL_CONTROL_LOOP)
        sl_player_command(
            player, (sl_command){SL_COMMAND_LOOP, .repeats = next.repeats ? 0 : SL_REPEAT_FOREVER});
    else if (control == SL_CONTROL_GO)
        give(player, SL_COMMAND_GO, 0);
    else if (control == SL_CONTROL_ARM)
        sl_player_arm_in(player, epoch);
    else if (control == SL_CONTROL_RESET)
        sl_player_reset_in(player, epoch);
    return true;
}
