/* The terminal: messages, progress, the status line, keys, and the signals that stop the program.
 */
#ifndef SL_TOOLS_CLI_CONSOLE_H
#define SL_TOOLS_CLI_CONSOLE_H

#include "engine/playback.h"

/* Catches the signals. Call it once, first. */
void console_init(void);

/* Writes to standard error. Its progress callback cancels once a signal has asked to stop. */
const sl_log *console_log(void);

/* Whether SIGINT, SIGTERM or SIGHUP has come. */
bool console_stopping(void);

/* Those signals, and SIGUSR1, black this player out at once; give NULL before it is closed. With
 * `arm` it is armed, unless one of them has come already. */
void console_guard(sl_player *player, bool arm);

/* How the guarded player's lasers stand. A blackout until now is part of that, and so does not
 * count against the next player. */
sl_laser_state console_hand_over(sl_player *player);

/* Replaces the line that stays below the messages, if standard error is a terminal. "" removes it.
 */
void console_status(const char *text);

/* Copies the latest warning, and returns how many there have been. */
int console_last_warning(char *text, size_t size);

enum { KEY_NONE = -1, KEY_LEFT = 0x100, KEY_RIGHT };

/* Takes single keys from the terminal, or stops doing so. True if there is a terminal to take from.
 */
bool console_take_keys(bool take);

/* Waits up to so many milliseconds for a key. */
int console_key(int millis);

#endif
