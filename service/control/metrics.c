#include "service/control/metrics.h"

#include <string.h>

#include "base/util.h"

static void write_head(FILE *to, const char *name, const char *help)
{
    (void)fprintf(to, "# HELP showlock_%s %s\n# TYPE showlock_%s %s\n", name, help, name,
                  strstr(name, "_total") ? "counter" : "gauge");
}

static void write_label(FILE *to, const char *before, const char *text)
{
    (void)fprintf(to, "%s=\"", before);
    for (; text && *text; text++)
        (void)fprintf(to, *text == '"' || *text == '\\' ? "\\%c" : "%c",
                      *text == '\n' ? ' ' : *text);
    (void)fputc('"', to);
}

static void write_plain(FILE *to, const char *name, const char *help, double value)
{
    write_head(to, name, help);
    (void)fprintf(to, "showlock_%s %.15g\n", name, value);
}

enum { UP, PACKETS, LOST, UNDERRUNS, GUARD_CUTS, MEDIAN, P99, WORST, OUTPUT_METRICS };

static double value_of(const sl_output_report *report, int metric)
{
    const double values[OUTPUT_METRICS] = {
        [UP] = !report->fault[0],
        [PACKETS] = (double)report->packets,
        [LOST] = (double)report->lost,
        [UNDERRUNS] = (double)report->underruns,
        [GUARD_CUTS] = (double)report->guard_cuts,
        [MEDIAN] = (double)report->median.ns / 1e9,
        [P99] = (double)report->high.ns / 1e9,
        [WORST] = (double)report->worst.ns / 1e9,
    };
    return values[metric];
}

static void write_outputs(FILE *to, const sl_service_summary *status)
{
    static const struct {
        const char *name, *help;
    } rows[OUTPUT_METRICS] = {
        [UP] = {"output_up", "Whether the output works."},
        [PACKETS] = {"output_packets_total", "Packets sent."},
        [LOST] = {"output_lost_total", "Packets refused or dropped."},
        [UNDERRUNS] = {"output_underruns_total", "Times that content or time ran out."},
        [GUARD_CUTS] = {"output_guard_cuts_total", "Times that the static-beam guard acted."},
        [MEDIAN] = {"output_lateness_median_seconds", "Since the output opened."},
        [P99] = {"output_lateness_p99_seconds", "Since the output opened."},
        [WORST] = {"output_lateness_worst_seconds", "Since the output opened."},
    };
    for (int row = 0; row < OUTPUT_METRICS; row++) {
        write_head(to, rows[row].name, rows[row].help);
        for (size_t i = 0; i < status->output_count; i++) {
            (void)fprintf(to, "showlock_%s{number=\"%zu\"", rows[row].name, i + 1);
            write_label(to, ",output", status->outputs[i].name);
            (void)fprintf(to, "} %.15g\n", value_of(&status->outputs[i], row));
        }
    }
}

static void write_zones(FILE *to, const sl_service_summary *status)
{
    enum { PLAYING, POSITION, SIGNAL, LOCKED, ROWS };
    static const struct {
        const char *name, *help;
    } rows[ROWS] = {
        [PLAYING] = {"zone_playing", "Whether a show plays in the zone."},
        [POSITION] = {"zone_position_seconds", "In what is loaded there."},
        [SIGNAL] = {"zone_signal", "Whether the signal that it chases is there."},
        [LOCKED] = {"zone_locked", "Whether it is locked to that."},
    };
    for (int row = 0; row < ROWS; row++) {
        write_head(to, rows[row].name, rows[row].help);
        for (const sl_zone_summary *zone = status->zones; zone < status->zones + status->zone_count;
             zone++) {
            const double values[ROWS] = {
                zone->state == SL_PLAYING, (double)zone->position.n / status->rate,
                zone->chase.lock != SL_CLOCK_UNLOCKED, zone->chase.lock == SL_CLOCK_LOCKED};
            if (row < SIGNAL || zone->chases)
                (void)fprintf(to, "showlock_%s{zone=\"%s\"} %.15g\n", rows[row].name, zone->name,
                              values[row]);
        }
    }
}

void sl_metrics_write(FILE *to, const sl_service_summary *status)
{
    const sl_status *player = &status->player;
    write_head(to, "info", "The version, and what is loaded.");
    write_label(to, "showlock_info{version", SL_VERSION);
    write_label(to, ",show", status->zones->show);
    write_label(to, ",title", status->zones->title);
    (void)fputs("} 1\n", to);
    write_plain(to, "playing", "Whether a show plays.", status->zones->state == SL_PLAYING);
    write_plain(to, "position_seconds", "In what is loaded.",
                (double)status->zones->position.n / status->rate);
    write_plain(to, "lasers_armed", "Whether lasers may emit.", player->lasers == SL_LASERS_ARMED);
    write_plain(to, "all_stop", "Whether an all-stop holds.", player->all_stop);
    write_plain(to, "schedule_on", "Whether the schedule starts shows.", status->schedule_on);
    write_plain(to, "clock_locked", "Whether the master clock is locked.",
                player->lock == SL_CLOCK_LOCKED);
    if (player->ptp)
        write_plain(to, "ptp_error_seconds", "An estimate.", (double)player->ptp_error.ns / 1e9);
    write_plain(to, "starts_total", "Shows started.", (double)status->starts);
    write_plain(to, "warnings_total", "Warnings in the log.", (double)status->warnings);
    write_plain(to, "unreadable_chunks_total", "Chunks of a show that could not be read.",
                (double)player->unreadable);
    write_zones(to, status);
    if (status->has_partner) {
        write_plain(to, "partner_in_step", "Whether the other machine of the group is heard.",
                    status->partner.is_in_contact);
        write_plain(to, "group_ok", "Whether nothing is wrong in the group.",
                    !status->partner.fault[0]);
        write_plain(to, "sending", "Whether this machine drives the outputs.",
                    status->partner.is_sending);
    }
    write_outputs(to, status);
}
