/* Plays a setup to its end, in the terminal or beside the window, and reports on it. */
#ifndef SL_TOOLS_CLI_LIVE_H
#define SL_TOOLS_CLI_LIVE_H

#include "engine/play/player.h"
#include "tools/cli/setup.h"
#include "tools/preview/window.h"

/* With `try_sound`, these two add the default sound card if that works, and say whether it did. */
bool live_play(setup *setup, const arguments *args, bool try_sound, sl_error *err);

sl_player *live_open(setup *setup, bool try_sound, sl_error *err);

/* Readies a setup for the window: lasers that have no output get one that sends nothing. */
bool live_watch_lasers(setup *setup, sl_error *err);

/* Opens a window that reports to the console. */
window *live_open_window(const look *look, sl_error *err);

#endif
