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

static double number(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_true(value) ? 1 : json_number_value(value);
}

static const char *text(const json_t *object, const char *key)
{
    const char *value = json_string_value(json_object_get(object, key));
    return value ? value : "";
}

static void write_outputs(FILE *to, const json_t *outputs)
{
    static const struct {
        const char *name, *help, *key;
        bool is_lateness;
    } rows[] = {
        {"output_up", "Whether the output works.", NULL, false},
        {"output_packets_total", "Packets sent.", "packets", false},
        {"output_lost_total", "Packets refused or dropped.", "lost", false},
        {"output_underruns_total", "Times that content or time ran out.", "underruns", false},
        {"output_guard_cuts_total", "Times that the static-beam guard acted.", "guard_cuts", false},
        {"output_lateness_median_seconds", "Since the output opened.", "median", true},
        {"output_lateness_p99_seconds", "Since the output opened.", "p99", true},
        {"output_lateness_worst_seconds", "Since the output opened.", "worst", true},
    };
    for (size_t row = 0; row < SL_COUNT(rows); row++) {
        write_head(to, rows[row].name, rows[row].help);
        for (size_t i = 0; i < json_array_size(outputs); i++) {
            const json_t *output = json_array_get(outputs, i);
            double value = !*text(output, "trouble");
            if (rows[row].key)
                value = rows[row].is_lateness
                            ? number(json_object_get(output, "lateness_ns"), rows[row].key) / 1e9
                            : number(output, rows[row].key);
            (void)fprintf(to, "showlock_%s{number=\"%zu\"", rows[row].name, i + 1);
            write_label(to, ",output", text(output, "name"));
            (void)fprintf(to, "} %.15g\n", value);
        }
    }
}

void sl_metrics_write(FILE *to, const json_t *status)
{
    const json_t *clock = json_object_get(status, "clock");
    const json_t *ptp = json_object_get(clock, "ptp");
    write_head(to, "info", "The version, and what is loaded.");
    write_label(to, "showlock_info{version", SL_VERSION);
    write_label(to, ",show", text(status, "show"));
    write_label(to, ",title", text(status, "title"));
    (void)fputs("} 1\n", to);
    write_plain(to, "playing", "Whether a show plays.",
                strcmp(text(status, "state"), "playing") == 0);
    write_plain(to, "position_seconds", "In what is loaded.",
                number(status, "position") / number(status, "rate"));
    write_plain(to, "lasers_armed", "Whether lasers may emit.",
                strcmp(text(status, "lasers"), "armed") == 0);
    write_plain(to, "schedule_on", "Whether the schedule starts shows.",
                number(status, "schedule"));
    write_plain(to, "clock_locked", "Whether the master clock is locked.",
                strcmp(text(clock, "state"), "locked") == 0);
    if (json_is_object(ptp))
        write_plain(to, "ptp_error_seconds", "An estimate.", number(ptp, "error_ns") / 1e9);
    write_plain(to, "starts_total", "Shows started.", number(status, "starts"));
    write_plain(to, "warnings_total", "Warnings in the log.", number(status, "warnings"));
    write_plain(to, "unreadable_chunks_total", "Chunks of a show that could not be read.",
                number(status, "unreadable_chunks"));
    write_outputs(to, json_object_get(status, "outputs"));
}
