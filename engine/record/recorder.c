#include "engine/record/recorder.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/inputs/input_set.h"
#include "engine/record/recording.h"
#include "formats/media/overwrite.h"
#include "system/thread.h"

#define STEP (20 * SL_MILLISECOND)
#define QUIET (3 * SL_SECOND) /* longer than any keep-alive */
struct sl_recorder {
    sl_record_settings settings;
    sl_outfile file;
    bool made_file;
    sl_recording recording;
    sl_input *inputs;
    sl_input_set input_set;
    sl_clock_map seen; /* by the caller */
    pthread_t thread;
    bool running, failed;
    _Atomic int64_t stop_at;
    atomic_bool finished;
    sl_error error;
};

static void *run(void *context)
{
    sl_recorder *recorder = context;
    sl_recording *recording = &recorder->recording;
    bool ok = true;
    sl_nanos end = {SL_NEVER};
    for (sl_nanos settled = {-SL_NEVER}; ok && settled.ns < end.ns;) {
        sl_sleep_for(SL_NANOS(STEP));
        settled = sl_input_set_poll(&recorder->input_set);
        ok = sl_recording_advance(recording, SL_NANOS(sl_min(settled.ns, recorder->stop_at)),
                                  &recorder->error);
        end.ns = sl_min(recorder->stop_at, sl_recording_end(recording).ns);
    }
    recorder->failed = !ok || !sl_recording_finish(recording, end, &recorder->error);
    recorder->finished = true;
    return NULL;
}

static bool read_settings(sl_recorder *recorder, sl_error *err)
{
    const sl_record_settings *settings = &recorder->settings;
    sl_recording *recording = &recorder->recording;
    sl_manifest *manifest = &recording->manifest;
    recording->file = &recorder->file;
    recording->limit.n = SL_LONGEST_SHOW * settings->base.rate;
    manifest->base = settings->base;
    if (settings->title)
        sl_copy_name(manifest->title, sizeof manifest->title, settings->title);
    else
        sl_path_stem(manifest->title, sizeof manifest->title, settings->path);
    if (!sl_timebase_check(settings->base, err))
        return false;
    bool ok = (sl_trigger_init(&recording->trigger, settings->trigger, err) ||
               sl_fail_at(err, "`trigger`")) &&
              (!settings->duration ||
               (sl_parse_time(settings->duration, settings->base, &recording->limit, err) &&
                (recording->limit.n > 0 || sl_fail(err, "it must be more than 0"))) ||
               sl_fail_at(err, "`duration`"));
    if (!ok)
        err->kind = SL_ERROR_USAGE;
    bool can_fire = recording->trigger.kind != SL_TRIGGER_LEVEL;
    for (size_t i = 0; ok && i < settings->input_count; i++) {
        ok = sl_input_read(recorder->inputs, i, &settings->inputs[i], settings->base, err);
        can_fire |=
            ok && sl_input_takes_universe(&recorder->inputs[i], recording->trigger.universe);
    }
    return ok && (can_fire || sl_misuse(err, "`trigger`: no input records universe %d",
                                        (int)recording->trigger.universe));
}

static bool open_file(sl_recorder *recorder, sl_error *err)
{
    bool existed = access(recorder->settings.path, F_OK) == 0;
    bool ok = sl_overwrite_check(recorder->settings.path, SL_WRITES_RECORDING, &(sl_file_set){0},
                                 recorder->settings.replace, err) &&
              sl_outfile_open_in_place(&recorder->file, recorder->settings.path,
                                       recorder->settings.replace, err);
    recorder->made_file = ok && !existed;
    return ok;
}

static void on_event(void *context, const sl_input_event *input_event, const char *origin)
{
    sl_recording_add(context, input_event, origin);
}

static bool open_inputs(sl_recorder *recorder, sl_error *err)
{
    const sl_record_settings *settings = &recorder->settings;
    sl_recording *recording = &recorder->recording;
    for (const sl_input *input = recorder->inputs; input < recorder->inputs + settings->input_count;
         input++) {
        for (int service = 1; service <= input->projectors; service++) {
            char name[SL_NAME_SIZE];
            sl_format(name, sizeof name, "%s-%d", input->track, service);
            if (!sl_recording_expect_laser(recording, name, input->name, err))
                return false;
        }
    }
    recorder->input_set =
        (sl_input_set){recorder->inputs,
                       settings->input_count,
                       {recording, on_event, settings->base.rate, &recording->lost, settings->log},
                       .reference = settings->reference};
    return sl_input_set_open(&recorder->input_set, err);
}

static bool start(sl_recorder *recorder, sl_error *err)
{
    bool refused = false;
    recorder->seen = (sl_clock_map){.monotonic = sl_monotonic_now()};
    recorder->stop_at = SL_NEVER;
    sl_recording_begin(&recorder->recording, SL_NANOS(0));
    return sl_input_set_start(&recorder->input_set, err) &&
           (recorder->running = sl_thread_start(&recorder->thread, "showlock-record", 0, run,
                                                recorder, &refused, err));
}

sl_recorder *sl_recorder_open(const sl_record_settings *settings, sl_error *err)
{
    size_t count = settings->input_count;
    sl_recorder *recorder = sl_alloc(1, sizeof *recorder, err);
    if (!recorder)
        return NULL;
    recorder->settings = *settings;
    if ((recorder->inputs = sl_alloc(count, sizeof(sl_input), err)) &&
        read_settings(recorder, err) && sl_recording_open(&recorder->recording, err) &&
        open_file(recorder, err) && open_inputs(recorder, err) && start(recorder, err))
        return recorder;
    sl_recorder_close(recorder);
    return NULL;
}

static sl_nanos read_clock(sl_recorder *recorder)
{
    sl_clock_read(&recorder->input_set.clock, &recorder->seen);
    return sl_clock_running(&recorder->seen, sl_monotonic_now());
}

sl_record_status sl_recorder_status(sl_recorder *recorder)
{
    const sl_recording *recording = &recorder->recording;
    int64_t origin = recording->origin;
    sl_record_status status = {origin != SL_NEVER, recorder->finished, .unstored = recording->lost};
    if (status.finished)
        status.position = recording->manifest.duration;
    else if (status.started)
        status.position =
            sl_samples_of(SL_NANOS(read_clock(recorder).ns - origin), recorder->settings.base.rate);
    return status;
}

static void describe_sound(sl_sound_report sound, sl_input_report *report)
{
    report->packets = -1;
    report->lost = sound.gaps;
    sl_format(report->heard, sizeof report->heard, "%lld channel%s", (long long)sound.channels,
              sl_plural(sound.channels));
    if (sound.stopped || sound.peak < 1e-5)
        sl_format(report->brief, sizeof report->brief, "%s", sound.stopped ? "DOWN" : "silent");
    else
        sl_format(report->brief, sizeof report->brief, "%.0f dB", 20 * log10(sound.peak));
    if (sound.gaps)
        sl_format(report->faults, sizeof report->faults, "%lld break%s in the sound",
                  (long long)sound.gaps, sl_plural(sound.gaps));
}

bool sl_recorder_report(sl_recorder *recorder, size_t index, sl_input_report *report)
{
    if (index >= recorder->settings.input_count)
        return false;
    const sl_input *input = &recorder->inputs[index];
    *report = (sl_input_report){input->name, .kind = input->kind->name};
    if (recorder->input_set.sounds[index]) {
        describe_sound(sl_sound_input_report(recorder->input_set.sounds[index]), report);
        return true;
    }
    int64_t overflowed = 0;
    sl_listener_stats stats = sl_network_stats(recorder->input_set.network, index, &overflowed);
    report->packets = stats.packets;
    report->lost = sl_max(stats.lost, overflowed); /* senders' counts show most of the latter too */
    report->lost += stats.repeated + stats.stale;
    sl_format(report->advice, sizeof report->advice, "%s", stats.advice);
    if (stats.addresses && read_clock(recorder).ns - stats.heard.ns < QUIET)
        sl_format(report->brief, sizeof report->brief, "%zu %s", stats.addresses,
                  input->kind->brief);
    else
        sl_format(report->brief, sizeof report->brief, "silent");
    sl_format(report->heard, sizeof report->heard, stats.addresses ? "%zu %s%s" : "nothing",
              stats.addresses, input->kind->addresses, sl_plural((int64_t)stats.addresses));
    sl_append(report->heard, sizeof report->heard, "%s%s", stats.source[0] ? " from " : "",
              stats.source);
    sl_listener_describe_faults(&stats, report->faults, sizeof report->faults);
    if (overflowed)
        sl_append(report->faults, sizeof report->faults,
                  "%sthis machine had no room for %lld; raise net.core.rmem_max",
                  report->faults[0] ? "; " : "", (long long)overflowed);
    return true;
}

static void stop(sl_recorder *recorder)
{
    if (!recorder->running)
        return;
    recorder->stop_at = read_clock(recorder).ns;
    pthread_join(recorder->thread, NULL);
    recorder->running = false;
    sl_network_stop(recorder->input_set.network);
}

bool sl_recorder_finish(sl_recorder *recorder, sl_error *err)
{
    stop(recorder);
    if (!recorder->failed)
        return true;
    *err = recorder->error;
    if (recorder->file.size)
        sl_append(err->text, sizeof err->text, "; showlock recover saves what was written");
    return false;
}

void sl_recorder_close(sl_recorder *recorder)
{
    if (!recorder)
        return;
    stop(recorder);
    sl_input_set_close(&recorder->input_set);
    if (recorder->made_file && recorder->file.size == 0)
        unlink(recorder->settings.path);
    sl_recording_close(&recorder->recording);
    sl_outfile_close(&recorder->file);
    free(recorder->inputs);
    free(recorder);
}
