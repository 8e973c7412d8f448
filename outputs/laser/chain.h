/* The last steps that every laser sample takes: colour delay, the step limit, masks, then the
 * static-beam guard. Nothing after them moves a sample or adds light. Real-time safe. */
#ifndef SL_OUTPUTS_LASER_CHAIN_H
#define SL_OUTPUTS_LASER_CHAIN_H

#include "outputs/laser/projector.h"

typedef struct {
    int64_t tick;
    sl_beam beam;
    bool live; /* otherwise it is dark, whatever colour was delayed into it */
    bool edge; /* a message should start here: a clip does, or the rate changes */
} sl_scan_point;

enum { SL_CHAIN_HISTORY = 512 }; /* the longest colour delay at the fastest rate */

typedef struct {
    const sl_projector *projector;
    sl_scan_point history[SL_CHAIN_HISTORY];
    size_t written, delayed;
    sl_beam previous;
    sl_guard guard;
    sl_spot_guard spot_guard;
} sl_chain;

void sl_chain_init(sl_chain *chain, const sl_projector *projector);

/* Takes `count` points of an unbroken stream, and looks at the one after them too. Returns whether
 * the guard cut any. */
bool sl_chain_wave(sl_chain *chain, const sl_scan_point *points, size_t count, sl_beam *beams);

/* Colour delay and masks in place, for a frame that a projector repeats at `rate`. */
void sl_chain_frame(const sl_projector *projector, sl_beam *beams, size_t count, int64_t rate);

/* Then this cuts a beam that lingers within the frame, and says whether it did. One that stands
 * from frame to frame is for the caller to find. */
bool sl_chain_guard_frame(const sl_projector *projector, sl_beam *beams, size_t count,
                          int64_t rate);

#endif
