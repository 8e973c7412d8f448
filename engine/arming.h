/* Whether lasers may be lit, and whether an all-stop holds. It is one atomic word, so going dark
 * waits for no lock, queue, disk or thread. Any thread may use it, and all of it is safe in a
 * signal handler. It starts zeroed, which is dark, and may outlive any number of players.
 *
 * Each darkening starts a new epoch. A request to arm notes the epoch when it is made, and fails if
 * that is over when its turn comes. So it can never undo a blackout that came after it. */
#ifndef SL_ENGINE_ARMING_H
#define SL_ENGINE_ARMING_H

#include <stdatomic.h>

#include "base/util.h"

typedef struct {
    _Atomic uint32_t word;
} sl_arming;

typedef struct {
    uint32_t epoch;
    bool armed;
    bool disarmed; /* somebody has asked for darkness, which must outlast a restart */
    bool all_stop; /* nothing may play or be armed until a reset; this too must outlast a restart */
    bool is_shut;  /* the program is ending */
} sl_arming_state;

/* Real-time safe. */
sl_arming_state sl_arming_read(const sl_arming *arming);

/* False if `epoch` is over, during an all-stop, or after sl_arming_shut(). */
bool sl_arming_arm(sl_arming *arming, uint32_t epoch);

/* Darkens because somebody has asked for it. */
void sl_arming_blackout(sl_arming *arming);

/* Darkens, and latches until sl_arming_reset(). Every output sees it by itself. */
void sl_arming_all_stop(sl_arming *arming);

/* Lifts an all-stop, and leaves lasers dark. False if `epoch` is over. */
bool sl_arming_reset(sl_arming *arming, uint32_t epoch);

/* Darkens for a reason of the program's own, and returns the new epoch. */
uint32_t sl_arming_suspend(sl_arming *arming);

/* Darkens for good, and has the safe levels sent, because the program is ending. */
void sl_arming_shut(sl_arming *arming);

#endif
