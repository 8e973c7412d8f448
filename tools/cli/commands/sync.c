#include <inttypes.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "engine/follow/signal.h"
#include "system/thread.h"
#include "tools/cli/arguments.h"
#include "tools/cli/console.h"

#define TICK (10 * SL_MILLISECOND)

typedef struct {
    char heading[400];
    bool timecode;
} printer;

static void describe_track_file(char *text, size_t size, const char *what,
                                const sl_sync_track_file *file)
{
    char id[UUID_STR_LEN];
    uuid_unparse_lower(file->uuid, id);
    sl_append(text, size, "%-12s %s\n", what,
              file->edit_unit == SL_SYNC_NO_TRACK_FILE ? "none" : id);
}

static sl_label index_text(const sl_sync_track_file *file)
{
    sl_label label = {"-"};
    if (file->edit_unit != SL_SYNC_NO_TRACK_FILE)
        sl_format(label.text, sizeof label.text, "%" PRIu32, file->edit_unit);
    return label;
}

/* What seldom changes is printed only when it does. */
static void print_packet(printer *self, const sl_sync_frame *frame)
{
    static const char *const statuses[] = {"stopped", "paused", "playing"};
    const sl_sync_packet *packet = &frame->packet;
    char heading[sizeof self->heading];
    char id[UUID_STR_LEN];
    uuid_unparse_lower(packet->composition, id);
    sl_format(heading, sizeof heading, "composition  %s\n", id);
    describe_track_file(heading, sizeof heading, "picture", &packet->picture);
    describe_track_file(heading, sizeof heading, "sound", &packet->sound);
    sl_append(heading, sizeof heading,
              "playout      %" PRIu32 "\noffsets      output %" PRId32 ", screen %" PRIu32
              " samples at %" PRIu32 " Hz\n",
              packet->playout, packet->output_offset, packet->screen_offset, packet->rate);
    if (strcmp(heading, self->heading) != 0)
        printf("%s%s%14s  %-8s%10s%9s%10s%10s\n", self->heading[0] ? "\n" : "", heading, "seconds",
               "status", "edit unit", "samples", "picture", "sound");
    memcpy(self->heading, heading, sizeof heading);
    printf("%14.6f  %-8s%10" PRIu32 "%9u%10s%10s\n", (double)frame->time.ns / SL_SECOND,
           statuses[packet->status], packet->edit_unit, packet->duration,
           index_text(&packet->picture).text, index_text(&packet->sound).text);
}

static void print_frame(void *context, const sl_sync_frame *frame)
{
    printer *self = context;
    if (self->timecode)
        printf("%14.6f  %02d:%02d:%02d%c%02d\n", (double)frame->time.ns / SL_SECOND,
               frame->label.hours, frame->label.minutes, frame->label.seconds,
               frame->drop ? ';' : ':', frame->label.frames);
    else
        print_packet(self, frame);
}

static bool listen_to(sl_signal *signal, int64_t duration, sl_error *err)
{
    bool is_live = sl_signal_clock(signal) != NULL;
    int64_t start = sl_monotonic_now().ns;
    for (int64_t now = 0;
         now < duration && sl_signal_end(signal).ns == SL_NEVER && !console_stopping();) {
        if (is_live) {
            sl_sleep_for(SL_NANOS(TICK));
            (void)fflush(stdout);
        }
        now = is_live ? sl_monotonic_now().ns - start : now + TICK;
        if (!sl_signal_read(signal, SL_NANOS(now), err))
            return false;
    }
    return true;
}

static bool judge(sl_signal *signal, const char *input, bool timecode, sl_error *err)
{
    sl_signal_stats stats = sl_signal_count(signal);
    char why[400];
    sl_signal_diagnose(signal, why, sizeof why);
    if (stats.valid == 0)
        return sl_fail(err, "%s: no %s is valid: %s", input, timecode ? "frame" : "packet", why);
    printf("\nchannel %" PRId64 ": %" PRId64 " valid %s%s", stats.channel, stats.valid,
           timecode ? "frame" : "packet", sl_plural(stats.valid));
    printf(stats.invalid ? ", %" PRId64 " invalid\n" : "\n", stats.invalid);
    (void)fflush(stdout);
    return stats.invalid == 0 ||
           sl_fail(err,
                   "%s: some packets are invalid; samples are being lost or changed on the way",
                   input);
}

static bool run(const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    printer self = {.timecode = values[FLAG_LTC] != NULL};
    sl_timebase base = SL_USUAL_TIMEBASE;
    sl_nanos duration = {SL_LONGEST_SHOW * SL_SECOND};
    sl_signal_settings settings = {
        args->files[0], .reading = {self.timecode, 0, &self, print_frame}, console_log()};
    if (!arguments_timebase(args, &base, err) ||
        !arguments_int(args, FLAG_CHANNEL, 1, SL_MOST_CHANNELS, &settings.reading.channel, err) ||
        (values[FLAG_DURATION] &&
         !sl_parse_duration(values[FLAG_DURATION], SL_MICROSECONDS, &duration, err) &&
         !arguments_failed(FLAG_DURATION, err)))
        return false;
    settings.rate = base.rate;
    sl_signal *signal = sl_signal_open(&settings, err);
    bool ok = signal && listen_to(signal, duration.ns, err) &&
              judge(signal, args->files[0], self.timecode, err);
    sl_signal_close(signal);
    return ok;
}

const command sync_command = {
    .name = "sync",
    .usage = "FILE|INPUT [OPTION...]",
    .summary = "prints a sync signal's packets, or says what has spoiled it",
    .details = "INPUT is audio:... or avtp:..., and is heard until --duration or Ctrl-C.",
    .flags = TAKES(FLAG_CHANNEL, FLAG_DURATION, FLAG_RATE, FLAG_LTC),
    .fewest_files = 1,
    .most_files = 1,
    .run = run,
};
