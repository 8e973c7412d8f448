#include "tools/cli/report.h"

#include <inttypes.h>
#include <jansson.h>

#include "base/text.h"

static void print_row(const sl_output_report *report, int width)
{
    printf("%-*s", width, report->name);
    if (report->sends_packets)
        printf("%10" PRId64 "%7" PRId64 "%10s%10s%10s", report->packets, report->lost,
               sl_duration_text(report->median).text, sl_duration_text(report->high).text,
               sl_duration_text(report->worst).text);
    else
        printf("%10s%7s%10s%10s%10s", "-", "-", "-", "-", "-");
    printf("%11" PRId64 "\n", report->underruns);
}

static void print_table(sl_player *player)
{
    sl_output_report report;
    int width = 0;
    for (size_t i = 0; sl_player_report(player, i, &report); i++)
        if (!report.dry)
            width = (int)sl_max(sl_max(width, 8), (int64_t)strlen(report.name));
    if (width)
        printf("%-*s%17s%30s\n%-*s%10s%7s%10s%10s%10s%11s\n", width, "", "",
               "--------- lateness ---------", width, "output", "packets", "lost", "median", "99 %",
               "worst", "underruns");
    for (size_t i = 0; sl_player_report(player, i, &report); i++)
        if (!report.dry)
            print_row(&report, width);
    for (size_t i = 0; sl_player_report(player, i, &report); i++) {
        if (report.guard_cuts)
            printf("%s: the static-beam guard cut the beam %" PRId64 " time%s\n", report.name,
                   report.guard_cuts, sl_plural(report.guard_cuts));
        if (report.has_window && !report.dry)
            printf("%s: %" PRId64 " packet%s missed the window, and %" PRId64
                   " the presentation time\n",
                   report.name, report.missed_window, sl_plural(report.missed_window),
                   report.missed_time);
        if (report.trouble[0])
            printf("%s: %s\n", report.name, report.trouble);
    }
}

static json_t *row_to_json(const sl_output_report *report)
{
    return json_pack("{ss sI sI s{sI sI sI} sI sI sI sI ss?}", "name", report->name, "packets",
                     (json_int_t)report->packets, "lost", (json_int_t)report->lost, "lateness_ns",
                     "median", (json_int_t)report->median.ns, "p99", (json_int_t)report->high.ns,
                     "worst", (json_int_t)report->worst.ns, "underruns",
                     (json_int_t)report->underruns, "guard_cuts", (json_int_t)report->guard_cuts,
                     "missed_window", (json_int_t)report->missed_window, "missed_presentation",
                     (json_int_t)report->missed_time, "trouble",
                     report->trouble[0] ? report->trouble : NULL);
}

static bool write_json(sl_player *player, sl_status status, sl_outfile *file, sl_error *err)
{
    json_t *outputs = json_array();
    sl_output_report report;
    bool ok = true;
    for (size_t i = 0; sl_player_report(player, i, &report); i++)
        ok &= report.dry || json_array_append_new(outputs, row_to_json(&report)) == 0;
    json_t *ptp = status.ptp
                      ? json_pack("{ss ss ss sI}", "source", status.ptp, "state",
                                  sl_clock_state_name(status.ptp_lock), "grandmaster",
                                  status.grandmaster, "error_ns", (json_int_t)status.ptp_error.ns)
                      : json_null();
    json_t *json = json_pack("{ss so sI sI so}", "clock", status.clock, "ptp", ptp, "position",
                             (json_int_t)status.position.n, "unreadable_chunks",
                             (json_int_t)status.unreadable, "outputs", outputs);
    char *text = ok && json ? json_dumps(json, JSON_INDENT(2)) : NULL;
    ok = text ? sl_outfile_write(file, text, strlen(text), err) &&
                    sl_outfile_write(file, "\n", 1, err) && sl_outfile_commit(file, err)
              : sl_out_of_memory(err);
    free(text);
    json_decref(json);
    return ok;
}

bool report_print(sl_player *player, sl_outfile *stats, sl_error *err)
{
    sl_status status = sl_player_status(player);
    print_table(player);
    if (status.ptp)
        printf("%s: %s, grandmaster %s, within about %s\n", status.ptp,
               sl_clock_state_name(status.ptp_lock), status.grandmaster,
               sl_duration_text(status.ptp_error).text);
    (void)fflush(stdout);
    return (!stats || write_json(player, status, stats, err)) &&
           (status.unreadable == 0 ||
            sl_fail(err, "a part of the show could not be read; showlock check says where"));
}
