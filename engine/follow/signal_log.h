/* Logs how a followed signal stands: each change once, and a diagnosis when it has been missing for
 * a while. One ordinary thread. It starts zeroed. */
#ifndef SL_ENGINE_FOLLOW_SIGNAL_LOG_H
#define SL_ENGINE_FOLLOW_SIGNAL_LOG_H

#include "engine/follow/signal.h"

typedef struct {
    char last[160];
    sl_nanos last_valid;
    bool diagnosed;
    bool has_disagreed;
} sl_signal_log;

void sl_signal_log_update(sl_signal_log *self, const sl_log *log, sl_signal *signal,
                          const char *state, bool is_valid, sl_nanos now);

/* Warns once that track file indexes are overruled, by so many edit units; 0 if they are not. */
void sl_signal_log_disagreement(sl_signal_log *self, const sl_log *log, int64_t units);

#endif
