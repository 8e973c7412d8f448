#include "engine/play/status_json.h"

#include "base/text.h"

static json_t *row_to_json(const sl_output_report *report)
{
    char fault[sizeof report->fault];
    sl_copy_name(fault, sizeof fault, report->fault);
    return json_pack("{ss sI sI s{sI sI sI} sI sI sI sI ss? ss?}", "name", report->name, "packets",
                     (json_int_t)report->packets, "lost", (json_int_t)report->lost, "lateness_ns",
                     "median", (json_int_t)report->median.ns, "p99", (json_int_t)report->high.ns,
                     "worst", (json_int_t)report->worst.ns, "underruns",
                     (json_int_t)report->underruns, "guard_cuts", (json_int_t)report->guard_cuts,
                     "missed_window", (json_int_t)report->missed_window, "missed_presentation",
                     (json_int_t)report->missed_time, "trouble", fault[0] ? fault : NULL, "setback",
                     report->warning[0] ? report->warning : NULL);
}

json_t *sl_outputs_to_json(sl_player *player)
{
    json_t *rows = json_array();
    sl_output_report report;
    for (size_t i = 0; sl_player_report(player, i, &report); i++) {
        if (!report.dry && json_array_append_new(rows, row_to_json(&report)) != 0) {
            json_decref(rows);
            return NULL;
        }
    }
    return rows;
}

json_t *sl_ptp_to_json(const sl_status *status)
{
    if (!status->ptp)
        return json_null();
    return json_pack("{ss ss ss sI}", "source", status->ptp, "state",
                     sl_clock_state_name(status->ptp_lock), "grandmaster", status->grandmaster,
                     "error_ns", (json_int_t)status->ptp_error.ns);
}
