/* The transform of every point that an output plays, kept up from its cycles. Where tracks share a
 * point, the later track wins. */
#ifndef SL_OUTPUTS_OTP_STATE_H
#define SL_OUTPUTS_OTP_STATE_H

#include "base/table.h"
#include "formats/show/payload.h"
#include "timeline/selection.h"

typedef struct {
    uint64_t address; /* sl_point_at() takes it apart */
    bool present;     /* the show has placed it; until then it has no transform, not a zero one */
    bool moved, renamed; /* for whoever reads it to clear */
    int lane;
    uint8_t priority;
    sl_samples sampled; /* the running sample from which it holds */
    char name[SL_POINT_NAME_SIZE + 1];
    sl_buffer modules;
} sl_point;

typedef struct {
    sl_table points; /* of sl_point, ascending */
    size_t most_module_bytes;
    uint8_t *storage;
    bool renamed; /* some point is */
} sl_point_state;

/* Call sl_point_state_free() whatever the result. */
bool sl_point_state_init(sl_point_state *state, const sl_selection *selection, sl_error *err);
void sl_point_state_free(sl_point_state *state);

/* Real-time safe. Forgetting is for a cycle with a jump, before its events. */
void sl_point_state_forget(sl_point_state *state);
void sl_point_state_take(sl_point_state *state, const sl_cycle_event *due);

#endif
