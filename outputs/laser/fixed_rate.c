#include "outputs/laser/fixed_rate.h"

bool sl_fixed_rate_prepare(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                           sl_error *err)
{
    return selection->lane_count[SL_KIND_LASER] <= 1 ||
           sl_misuse(err, "it drives one projector; choose a laser track with tracks=NAME");
}

static void trace_block(sl_output *output, const sl_scan_block *block)
{
    sl_trace trace = sl_scan_block_trace(block);
    bool lit = output->host->lit(output);
    for (size_t i = 0; !lit && i < trace.count; i++)
        trace.beams[i] = sl_beam_dark(trace.beams[i]);
    output->host->trace(output, &trace);
}

void sl_fixed_rate_note(sl_output *output, sl_guard_log *guard_log, const sl_scan_block *block)
{
    sl_samples start = {block->start / output->caps.projector->sample_ticks};
    if (output->traced)
        trace_block(output, block);
    sl_guard_log_note(guard_log, output, 0, start, block->cut);
}
