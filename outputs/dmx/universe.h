/* One universe of an output: what the tracks give it, what an earlier show has left on it, and its
 * safe levels, merged into what is sent. All but making and freeing is real-time safe. */
#ifndef SL_OUTPUTS_DMX_UNIVERSE_H
#define SL_OUTPUTS_DMX_UNIVERSE_H

#include <stdatomic.h>

#include "formats/show/payload.h"
#include "timeline/cycle.h"

/* What one track says of the universe. */
typedef struct sl_dmx_layer {
    struct sl_dmx_layer *_Atomic next;
    int lane;
    bool present, muted;
    uint8_t priority;
    uint16_t slots;
    /* In its event during a step. After that in `kept`, or in the universe if that shows them as
     * they are, which spares most universes a copy. */
    const uint8_t *levels;
    uint8_t kept[SL_DMX_SLOTS];
} sl_dmx_layer;

/* The last look of a show that no longer drives the universe. It holds or fades, as `at_end` says.
 */
typedef struct {
    uint16_t slots; /* 0 for none */
    uint8_t priority;
    sl_ending ending;
    sl_samples from, until; /* the latter is SL_NEVER until a show drives all its channels again */
    uint8_t levels[SL_DMX_SLOTS];
} sl_dmx_remains;

typedef struct sl_universe {
    uint16_t number;
    bool present; /* it has levels to send; otherwise the last ones stay in `levels` */
    bool changed; /* by the step that is being reported */
    uint8_t priority;
    uint16_t slots;
    void *own; /* for the owner of the state */

    struct sl_universe *_Atomic next; /* by ascending number */
    struct sl_universe *next_touched;
    bool touched;
    sl_dmx_layer *_Atomic layers;

    uint8_t levels[SL_DMX_SLOTS];
    sl_dmx_remains remains;
} sl_universe;

/* With `own_size` zeroed bytes at `own`. */
sl_universe *sl_universe_make(uint16_t number, size_t own_size, sl_error *err);
void sl_universe_free(sl_universe *universe);

/* One ordinary thread may call this while a real-time thread uses the universe. */
bool sl_universe_add_layer(sl_universe *universe, int lane, sl_error *err);

/* NULL if it has none for that lane. */
sl_dmx_layer *sl_universe_layer(const sl_universe *universe, int lane);

/* Makes what the layers show now into the remains. `ending` is that of the show that leaves. */
void sl_universe_keep_remains(sl_universe *universe, sl_ending ending, sl_samples at, int rate);

/* Whether its remains are there at that sample. */
static inline bool sl_universe_has_remains(const sl_universe *universe, sl_samples at)
{
    return universe->remains.slots && at.n < universe->remains.until.n;
}

/* Works out its levels at a sample of the cycle, and sets `changed`. Returns the sample at which
 * its remains next fade, or SL_NEVER. */
sl_samples sl_universe_update(sl_universe *universe, const sl_cycle *cycle, sl_samples at,
                              uint8_t start_code);

/* The levels with which to leave it, when the output loses it in the middle of a stream. */
uint16_t sl_universe_last_levels(const sl_universe *universe, const sl_cycle *cycle,
                                 uint8_t levels[SL_DMX_SLOTS]);

#endif
