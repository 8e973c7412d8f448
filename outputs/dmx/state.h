/* The levels of every universe that an output plays, kept up from its cycles. Where tracks share a
 * universe, the highest priority wins and then the highest level. It follows one start code. */
#ifndef SL_OUTPUTS_DMX_STATE_H
#define SL_OUTPUTS_DMX_STATE_H

#include "base/numbers.h"
#include "base/table.h"
#include "formats/show/payload.h"
#include "timeline/selection.h"

typedef struct sl_dmx_layer sl_dmx_layer;

typedef struct {
    uint64_t number;
    bool present; /* the show gives it levels here; otherwise the last ones stay */
    bool changed; /* by the step that is being reported */
    uint8_t priority;
    uint16_t slots;
    bool touched; /* these three are the state's own */
    sl_dmx_layer *layers;
    size_t layer_count;

    uint8_t levels[SL_DMX_SLOTS];
} sl_universe;

typedef struct {
    sl_table universes; /* of sl_universe, ascending */
    size_t *touched;    /* the indexes of those that the step spoke of, changed or not */
    size_t touched_count;
    uint8_t *kept; /* room for every layer's levels */
    const sl_numbers *only;
    uint8_t start_code; /* 0 unless it is set after init */
} sl_dmx_state;

/* It follows `only` those universes, which must outlive it; with NULL, all. Call
 * sl_dmx_state_free() whatever the result. */
bool sl_dmx_state_init(sl_dmx_state *state, const sl_selection *selection, const sl_numbers *only,
                       sl_error *err);
void sl_dmx_state_free(sl_dmx_state *state);

/* Steps through a cycle, one sample with events at a time. sl_dmx_state_peek() is false at the end
 * and otherwise gives that sample; sl_dmx_state_step() then applies it. Real-time safe. */
typedef struct {
    const sl_cycle *cycle;
    sl_cycle_event due;
    bool pending, jump, level_changed;
} sl_dmx_walk;

sl_dmx_walk sl_dmx_walk_of(const sl_cycle *cycle);
bool sl_dmx_state_peek(const sl_dmx_walk *walk, sl_samples *at);
void sl_dmx_state_step(sl_dmx_state *state, sl_dmx_walk *walk);

#endif
