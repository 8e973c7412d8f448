/* A patch by channel: cuts what is sent out of the show's channels, after all merging.
 *
 * Channel n is slot n of universe 1, and they go on at 512 to a universe; but those of an FSEQ keep
 * the numbers that they had in it. Each target is a run of bytes that is sent as one, and stands in
 * the paced state as a universe with the target's index for its number. */
#ifndef SL_OUTPUTS_DMX_CHANNEL_PATCH_H
#define SL_OUTPUTS_DMX_CHANNEL_PATCH_H

#include "outputs/dmx/state.h"

typedef struct {
    size_t target, offset; /* where it goes, from 0 */
    size_t first, count;   /* its channels, from 0 */
} sl_channel_run;

typedef struct sl_channel_piece sl_channel_piece;

typedef struct {
    sl_universe *universe;
    uint8_t *levels; /* the universe's own, unless there are more than it holds */
    size_t size;
    sl_channel_piece *pieces; /* by their offsets */
    size_t piece_count;
    bool is_rearranged; /* some piece has come, gone or changed its priority in this step */
} sl_channel_target;

/* Starts zeroed, and stays in one place in memory. */
typedef struct {
    sl_dmx_state show; /* the universes that it takes channels from */
    sl_numbers taken;
    sl_channel_piece *pieces; /* by target */
    size_t piece_count;
    sl_channel_piece **by_universe;
    sl_channel_target *targets;
    size_t target_count;
} sl_channel_patch;

/* Every target up to the highest must have a run, and runs must not overlap in a target. Call
 * sl_channel_patch_free() whatever the result. */
bool sl_channel_patch_init(sl_channel_patch *patch, const sl_channel_run *runs, size_t count,
                           sl_error *err);

/* Adds the targets to an empty state. */
bool sl_channel_patch_lay(sl_channel_patch *patch, sl_dmx_state *paced, sl_error *err);
void sl_channel_patch_free(sl_channel_patch *patch);

/* The rest is real-time safe. */

/* Brings the targets up to the show's last step, or with `all` to its whole state, and lists those
 * that this has touched in `paced`. */
void sl_channel_patch_pass_on(sl_channel_patch *patch, sl_dmx_state *paced, bool all);

/* How many of a target's bytes there are up to the last that the show gives. */
size_t sl_channel_target_used(const sl_channel_target *target);

/* Goes through the show's universes that feed a target. `*next` starts at 0; NULL is the end. */
const sl_universe *sl_channel_patch_source(const sl_channel_patch *patch, size_t target,
                                           size_t *next);

#endif
