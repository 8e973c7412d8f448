/* Single keys from the terminal. A thread that does nothing else reads them, so that a blackout
 * acts even while the program waits for the disk or for the terminal's own output. */
#ifndef SL_TOOLS_CLI_KEYBOARD_H
#define SL_TOOLS_CLI_KEYBOARD_H

#include "engine/arming.h"

enum { KEY_NONE = -1, KEY_LEFT = 0x100, KEY_RIGHT };

typedef struct {
    int key;
    uint32_t epoch; /* of the arming, when it was pressed */
} keystroke;

/* True if there is a terminal to read. The keys for blackout darken `arming` and are not passed
 * on; the key for quitting does both. `arming` may be NULL. */
bool keyboard_open(sl_arming *arming);

/* Puts the terminal back as it was. Call it whatever the result of opening. */
void keyboard_close(void);

/* Waits up to so many milliseconds for a key. */
keystroke keyboard_next(int millis);

#endif
