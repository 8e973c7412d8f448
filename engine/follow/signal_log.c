#include "engine/follow/signal_log.h"

#include "base/text.h"
#include <stdlib.h>

void sl_signal_log_update(sl_signal_log *self, const sl_log *log, sl_signal *signal,
                          const char *state, bool is_valid, sl_nanos now)
{
    if (strcmp(state, self->last) != 0)
        (!is_valid && self->last[0] ? sl_warn : sl_note)(log, "follow: %s", state);
    sl_format(self->last, sizeof self->last, "%s", state);
    self->diagnosed &= !is_valid;
    if (is_valid)
        self->last_valid = now;
    if (!self->diagnosed && now.ns - self->last_valid.ns > SL_SIGNAL_LIFE) {
        char why[400];
        sl_signal_diagnose(signal, why, sizeof why);
        sl_warn(log, "follow: %s", why);
        self->diagnosed = true;
    }
}

void sl_signal_log_disagreement(sl_signal_log *self, const sl_log *log, int64_t units)
{
    if (units && !self->has_disagreed)
        sl_warn(log,
                "follow: the signal's track file indexes are %lld edit units %s the composition's "
                "start; the start is believed",
                llabs(units), units > 0 ? "ahead of" : "behind");
    self->has_disagreed |= units != 0;
}
