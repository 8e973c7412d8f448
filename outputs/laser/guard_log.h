/* Carries word of the static-beam guard from the real-time thread to a person. */
#ifndef SL_OUTPUTS_LASER_GUARD_LOG_H
#define SL_OUTPUTS_LASER_GUARD_LOG_H

#include "outputs/output.h"

/* Starts zeroed. */
typedef struct {
    bool ever[SL_MOST_PROJECTORS];
    sl_samples latest[SL_MOST_PROJECTORS];
    sl_samples run_to_position;
    _Atomic int64_t position;
    atomic_int lane;
    int64_t told;
    int quiet;
} sl_cuts;

/* Real-time safe. Call the first for each cycle, and the second for all that is sent. */
void sl_cuts_follow(sl_cuts *cuts, const sl_cycle *cycle);
void sl_cuts_note(sl_cuts *cuts, sl_output *output, int lane, sl_samples at, bool cut);

/* For service(): warns of new cuts, no more than once in a few seconds. */
void sl_cuts_report(sl_cuts *cuts, sl_output *output);

#endif
