#include "engine/recorder.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/inputs/network.h"
#include "engine/inputs/sound.h"
#include "engine/realtime.h"

#define STEP (20 * SL_MILLISECOND)
#define LONGEST_WAIT_FOR_SOUND (600 * SL_MILLISECOND)

struct sl_recorder {
    sl_record_settings settings;
    sl_outfile file;
    bool made_file;
    sl_recording recording;
    sl_input *inputs;
    sl_sound_input **sounds; /* for each input, or NULL */
    sl_network *network;
    sl_clock clock;
    sl_clock_map map, seen; /* the thread's, and the caller's */
    pthread_t thread;
    bool running, failed;
    _Atomic int64_t stop_at;
    atomic_bool finished;
    sl_error error;
};

/* The time before which nothing more will come. */
static sl_nanos gather(sl_recorder *self)
{
    sl_nanos monotonic = sl_monotonic_now();
    int64_t heard = sl_network_heard_until(self->network).ns - SL_LISTEN_DISORDER;
    int64_t settled = heard;
    for (size_t i = 0; i < self->settings.input_count; i++) {
        int64_t own =
            heard + sl_min(sl_nanos_of(self->inputs[i].latency, self->settings.base.rate).ns, 0);
        if (self->sounds[i])
            own = sl_clamp(sl_sound_input_service(self->sounds[i], &self->map, monotonic).ns,
                           own - LONGEST_WAIT_FOR_SOUND, own);
        settled = sl_min(settled, own);
    }
    sl_clock_publish(&self->clock, self->map);
    return SL_NANOS(settled);
}

static void *run(void *context)
{
    sl_recorder *self = context;
    sl_recording *recording = &self->recording;
    bool ok = true;
    sl_nanos end = {SL_NEVER};
    for (sl_nanos settled = {-SL_NEVER}; ok && settled.ns < end.ns;) {
        sl_sleep_until(SL_NANOS(sl_monotonic_now().ns + STEP));
        settled = gather(self);
        ok = sl_recording_advance(recording, SL_NANOS(sl_min(settled.ns, self->stop_at)),
                                  &self->error);
        end.ns = sl_min(self->stop_at, sl_recording_end(recording).ns);
    }
    self->failed = !ok || !sl_recording_finish(recording, end, &self->error);
    self->finished = true;
    return NULL;
}

static bool read_settings(sl_recorder *self, sl_error *err)
{
    const sl_record_settings *settings = &self->settings;
    sl_recording *recording = &self->recording;
    sl_manifest *manifest = &recording->manifest;
    recording->file = &self->file;
    recording->limit.n = SL_LONGEST_SHOW * settings->base.rate;
    manifest->base = settings->base;
    if (settings->title)
        sl_copy_name(manifest->title, sizeof manifest->title, settings->title);
    else
        sl_path_stem(manifest->title, sizeof manifest->title, settings->path);
    if (!sl_timebase_check(settings->base, err))
        return false;
    bool ok = (sl_trigger_init(&recording->trigger, settings->trigger, err) ||
               sl_fail_at(err, "--trigger")) &&
              (!settings->duration ||
               (sl_parse_time(settings->duration, settings->base, &recording->limit, err) &&
                (recording->limit.n > 0 || sl_fail(err, "it must be more than 0"))) ||
               sl_fail_at(err, "--duration"));
    if (!ok)
        err->kind = SL_ERROR_USAGE;
    for (size_t i = 0; ok && i < settings->input_count; i++)
        ok = sl_input_read(self->inputs, i, &settings->inputs[i], settings->base, err);
    return ok;
}

static bool open_file(sl_recorder *self, sl_error *err)
{
    bool existed = access(self->settings.path, F_OK) == 0;
    bool ok =
        sl_outfile_open_in_place(&self->file, self->settings.path, self->settings.replace, err);
    self->made_file = ok && !existed;
    return ok;
}

static bool open_sounds(sl_recorder *self, sl_error *err)
{
    int64_t channels = 0;
    for (size_t i = 0; i < self->settings.input_count; i++) {
        if (self->inputs[i].kind->protocol != SL_PROTOCOLS)
            continue;
        self->sounds[i] = sl_sound_input_open(&self->inputs[i], &self->recording, channels == 0,
                                              self->settings.log, err);
        if (!self->sounds[i])
            return false;
        channels += sl_sound_input_report(self->sounds[i]).channels;
    }
    return channels <= SL_MOST_CHANNELS ||
           sl_misuse(err, "a show takes %d channels of sound in all", SL_MOST_CHANNELS);
}

static bool start(sl_recorder *self, sl_error *err)
{
    bool refused = false;
    self->map = self->seen = (sl_clock_map){.monotonic = sl_monotonic_now()};
    self->stop_at = SL_NEVER;
    sl_clock_publish(&self->clock, self->map);
    sl_recording_begin(&self->recording, SL_NANOS(0));
    return sl_network_start(self->network, err) &&
           (self->running =
                sl_thread_start(&self->thread, "showlock-record", 0, run, self, &refused, err));
}

sl_recorder *sl_recorder_open(const sl_record_settings *settings, sl_error *err)
{
    size_t count = settings->input_count;
    sl_recorder *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    self->settings = *settings;
    if ((self->inputs = sl_alloc(count, sizeof(sl_input), err)) &&
        (self->sounds = sl_alloc(count, sizeof(sl_sound_input *), err)) &&
        read_settings(self, err) && sl_recording_open(&self->recording, err) &&
        open_file(self, err) &&
        (self->network = sl_network_open(self->inputs, count, &self->recording, &self->clock,
                                         settings->log, err)) &&
        open_sounds(self, err) && start(self, err))
        return self;
    sl_recorder_close(self);
    return NULL;
}

static sl_nanos read_clock(sl_recorder *self)
{
    sl_clock_read(&self->clock, &self->seen);
    return sl_clock_running(&self->seen, sl_monotonic_now());
}

sl_record_status sl_recorder_status(sl_recorder *self)
{
    const sl_recording *recording = &self->recording;
    int64_t origin = recording->origin;
    sl_record_status status = {origin != SL_NEVER, self->finished, .unstored = recording->lost};
    if (status.finished)
        status.position = recording->manifest.duration;
    else if (status.started)
        status.position =
            sl_samples_of(SL_NANOS(read_clock(self).ns - origin), self->settings.base.rate);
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

bool sl_recorder_report(sl_recorder *self, size_t index, sl_input_report *report)
{
    if (index >= self->settings.input_count)
        return false;
    const sl_input *input = &self->inputs[index];
    *report = (sl_input_report){input->name, .kind = input->kind->name};
    if (self->sounds[index]) {
        describe_sound(sl_sound_input_report(self->sounds[index]), report);
        return true;
    }
    int64_t overflowed = 0;
    sl_tally tally = sl_network_tally(self->network, index, &overflowed);
    report->packets = tally.packets;
    report->lost = sl_max(tally.lost, overflowed); /* senders' counts show most of the latter too */
    sl_format(report->brief, sizeof report->brief, tally.addresses ? "%zu %s%s" : "nothing",
              tally.addresses, input->kind->addresses, sl_plural((int64_t)tally.addresses));
    sl_format(report->heard, sizeof report->heard, "%s%s%s", report->brief,
              tally.source[0] ? " from " : "", tally.source);
    sl_tally_faults(&tally, report->faults, sizeof report->faults);
    if (overflowed)
        sl_append(report->faults, sizeof report->faults,
                  "%sthis machine had no room for %lld; raise net.core.rmem_max",
                  report->faults[0] ? "; " : "", (long long)overflowed);
    return true;
}

static void stop(sl_recorder *self)
{
    if (!self->running)
        return;
    self->stop_at = read_clock(self).ns;
    pthread_join(self->thread, NULL);
    self->running = false;
    sl_network_stop(self->network);
}

bool sl_recorder_finish(sl_recorder *self, sl_error *err)
{
    stop(self);
    if (!self->failed)
        return true;
    *err = self->error;
    if (self->file.size)
        sl_append(err->text, sizeof err->text, "; showlock recover saves what was written");
    return false;
}

void sl_recorder_close(sl_recorder *self)
{
    if (!self)
        return;
    stop(self);
    sl_network_close(self->network);
    for (size_t i = 0; self->sounds && i < self->settings.input_count; i++)
        sl_sound_input_close(self->sounds[i]);
    if (self->made_file && self->file.size == 0)
        unlink(self->settings.path);
    sl_recording_close(&self->recording);
    sl_outfile_close(&self->file);
    free(self->sounds);
    free(self->inputs);
    free(self);
}
