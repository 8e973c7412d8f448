#include "outputs/laser/guard_log.h"

enum { QUIET_CALLS = 100, SAME_CUT_MS = 250 };

void sl_guard_log_follow(sl_guard_log *cuts, const sl_cycle *cycle)
{
    if (cycle->state == SL_PLAYING)
        cuts->run_to_position.n = cycle->position.n - cycle->start.n;
}

void sl_guard_log_note(sl_guard_log *cuts, sl_output *output, int lane, sl_samples at, bool cut)
{
    if (!cut)
        return;
    /* Dark moves between the cut samples do not make one standing beam into many. */
    bool is_new =
        !cuts->ever[lane] || at.n - cuts->latest[lane].n > sl_output_millis(output, SAME_CUT_MS).n;
    cuts->ever[lane] = true;
    cuts->latest[lane] = at;
    if (!is_new)
        return;
    cuts->position = sl_max(at.n + cuts->run_to_position.n, 0);
    cuts->lane = lane;
    output->guard_cuts++;
}

void sl_guard_log_report(sl_guard_log *cuts, sl_output *output)
{
    int64_t count = output->guard_cuts;
    cuts->quiet -= cuts->quiet > 0;
    if (count == cuts->told || cuts->quiet > 0)
        return;
    sl_warn(
        output->log,
        "%s: the beam of '%s' stood still at %s and was cut; showlock check lists all such places",
        output->name, sl_selection_name(output->selection, SL_KIND_LASER, cuts->lane),
        sl_time_text(SL_SAMPLES(cuts->position), output->rate).text);
    cuts->told = count;
    cuts->quiet = QUIET_CALLS;
}
