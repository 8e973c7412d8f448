/* Turns one laser track into guarded frames, for a projector that repeats each until the next.
 * Such a projector ignores an empty frame, so darkness is a frame too. */
#ifndef SL_OUTPUTS_LASER_FRAMER_H
#define SL_OUTPUTS_LASER_FRAMER_H

#include <stdatomic.h>

#include "outputs/laser/chain.h"
#include "outputs/laser/frame_layout.h"

typedef struct {
    int lane;
    sl_samples at;
    const sl_beam *beams; /* the first is dark */
    size_t count;         /* 2 or more; or 0 to say that the last frame still holds */
    int64_t rate;
    bool once;
    bool cut; /* by the static-beam guard */
} sl_sent_frame;

typedef struct {
    void (*emit)(void *context, const sl_sent_frame *frame);
    void *context;
    const sl_projector *projector;
    int lane;
    bool open_ended; /* it makes room for any show, and not only the selection's */
} sl_framer_config;

typedef struct {
    sl_framer_config config;

    atomic_bool shortened; /* the step limit has made some frame too long */
    atomic_bool oversized; /* some frame has had more than SL_LARGEST_FRAME points */

    sl_laser_frame picture;
    sl_frame_layout layout;
    sl_beam *uncut; /* its points before the guard */
    sl_box lit;     /* of the frame last made, before the guard */
    sl_guard guard;
    sl_spot_guard spot_guard;
    struct {
        int64_t tick, rate;
        size_t index;
    } scan; /* where the projector is taken to be in that frame */
    sl_samples reached, sent, next_watch, wave_start, wave_end;
    bool due, live, started, standing, dark, blanked;
    bool is_dot; /* all of its light stands, not just most */
    uint16_t level;
} sl_framer;

/* Call sl_framer_free() whatever the result. */
bool sl_framer_init(sl_framer *framer, const sl_framer_config *config,
                    const sl_selection *selection, sl_error *err);
void sl_framer_free(sl_framer *framer);

/* Real-time safe. */
void sl_framer_process(sl_framer *framer, const sl_cycle *cycle);

/* Emits a dark frame out of turn; or sends the current frame again with the next cycle. */
void sl_framer_blank(sl_framer *framer, sl_samples at);
void sl_framer_refresh(sl_framer *framer);

#endif
