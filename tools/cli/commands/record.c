#include <stdlib.h>

#include "base/text.h"
#include "engine/record/recorder.h"
#include "tools/cli/arguments.h"
#include "tools/cli/console.h"
#include "tools/cli/keyboard.h"

enum { REFRESH_MS = 100 };

static void show_status(sl_recorder *recorder, sl_record_status status, int rate)
{
    char text[256];
    sl_input_report report;
    int64_t lost = status.unstored;
    sl_format(text, sizeof text, status.started ? "REC %s" : "waiting",
              sl_time_text(status.position, rate).text);
    for (size_t i = 0; sl_recorder_report(recorder, i, &report); i++)
        lost += report.lost;
    if (lost)
        sl_append(text, sizeof text, "  %lld LOST", (long long)lost);
    for (size_t i = 0; sl_recorder_report(recorder, i, &report); i++)
        sl_append(text, sizeof text, "  %s %s", report.kind, report.brief);
    console_status(text);
}

/* A take is better stopped at once than found wanting at its end. `told` has a bit for each input.
 */
static void pass_on_advice(sl_recorder *recorder, const sl_log *log, uint64_t *told)
{
    sl_input_report report;
    for (size_t i = 0; i < 64 && sl_recorder_report(recorder, i, &report); i++) {
        if (report.advice[0] && !(*told >> i & 1))
            sl_warn(log, "%s: %s", report.name, report.advice);
        *told |= (uint64_t)(report.advice[0] != '\0') << i;
    }
}

static void watch(sl_recorder *recorder, const sl_record_settings *settings)
{
    const char *ending = keyboard_open(NULL) ? "; q or Ctrl-C ends it" : "";
    sl_record_status status = sl_recorder_status(recorder);
    sl_note(settings->log, status.started ? "recording to %s%s" : "%s: waiting for the trigger%s",
            settings->path, ending);
    uint64_t advised = 0;
    while (!status.finished && !console_stopping() &&
           (keyboard_next(REFRESH_MS).key | ' ') != 'q') {
        bool started = status.started;
        status = sl_recorder_status(recorder);
        if (status.started && !started)
            sl_note(settings->log, "triggered: recording to %s", settings->path);
        pass_on_advice(recorder, settings->log, &advised);
        show_status(recorder, status, settings->base.rate);
    }
    keyboard_close();
    console_status("");
}

static void print_report(sl_recorder *recorder)
{
    sl_input_report report;
    for (size_t i = 0; sl_recorder_report(recorder, i, &report); i++) {
        printf("%s: %s", report.name, report.heard);
        if (report.packets >= 0)
            printf(", %lld packet%s", (long long)report.packets, sl_plural(report.packets));
        printf(report.packets ? "; %s\n" : "\n", report.faults[0] ? report.faults : "nothing lost");
    }
    int64_t unstored = sl_recorder_status(recorder).unstored;
    if (unstored)
        printf("%lld event%s could not be stored in time\n", (long long)unstored,
               sl_plural(unstored));
}

static bool record(const sl_record_settings *settings, sl_error *err)
{
    sl_recorder *recorder = sl_recorder_open(settings, err);
    if (!recorder)
        return false;
    watch(recorder, settings);
    bool ok = sl_recorder_finish(recorder, err);
    print_report(recorder);
    if (ok)
        printf("%s: %s\n", settings->path,
               sl_time_text(sl_recorder_status(recorder).position, settings->base.rate).text);
    (void)fflush(stdout);
    sl_recorder_close(recorder);
    return ok;
}

static bool run(const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    if (args->spec_count == 0)
        return sl_misuse(
            err, "name an input, as in --in sacn:iface=eth1; showlock help inputs lists them");
    if (!values[FLAG_OUTPUT_FILE])
        return sl_misuse(err, "name the show to write with -o FILE");
    sl_spec *inputs = sl_alloc(args->spec_count, sizeof *inputs, err);
    sl_record_settings settings = {inputs,
                                   args->spec_count,
                                   values[FLAG_OUTPUT_FILE],
                                   values[FLAG_FORCE] != NULL,
                                   console_log(),
                                   {.edit_rate = {24, 1}},
                                   values[FLAG_TITLE],
                                   values[FLAG_DURATION],
                                   values[FLAG_TRIGGER],
                                   values[FLAG_REFERENCE]};
    bool ok = inputs && arguments_timebase(args, &settings.base, err);
    for (size_t i = 0; ok && i < args->spec_count; i++)
        ok = sl_spec_parse(&inputs[i], args->specs[i], err);
    ok = ok && record(&settings, err);
    for (size_t i = 0; inputs && i < args->spec_count; i++)
        sl_spec_free(&inputs[i]);
    free(inputs);
    return ok;
}

const command record_command = {
    .name = "record",
    .usage = "--in SPEC... -o SHOW [OPTION...]",
    .summary = "records a desk, laser software, automation and sound",
    .details = "Give --in for each input; all go onto one sample clock. It ends at --duration,\nor "
               "with q or Ctrl-C.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_IN, FLAG_DURATION, FLAG_TRIGGER, FLAG_FORCE, FLAG_TITLE,
                   FLAG_RATE, FLAG_EDIT_RATE, FLAG_REFERENCE),
    .run = run,
};
