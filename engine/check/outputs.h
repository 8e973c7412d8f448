/* Finds what of a show, and of the safe levels, reaches no output. It sends nothing. */
#ifndef SL_ENGINE_CHECK_OUTPUTS_H
#define SL_ENGINE_CHECK_OUTPUTS_H

#include "engine/settings.h"

/* Each finding is a warning to `log`. So is an output that cannot play the show at all. */
bool sl_check_outputs(const sl_settings *settings, const sl_log *log, sl_error *err);

#endif
