/* Arming and blackout. They are not transport: the gate is asked as each packet leaves. Any thread
 * may use it, and all of it is safe in a signal handler. */
#ifndef SL_ENGINE_GATE_H
#define SL_ENGINE_GATE_H

#include <stdatomic.h>

#include "timeline/time.h"

typedef struct {
    _Atomic int64_t lit_from; /* on the running count's timescale; SL_NEVER while dark */
} sl_gate;

static inline void sl_gate_close(sl_gate *gate)
{
    gate->lit_from = SL_NEVER;
}

/* Arming what is armed changes nothing. */
static inline void sl_gate_open_at(sl_gate *gate, sl_nanos time)
{
    int64_t dark = SL_NEVER;
    atomic_compare_exchange_strong(&gate->lit_from, &dark, time.ns);
}

#endif
