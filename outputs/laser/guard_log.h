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
} sl_guard_log;

/* Real-time safe. Call the first for each cycle, and the second for all that is sent. */
void sl_guard_log_follow(sl_guard_log *cuts, const sl_cycle *cycle);
void sl_guard_log_note(sl_guard_log *cuts, sl_output *output, int lane, sl_samples at, bool cut);

/* For poll(): warns of new cuts, no more than once in a few seconds. */
void sl_guard_log_report(sl_guard_log *cuts, sl_output *output);

#endif
