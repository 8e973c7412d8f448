#include "tools/cli/report.h"

#include <inttypes.h>

#include "base/text.h"
#include "engine/play/status_json.h"

static void print_row(const sl_output_report *report, int width)
{
    printf("%-*s", width, report->name);
    if (report->sends_packets)
        printf(" %9" PRId64 " %6" PRId64 "%10s%10s%10s", report->packets, report->lost,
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
        if (report.fault[0])
            printf("%s: %s\n", report.name, report.fault);
    }
}

static bool write_json(sl_player *player, sl_status status, sl_outfile *file, sl_error *err)
{
    json_t *json =
        json_pack("{ss so sI sI so}", "clock", status.clock, "ptp", sl_ptp_to_json(&status),
                  "position", (json_int_t)status.position.n, "unreadable_chunks",
                  (json_int_t)status.unreadable, "outputs", sl_outputs_to_json(player));
    char *text = json ? json_dumps(json, JSON_INDENT(2)) : NULL;
    bool ok = text ? sl_outfile_write(file, text, strlen(text), err) &&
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
