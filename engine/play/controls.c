#include "engine/play/controls.h"

#include <ctype.h>
#include <string.h>

#include "engine/play/player.h"

enum { SKIP_SECONDS = 5 };

control control_for_key(int key)
{
    static const char keys[] = " s,.[]labq";
    static const control meanings[] = {
        CONTROL_PLAY_PAUSE, CONTROL_STOP, CONTROL_FRAME_BACK, CONTROL_FRAME_ON, CONTROL_CUE_BACK,
        CONTROL_CUE_ON,     CONTROL_LOOP, CONTROL_ARM,        CONTROL_BLACKOUT, CONTROL_QUIT,
    };
    const char *found = key > 0 && key < 0x80 ? strchr(keys, tolower(key)) : NULL;
    if (key == '\033')
        return CONTROL_BLACKOUT;
    return found ? meanings[found - keys] : CONTROL_NONE;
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

static void go_to_cue(sl_player *player, sl_move heading, int direction)
{
    const sl_playlist *playlist = sl_player_playlist(player);
    /* While playing, a cue that has only just passed is gone back over. A cue within this edit unit
     * has been reached already, if commands snap to those. */
    sl_samples from = heading.position;
    if (direction < 0 && heading.state == SL_PLAYING)
        from.n -= playlist->rate;
    if (direction > 0 && playlist->whole_units)
        from.n += sl_playlist_unit_at(playlist, from).length.n - 1;
    sl_samples at = {0};
    if (sl_playlist_cue_beside(playlist, from, direction, &at) || direction < 0)
        give(player, SL_COMMAND_SEEK, at.n);
}

bool control_player(sl_player *player, control control, uint32_t epoch)
{
    if (control == CONTROL_BLACKOUT || control == CONTROL_QUIT) {
        sl_player_blackout(player);
        if (control == CONTROL_QUIT)
            give(player, SL_COMMAND_QUIT, 0);
        return control != CONTROL_QUIT;
    }
    /* Commands take a moment to land, so each builds on where the last is heading. */
    sl_move heading = sl_player_next_state(player);
    int64_t skip = (int64_t)SKIP_SECONDS * sl_player_playlist(player)->rate;
    if (control == CONTROL_PLAY_PAUSE)
        give(player, heading.state == SL_PLAYING ? SL_COMMAND_PAUSE : SL_COMMAND_PLAY, 0);
    else if (control == CONTROL_STOP)
        give(player, SL_COMMAND_STOP, 0);
    else if (control == CONTROL_BACK || control == CONTROL_ON)
        give(player, SL_COMMAND_SKIP, control == CONTROL_ON ? skip : -skip);
    else if (control == CONTROL_FRAME_BACK || control == CONTROL_FRAME_ON)
        step(player, control == CONTROL_FRAME_ON ? 1 : -1);
    else if (control == CONTROL_CUE_BACK || control == CONTROL_CUE_ON)
        go_to_cue(player, heading, control == CONTROL_CUE_ON ? 1 : -1);
    else if (control == CONTROL_LOOP)
        sl_player_command(player, (sl_command){SL_COMMAND_LOOP,
                                               .repeats = heading.repeats ? 0 : SL_REPEAT_FOREVER});
    else if (control == CONTROL_ARM)
        sl_player_arm_in(player, epoch);
    return true;
}
