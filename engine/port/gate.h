/* One player's view of the arming, with the delay before light. It is not transport: the gate is
 * asked as each packet leaves. */
#ifndef SL_ENGINE_PORT_GATE_H
#define SL_ENGINE_PORT_GATE_H

#include "engine/arming.h"
#include "timeline/time.h"

typedef struct {
    sl_arming *arming;
    sl_arming own;            /* for a player that is given none */
    _Atomic uint32_t epoch;   /* in which it was opened */
    _Atomic int64_t lit_from; /* on the running count's timescale */
    atomic_bool closed;       /* the player is stopping */
} sl_gate;

/* It starts dark, even if `arming` is armed. That may be NULL. */
static inline void sl_gate_init(sl_gate *gate, sl_arming *arming)
{
    gate->arming = arming ? arming : &gate->own;
    gate->lit_from = SL_NEVER;
}

/* When light may start; SL_NEVER while dark. Any thread, and real-time safe. */
static inline int64_t sl_gate_lit_from(const sl_gate *gate)
{
    uint32_t epoch = gate->epoch; /* read first, since it is written last */
    int64_t lit_from = gate->lit_from;
    sl_arming_state state = sl_arming_read(gate->arming);
    return state.armed && state.epoch == epoch && !gate->closed ? lit_from : SL_NEVER;
}

/* False if `epoch` is over. Arming what is armed changes nothing. One thread at a time. */
static inline bool sl_gate_open_at(sl_gate *gate, uint32_t epoch, sl_nanos time)
{
    if (!sl_arming_arm(gate->arming, epoch))
        return false;
    if (gate->epoch != epoch || gate->lit_from == SL_NEVER) {
        gate->lit_from = time.ns;
        gate->epoch = epoch;
    }
    return true;
}

#endif
