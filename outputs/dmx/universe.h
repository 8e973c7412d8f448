/* One universe of an output: what the tracks give it, what earlier shows have left on it, and its
 * safe levels, merged into what is sent. All but making and freeing is real-time safe. */
#ifndef SL_OUTPUTS_DMX_UNIVERSE_H
#define SL_OUTPUTS_DMX_UNIVERSE_H

#include "outputs/dmx/look.h"

typedef struct sl_universe {
    uint16_t number;
    bool present; /* it has levels to send; otherwise the last ones stay in `levels` */
    bool changed; /* by the step that is being reported */
    uint8_t priority;
    uint16_t slots;
    sl_zones addressed; /* those that the step has spoken for */
    sl_samples step;    /* the usual one of the last track that did; 0 if none has */
    void *own;          /* for the owner of the state */

    struct sl_universe *_Atomic next; /* by ascending number */
    struct sl_universe *next_touched;
    bool touched;
    sl_dmx_sources sources;

    uint8_t levels[SL_DMX_SLOTS];
} sl_universe;

/* With `own_size` zeroed bytes at `own`. */
sl_universe *sl_universe_make(uint16_t number, size_t own_size, sl_error *err);
void sl_universe_free(sl_universe *universe);

/* Works out its levels at a sample, and sets `changed`. Returns the sample at which its remains
 * next fade, or SL_NEVER. */
sl_samples sl_universe_update(sl_universe *universe, const sl_dmx_conditions *conditions,
                              sl_samples at);

/* The levels with which to leave it, when the output loses it in the middle of a stream. */
uint16_t sl_universe_last_levels(const sl_universe *universe, const sl_cycle *cycle,
                                 uint8_t levels[SL_DMX_SLOTS]);

#endif
