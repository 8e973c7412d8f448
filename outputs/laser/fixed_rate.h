/* What the back ends share that play one projector at a fixed rate, and gate its light only as it
 * leaves. */
#ifndef SL_OUTPUTS_LASER_FIXED_RATE_H
#define SL_OUTPUTS_LASER_FIXED_RATE_H

#include "outputs/laser/guard_log.h"
#include "outputs/laser/scanner.h"

/* For the driver's table. */
bool sl_fixed_rate_prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                           sl_error *err);

/* Real-time safe. Tells the preview and the guard's log of a block. */
void sl_fixed_rate_note(sl_output *output, sl_guard_log *guard_log, const sl_scan_block *block);

#endif
