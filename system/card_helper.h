/* The process that plays one sound card. Sound libraries can hang, spin and abort, and in a
 * process of their own they can be killed. Any ordinary thread; one at a time. */
#ifndef SL_SYSTEM_CARD_HELPER_H
#define SL_SYSTEM_CARD_HELPER_H

#include <sys/types.h>

#include "base/error.h"
#include "system/card_share.h"

typedef struct {
    sl_card_share *share; /* it stays the same from one process to the next */
    size_t size;
    int memory, socket;
    pid_t pid; /* 0 while there is no process */
} sl_card_helper;

/* Makes the zeroed share, with room for so many samples. If it fails, there is nothing to free. */
bool sl_card_helper_init(sl_card_helper *helper, size_t samples, sl_error *err);

/* After sl_card_helper_kill(). Safe on a zeroed struct. */
void sl_card_helper_free(sl_card_helper *helper);

/* Starts a process, which looks for the card that the share's request names. */
bool sl_card_helper_spawn(sl_card_helper *helper, sl_error *err);

/* Lets it start the card that it has opened. */
void sl_card_helper_go(const sl_card_helper *helper);

/* False once the process has ended, with how it did. */
bool sl_card_helper_is_alive(sl_card_helper *helper, sl_error *err);

/* Kills the process, if there is one, and waits a moment. A driver can hold it for longer: then its
 * ID is returned, for sl_card_helper_is_gone(). Otherwise 0. */
pid_t sl_card_helper_kill(sl_card_helper *helper);
bool sl_card_helper_is_gone(pid_t pid);

#endif
