#include <stdlib.h>

#include "base/text.h"
#include "engine/export/cut.h"
#include "engine/play/controls.h"
#include "engine/record/recorder.h"
#include "tools/cli/arguments.h"
#include "tools/cli/console.h"
#include "tools/cli/keyboard.h"
#include "tools/cli/report.h"
#include "tools/cli/setup.h"
#include "tools/cli/wording.h"

enum { REFRESH_MS = 100, RUN_UP_SECONDS = 5 };

typedef struct {
    sl_record_settings settings;
    setup setup;     /* with the show that it is a take for, if there is one */
    char run_up[32]; /* where that starts to play */
    sl_recorder *recorder;
    sl_player *player; /* or NULL */
} job;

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

/* The keys that would move the show do nothing. False once the recording is to end. */
static bool follow_player(job *self, keystroke stroke)
{
    sl_control control = sl_control_for_key(stroke.key);
    sl_recorder_follow(self->recorder, sl_player_clock(self->player));
    if (control == SL_CONTROL_ARM)
        sl_control_apply(self->player, control, stroke.epoch);
    if (!sl_player_status(self->player).all_stop)
        return true;
    sl_warn(console_log(), "all-stop: the recording ends here");
    return false;
}

static void watch(job *self)
{
    const sl_record_settings *settings = &self->settings;
    const char *ending =
        keyboard_open(self->player ? console_arming() : NULL) ? "; q or Ctrl-C ends it" : "";
    const char *awaited = sl_record_has_timecode(settings) ? "timecode" : "the trigger";
    sl_record_status status = sl_recorder_status(self->recorder);
    if (status.started || self->player)
        sl_note(settings->log, "recording to %s%s", settings->path, ending);
    else
        sl_note(settings->log, "%s: waiting for %s%s", settings->path, awaited, ending);
    uint64_t advised = 0;
    for (bool going = true; going && !status.finished && !console_stopping();) {
        keystroke stroke = keyboard_next(REFRESH_MS);
        bool started = status.started;
        going = (!self->player || follow_player(self, stroke)) && (stroke.key | ' ') != 'q';
        status = sl_recorder_status(self->recorder);
        if (status.started && !started && !self->player)
            sl_note(settings->log, "triggered: recording to %s", settings->path);
        if (status.started && !started && status.start.n > settings->from.n)
            sl_warn(settings->log, "it starts %s into the show%s",
                    sl_time_text(status.start, settings->base.rate).text,
                    settings->offset ? ""
                                     : "; `offset` names the timecode at which the show starts");
        pass_on_advice(self->recorder, settings->log, &advised);
        show_status(self->recorder, status, settings->base.rate);
    }
    keyboard_close();
    console_status("");
}

static void print_report(sl_recorder *recorder, const arguments *args)
{
    sl_input_report report;
    for (size_t i = 0; sl_recorder_report(recorder, i, &report); i++) {
        printf("%s: %s", report.name, report.heard);
        if (report.packets >= 0)
            printf(", %lld packet%s", (long long)report.packets, sl_plural(report.packets));
        char faults[sizeof report.faults];
        wording_name_settings(report.faults, args, faults, sizeof faults);
        printf(report.packets ? "; %s\n" : "\n", faults[0] ? faults : "nothing lost");
    }
    int64_t unstored = sl_recorder_status(recorder).unstored;
    if (unstored)
        printf("%lld event%s could not be stored in time\n", (long long)unstored,
               sl_plural(unstored));
}

static void print_file(void *context, const char *path, const char *summary)
{
    printf("%s: %s\n", path, summary);
}

/* The signal that ended the recording must not cancel this. */
static bool lay_take(const job *self, sl_record_status status, sl_error *err)
{
    const sl_record_settings *settings = &self->settings;
    const sl_log log = {console_log()->context, console_log()->message, NULL};
    printf("the take runs from %s to %s\n", sl_time_text(status.start, settings->base.rate).text,
           sl_time_text(status.position, settings->base.rate).text);
    (void)fflush(stdout);
    return sl_export_around_take((sl_export_settings){settings->over, .log = &log, print_file},
                                 settings->title, (sl_range){status.start, status.position},
                                 settings->path, err);
}

static bool open_player(job *self, sl_error *err)
{
    sl_settings *settings = &self->setup.settings;
    bool arm = settings->mode.arm;
    settings->mode.arm = false;
    if (!(self->player = sl_player_open(settings, err)))
        return false;
    console_guard(self->player, arm);
    if (!arm && sl_player_status(self->player).has_lasers)
        sl_warn(console_log(), "lasers are not armed, and stay dark; add --arm, or press a");
    return true;
}

static bool record(job *self, const arguments *args, sl_error *err)
{
    const sl_record_settings *settings = &self->settings;
    if (!(self->recorder = sl_recorder_open(settings, err)) ||
        (settings->follows_clock && !open_player(self, err)))
        return false;
    watch(self);
    if (self->player) {
        sl_recorder_follow(self->recorder, sl_player_clock(self->player));
        sl_player_blackout(self->player);
        sl_player_command(self->player, (sl_command){.kind = SL_COMMAND_QUIT});
    }
    bool ok = sl_recorder_finish(self->recorder, err);
    sl_record_status status = sl_recorder_status(self->recorder);
    if (self->player) {
        sl_player_stop(self->player);
        report_print(self->player, NULL, &(sl_error){0});
    }
    print_report(self->recorder, args);
    if (ok && !settings->over)
        print_file(NULL, settings->path, sl_time_text(status.position, settings->base.rate).text);
    (void)fflush(stdout);
    return ok && (!settings->over || lay_take(self, status, err));
}

/* A desk needs a moment to find the timecode, and so does its operator. */
static void play_with_run_up(job *self)
{
    sl_settings *playing = &self->setup.settings;
    sl_record_settings *settings = &self->settings;
    sl_format(
        self->run_up, sizeof self->run_up, "%lldsmp",
        (long long)sl_max(settings->from.n - (int64_t)RUN_UP_SECONDS * settings->base.rate, 0));
    playing->timing.from = self->run_up;
    playing->mode.runs_through = settings->follows_clock = true;
    playing->claims = &self->setup.claims;
    settings->ports = &self->setup.claims.udp;
}

static bool read_show(job *self, const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    sl_record_settings *settings = &self->settings;
    sl_playlist playlist = {0};
    bool plays = values[FLAG_OUT] || values[FLAG_VENUE];
    if (plays == sl_record_has_timecode(settings))
        return sl_misuse(err, plays ? "positions come from timecode or from playing the show, and "
                                      "not from both; leave out the timecode or the outputs"
                                    : "a take needs positions: play the show with --out or "
                                      "--venue, or follow timecode with --ltc");
    if (values[FLAG_RATE] || values[FLAG_EDIT_RATE])
        return sl_misuse(err,
                         "a take has the rates of its show, so leave out --rate and --edit-rate");
    if ((plays && !setup_read_for(&self->setup, args, SL_VENUE_PLAYED, err)) ||
        !setup_open_shows(&self->setup, args, err))
        return false;
    if (self->setup.window)
        return sl_misuse(err, "record has no preview window");
    self->setup.settings.mode.warns_of_unsent = false; /* what is recorded again is seldom played */
    settings->over = self->setup.shows[0];
    settings->base = settings->over->manifest.base;
    bool ok = sl_playlist_add(&playlist, &settings->over->manifest, self->setup.shows[0], err) &&
              sl_playlist_parse_range(&playlist, values[FLAG_FROM], values[FLAG_TO],
                                      &settings->from, &settings->to, err);
    sl_playlist_free(&playlist);
    if (ok && plays)
        play_with_run_up(self);
    return ok;
}

static bool read_range(sl_record_settings *settings, const arguments *args, sl_error *err)
{
    const char *from = args->values[FLAG_FROM];
    const char *to = args->values[FLAG_TO];
    if ((from || to) && !sl_record_has_timecode(settings))
        return sl_misuse(
            err, "--from and --to need timecode, or a show to play; --duration ends any recording");
    return arguments_timebase(args, &settings->base, err) &&
           (!from || sl_parse_time(from, settings->base, &settings->from, err) ||
            arguments_failed(FLAG_FROM, err)) &&
           (!to ||
            (sl_parse_time(to, settings->base, &settings->to, err) &&
             (settings->to.n > settings->from.n || sl_fail(err, "it is not after the start"))) ||
            arguments_failed(FLAG_TO, err));
}

static bool check_flags(const arguments *args, sl_error *err)
{
    static const flag of_playing[] = {FLAG_OUT, FLAG_VENUE, FLAG_PLUGIN,
                                      FLAG_ARM, FLAG_CLOCK, FLAG_LEAD_IN};
    bool plays = args->file_count && (args->values[FLAG_OUT] || args->values[FLAG_VENUE]);
    for (size_t i = 0; !plays && i < SL_COUNT(of_playing); i++)
        if (args->values[of_playing[i]])
            return sl_misuse(err,
                             "%s is for a show that plays meanwhile, as in: record music.wav --out "
                             "audio --in sacn -o new.show",
                             flag_info_of(of_playing[i])->name);
    if (args->input_count == 0)
        return sl_misuse(
            err, "name an input, as in --in sacn:iface=eth1; showlock help inputs lists them");
    return args->values[FLAG_OUTPUT_FILE] || sl_misuse(err, "name the show to write with -o FILE");
}

static bool run(const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    if (!check_flags(args, err))
        return false;
    sl_spec *inputs = sl_alloc(args->input_count, sizeof *inputs, err);
    job self = {.settings = {.inputs = inputs,
                             .input_count = args->input_count,
                             .path = values[FLAG_OUTPUT_FILE],
                             .replace = values[FLAG_FORCE] != NULL,
                             .log = console_log(),
                             .base.edit_rate = {24, 1},
                             .title = values[FLAG_TITLE],
                             .duration = values[FLAG_DURATION],
                             .trigger = values[FLAG_TRIGGER],
                             .reference = values[FLAG_REFERENCE],
                             .ltc = values[FLAG_LTC],
                             .offset = values[FLAG_OFFSET],
                             .freewheel = values[FLAG_FREEWHEEL]}};
    bool ok = inputs &&
              arguments_int(args, FLAG_CHANNEL, 1, SL_MOST_CHANNELS, &self.settings.channel, err);
    for (size_t i = 0; ok && i < args->input_count; i++)
        ok = sl_spec_parse(&inputs[i], args->inputs[i], err);
    ok = ok &&
         (args->file_count ? read_show(&self, args, err) : read_range(&self.settings, args, err)) &&
         record(&self, args, err);
    console_guard(NULL, false);
    sl_player_close(self.player);
    sl_recorder_close(self.recorder);
    setup_free(&self.setup);
    for (size_t i = 0; inputs && i < args->input_count; i++)
        sl_spec_free(&inputs[i]);
    free(inputs);
    return ok;
}

const command record_command = {
    .name = "record",
    .usage = "[SHOW] --in SPEC... -o NEW [OPTION...]",
    .summary = "records a desk, laser software, automation and sound",
    .details = "Give --in for each input; all go onto one sample clock. It ends at --duration,\n"
               "or with q or Ctrl-C. With --ltc or --in artnet-timecode:iface=..., timecode\n"
               "gives the positions. With SHOW, NEW is that show with the take in it, from\n"
               "--from to --to; with --out too, it plays meanwhile and gives the positions.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_IN, FLAG_DURATION, FLAG_TRIGGER, FLAG_FORCE, FLAG_TITLE,
                   FLAG_RATE, FLAG_EDIT_RATE, FLAG_REFERENCE, FLAG_LTC, FLAG_CHANNEL, FLAG_OFFSET,
                   FLAG_FREEWHEEL, FLAG_FROM, FLAG_TO, FLAG_OUT, FLAG_VENUE, FLAG_PLUGIN, FLAG_ARM,
                   FLAG_CLOCK, FLAG_LEAD_IN),
    .most_files = 1,
    .run = run,
};
