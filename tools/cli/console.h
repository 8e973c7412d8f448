/* The terminal: messages, progress, the status line, and the signals that stop the program. */
#ifndef SL_TOOLS_CLI_CONSOLE_H
#define SL_TOOLS_CLI_CONSOLE_H

#include "engine/play/player.h"
#include "tools/cli/arguments.h"

/* Catches the signals. Call it once, first. */
void console_init(void);

/* Messages then name settings as these arguments give them. Call it while no other thread runs. */
void console_use_arguments(const arguments *args);

/* Writes to standard error. Its progress callback cancels once a signal has asked to stop. */
const sl_log *console_log(void);

/* Whether SIGINT, SIGTERM or SIGHUP has come. */
bool console_stopping(void);

/* Those signals, and SIGUSR1, darken this in their handlers. */
sl_arming *console_arming(void);

/* Keeps the program from being suspended while that player runs; give NULL before it is closed.
 * With `arm` it is armed, unless a blackout came while its show was loading. */
void console_guard(sl_player *player, bool arm);

/* How the guarded player's lasers stand. A blackout until now is part of that, and so does not
 * count against the next player. */
sl_laser_state console_hand_over(sl_player *player);

/* Replaces the line that stays below the messages, if standard error is a terminal. "" removes it.
 */
void console_status(const char *text);

/* Copies the latest warning, and returns how many there have been. */
int console_last_warning(char *text, size_t size);

#endif
