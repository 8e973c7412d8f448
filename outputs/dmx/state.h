/* The levels of every universe that an output plays, kept up from its cycles. It follows one start
 * code.
 *
 * Universes are only ever added. One ordinary thread may add some while a real-time thread steps
 * through cycles, so a new show needs no new state. */
#ifndef SL_OUTPUTS_DMX_STATE_H
#define SL_OUTPUTS_DMX_STATE_H

#include "base/numbers.h"
#include "outputs/dmx/universe.h"
#include "timeline/selection.h"

typedef struct {
    const sl_numbers *only; /* the universes that it follows, which must outlive it; NULL for all */
    uint8_t start_code;
    bool by_channel; /* every track is laid out anew, at 512 channels a universe from universe 1 */
    size_t own_size; /* of each universe's `own` */
    /* Fills in a new universe's `own`, before any other thread can see it. May be NULL. */
    bool (*added)(void *context, sl_universe *universe, sl_error *err);
    void *context;
} sl_dmx_state_config;

enum { SL_DMX_PAGE = 256 };

typedef struct {
    sl_universe *_Atomic universes[SL_DMX_PAGE];
} sl_dmx_page;

typedef struct {
    sl_dmx_state_config config;
    sl_universe *_Atomic first; /* of all, by ascending number */
    _Atomic size_t count;
    sl_dmx_page *_Atomic pages[SL_DMX_PAGE];

    /* The stepping thread's own. */
    sl_universe *touched, *last_touched; /* those that the step spoke of, changed or not */
    sl_dmx_conditions conditions;
    sl_ending shown[SL_MOST_ZONES], left[SL_MOST_ZONES]; /* of the content; and before the cycle */
    sl_cycle_walk events;
    sl_samples next_fade; /* of any universe's remains */
} sl_dmx_state;

/* `config` may be NULL. Call sl_dmx_state_free() whatever the result. */
bool sl_dmx_state_init(sl_dmx_state *state, const sl_dmx_state_config *config,
                       const sl_selection *selection, sl_error *err);
void sl_dmx_state_free(sl_dmx_state *state);

/* Adds the universes of more tracks; or those that have safe levels, which may be NULL. */
bool sl_dmx_state_add(sl_dmx_state *state, const sl_selection *selection, sl_error *err);
bool sl_dmx_state_add_safe(sl_dmx_state *state, const sl_safe_levels *safe, sl_error *err);

/* Adds one that no track feeds, for the owner to keep up. */
sl_universe *sl_dmx_state_add_universe(sl_dmx_state *state, uint16_t number, sl_error *err);

/* The rest is real-time safe. */

/* Lists a universe as touched by these zones. The caller clears its `touched` after the step. */
void sl_dmx_state_touch(sl_dmx_state *state, sl_universe *universe, sl_zones zones);

/* NULL if it has no such universe. */
sl_universe *sl_dmx_state_find(const sl_dmx_state *state, uint16_t number);

/* Steps through a list of cycles, one sample with changes at a time. sl_dmx_state_peek() is false
 * at the end and otherwise gives that sample; sl_dmx_state_step() then applies it. */
typedef struct {
    const sl_dmx_state *state;
    const sl_cycle *cycle;

    /* What happens at the cycles' start. The first three are cleared once it has. */
    sl_decks jumps;
    sl_zones sweeps;  /* all their universes are to be worked out again */
    bool touches_all; /* and so are all others */
    sl_zones leaves_remains, new_safety;
} sl_dmx_walk;

sl_dmx_walk sl_dmx_walk_of(sl_dmx_state *state, const sl_cycle *cycle);
bool sl_dmx_state_peek(const sl_dmx_walk *walk, sl_samples *at);
void sl_dmx_state_step(sl_dmx_state *state, sl_dmx_walk *walk);

/* Takes the cycles of a recall, and forgets what came after them. */
void sl_dmx_state_recall(sl_dmx_state *state, const sl_cycle *cycle);

#endif
