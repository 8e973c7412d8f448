#include "engine/check/outputs.h"

#include <stdlib.h>

#include "engine/core/core.h"
#include "engine/core/coverage.h"

bool sl_check_outputs(const sl_settings *settings, const sl_log *log, sl_error *err)
{
    static const sl_log silence = {0};
    sl_settings trial = *settings;
    sl_core *core = sl_alloc(1, sizeof *core, err);
    sl_error why;
    if (!core)
        return false;
    trial.log = &silence;
    trial.mode.lax_tracks = true;
    if (sl_core_open(core, &trial, true, NULL, NULL, &why)) {
        sl_warn_of_unsent(core->ports, core->port_count, &core->context.playlist, 0, log);
        sl_warn_of_unsent_safe(core->ports, core->port_count, core->context.safe, log);
    } else {
        sl_warn(log, "%s", why.text);
    }
    sl_core_close(core);
    free(core);
    return true;
}
