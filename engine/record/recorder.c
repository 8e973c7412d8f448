#include "engine/record/recorder.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/export/cut.h"
#include "engine/inputs/input_set.h"
#include "engine/record/recording.h"
#include "engine/record/timecode_input.h"
#include "formats/media/overwrite.h"
#include "system/thread.h"

#define STEP (20 * SL_MILLISECOND)
#define SHORTEST_FREEWHEEL (100 * SL_MILLISECOND)
#define LONGEST_FREEWHEEL (60 * SL_SECOND)

struct sl_recorder {
    sl_record_settings settings;
    sl_outfile file;
    bool made_file;
    sl_recording recording;
    sl_input *inputs; /* without that of Art-Net timecode */
    size_t input_count;
    sl_timecode_input *timecode; /* or NULL */
    const sl_input *ltc_input;   /* or NULL */
    bool drops_ltc_input;
    sl_udp_ports ports;    /* unless the settings have some */
    _Atomic int64_t start; /* SL_NEVER until it has one */
    sl_input_set input_set;
    sl_clock_map seen; /* by the caller */
    pthread_t thread;
    bool running, failed;
    _Atomic int64_t stop_at;
    atomic_bool finished;
    sl_error error;
};

static void tell_of_marks(const sl_recorder *recorder)
{
    const sl_recording *recording = &recorder->recording;
    const sl_position_map *map = &recording->placer.map;
    sl_label end = sl_time_text(recording->manifest.duration, map->rate);
    if (map->ending && recording->manifest.duration.n < recorder->settings.to.n)
        sl_warn(recorder->settings.log, "%s at %s, so the recording ends early", map->ending,
                end.text);
    else if (map->ending)
        sl_note(recorder->settings.log, "%s at %s", map->ending, end.text);
    if (recording->placer.has_resampled)
        sl_note(
            recorder->settings.log,
            "the sound was resampled to keep in step: its clock is %.0f ppm %s than that of the %s",
            fabs(map->drift) * 1e6, map->drift > 0 ? "slower" : "faster",
            recorder->timecode ? "timecode" : "outputs");
}

static void *run(void *context)
{
    sl_recorder *recorder = context;
    sl_recording *recording = &recorder->recording;
    bool ok = true;
    sl_nanos end = {SL_NEVER};
    for (sl_nanos settled = {-SL_NEVER}; ok && settled.ns < end.ns;) {
        sl_sleep_for(SL_NANOS(STEP));
        settled = sl_input_set_poll(&recorder->input_set);
        if (recorder->timecode)
            sl_timecode_input_poll(recorder->timecode, &recorder->input_set.map);
        ok = sl_recording_advance(recording, SL_NANOS(sl_min(settled.ns, recorder->stop_at)),
                                  &recorder->error);
        if (recording->origin != SL_NEVER)
            recorder->start = recording->placer.map.start.n;
        end.ns = sl_min(recorder->stop_at, sl_recording_end(recording).ns);
    }
    recorder->failed = !ok || !sl_recording_finish(recording, end, &recorder->error);
    if (recording->origin != SL_NEVER)
        recorder->start = recording->placer.map.start.n;
    if (!recorder->failed)
        tell_of_marks(recorder);
    recorder->finished = true;
    return NULL;
}

static const sl_spec *find_artnet_timecode(const sl_spec *specs, size_t count)
{
    for (const sl_spec *spec = specs; spec < specs + count; spec++)
        if (strcmp(spec->kind, SL_ARTNET_TIMECODE_INPUT) == 0)
            return spec;
    return NULL;
}

bool sl_record_has_timecode(const sl_record_settings *settings)
{
    return settings->ltc || find_artnet_timecode(settings->inputs, settings->input_count);
}

bool sl_record_check_inputs(const sl_spec *inputs, size_t count, sl_error *err)
{
    sl_input *read = sl_alloc(count, sizeof *read, err);
    bool ok = read != NULL;
    for (size_t i = 0; ok && i < count; i++)
        ok = sl_input_read(read, i, &inputs[i], SL_USUAL_TIMEBASE, err);
    free(read);
    return ok;
}

static bool read_inputs(sl_recorder *recorder, sl_error *err)
{
    const sl_record_settings *settings = &recorder->settings;
    const sl_trigger *trigger = &recorder->recording.trigger;
    const sl_spec *timecode = find_artnet_timecode(settings->inputs, settings->input_count);
    bool can_fire = trigger->kind != SL_TRIGGER_LEVEL;
    for (const sl_spec *spec = settings->inputs; spec < settings->inputs + settings->input_count;
         spec++) {
        sl_input *input = &recorder->inputs[recorder->input_count];
        if (spec == timecode)
            continue;
        if (find_artnet_timecode(spec, 1))
            return sl_misuse(err, "only one input can give timecode");
        if (!sl_input_read(recorder->inputs, recorder->input_count++, spec, settings->base, err))
            return false;
        input->ports = settings->ports ? settings->ports : &recorder->ports;
        input->ignores_own = true;
        can_fire |= sl_input_takes_universe(input, trigger->universe);
    }
    return (recorder->input_count ||
            sl_misuse(
                err,
                "timecode alone is nothing to record; add an input such as sacn:iface=eth1")) &&
           (can_fire ||
            sl_misuse(err, "`trigger`: no input records universe %d", (int)trigger->universe));
}

static bool read_settings(sl_recorder *recorder, sl_error *err)
{
    const sl_record_settings *settings = &recorder->settings;
    sl_recording *recording = &recorder->recording;
    sl_manifest *manifest = &recording->manifest;
    recording->file = &recorder->file;
    recording->limit.n = settings->to.n ? settings->to.n : SL_LONGEST_SHOW * settings->base.rate;
    recording->is_marked = settings->follows_clock || sl_record_has_timecode(settings);
    recording->placer.map.rate = settings->base.rate;
    recording->placer.map.from = settings->from;
    recording->placer.map.to = settings->to;
    manifest->base = settings->base;
    if (settings->title)
        sl_copy_name(manifest->title, sizeof manifest->title, settings->title);
    else
        sl_path_stem(manifest->title, sizeof manifest->title, settings->path);
    if (!sl_timebase_check(settings->base, err))
        return false;
    bool ok = ((sl_trigger_init(&recording->trigger, settings->trigger, err) &&
                (!settings->trigger || !recording->is_marked ||
                 sl_fail(err, "timecode, or the show that plays, decides when it starts"))) ||
               sl_fail_at(err, "`trigger`")) &&
              (!settings->duration ||
               (sl_parse_time(settings->duration, settings->base, &recording->longest, err) &&
                (recording->longest.n > 0 || sl_fail(err, "it must be more than 0"))) ||
               sl_fail_at(err, "`duration`"));
    if (!ok)
        err->kind = SL_ERROR_USAGE;
    return ok && read_inputs(recorder, err);
}

static bool choose_ltc_input(sl_recorder *recorder, int64_t channel, sl_error *err)
{
    for (sl_input *input = recorder->inputs; input < recorder->inputs + recorder->input_count;
         input++) {
        bool is_card = input->kind->protocol == SL_PROTOCOLS;
        if (!is_card && input->kind->protocol != SL_AVTP)
            continue;
        recorder->ltc_input = input;
        /* Unless its channels are named, a card is there for its timecode alone. */
        recorder->drops_ltc_input = is_card && !input->channels;
        if (recorder->drops_ltc_input) {
            input->channels = channel > 2 ? channel : 0;
            sl_note(recorder->settings.log,
                    "%s: only its timecode is read; channels=N records its sound too", input->name);
        }
        return !input->channels || channel <= input->channels ||
               sl_misuse(err, "`channel`: %s has only channels=%d", input->name,
                         (int)input->channels);
    }
    return sl_misuse(err, "`ltc` needs an input for it: audio, avtp or artnet-timecode");
}

static bool open_timecode(sl_recorder *recorder, sl_error *err)
{
    const sl_record_settings *settings = &recorder->settings;
    sl_nanos *freewheel = &recorder->recording.placer.map.freewheel;
    sl_timecode_input_config config = {
        find_artnet_timecode(settings->inputs, settings->input_count),
        recorder->inputs->ports,
        settings->ltc ? settings->ltc : "auto",
        settings->offset,
        sl_max(settings->channel, 1),
        &recorder->recording};
    if (!sl_record_has_timecode(settings))
        return !(settings->offset || settings->freewheel || settings->channel) ||
               sl_misuse(err,
                         "`offset`, `freewheel` and `channel` are for timecode; add `ltc` auto");
    if (config.artnet && settings->channel)
        return sl_misuse(err, "`channel` is for LTC, and this timecode comes by Art-Net");
    if (!sl_parse_duration(settings->freewheel ? settings->freewheel : "0.5", SL_MICROSECONDS,
                           freewheel, err) ||
        !(freewheel->ns <= LONGEST_FREEWHEEL || sl_fail(err, "it is more than 60 seconds"))) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "`freewheel`");
    }
    freewheel->ns = sl_max(freewheel->ns, SHORTEST_FREEWHEEL);
    return (config.artnet || choose_ltc_input(recorder, config.channel, err)) &&
           (recorder->timecode = sl_timecode_input_open(&config, err));
}

static bool open_file(sl_recorder *recorder, sl_error *err)
{
    const sl_show *over = recorder->settings.over;
    bool existed = access(recorder->settings.path, F_OK) == 0;
    bool ok = sl_overwrite_check(recorder->settings.path, SL_WRITES_RECORDING,
                                 over ? &over->inputs : &(sl_file_set){0},
                                 recorder->settings.replace, err) &&
              sl_outfile_open_in_place(&recorder->file, recorder->settings.path,
                                       recorder->settings.replace, err);
    recorder->made_file = ok && !existed;
    return ok;
}

static void on_event(void *context, const sl_input_event *input_event, const char *origin)
{
    sl_recorder *recorder = context;
    sl_input_event event = *input_event;
    if (recorder->ltc_input && origin == recorder->ltc_input->name && event.kind == SL_KIND_AUDIO) {
        event = sl_timecode_input_take_sound(recorder->timecode, input_event);
        if (recorder->drops_ltc_input || event.channels == 0)
            return;
    }
    sl_recording_add(&recorder->recording, &event, origin);
}

static bool fits_the_show(const sl_recorder *recorder, const sl_input *input, sl_error *err)
{
    bool has_ltc = input == recorder->ltc_input;
    sl_track track = {.kind = input->kind->makes, .channels = sl_max(input->channels - has_ltc, 0)};
    sl_format(track.name, sizeof track.name, input->projectors ? "%s-1" : "%s", input->track);
    return !recorder->settings.over || (has_ltc && recorder->drops_ltc_input) ||
           sl_check_track_of_take(recorder->settings.over, &track, recorder->settings.log, err);
}

static bool open_inputs(sl_recorder *recorder, sl_error *err)
{
    const sl_record_settings *settings = &recorder->settings;
    sl_recording *recording = &recorder->recording;
    for (const sl_input *input = recorder->inputs; input < recorder->inputs + recorder->input_count;
         input++) {
        if (!fits_the_show(recorder, input, err))
            return false;
        for (int service = 1; service <= input->projectors; service++) {
            char name[SL_NAME_SIZE];
            sl_format(name, sizeof name, "%s-%d", input->track, service);
            if (!sl_recording_expect_laser(recording, name, input->name, err))
                return false;
        }
    }
    recorder->input_set =
        (sl_input_set){recorder->inputs,
                       recorder->input_count,
                       {recorder, on_event, settings->base.rate, &recording->lost, settings->log},
                       .reference = settings->reference};
    return sl_input_set_open(&recorder->input_set, err);
}

static bool start(sl_recorder *recorder, sl_error *err)
{
    bool refused = false;
    recorder->seen = (sl_clock_map){.monotonic = sl_monotonic_now()};
    recorder->stop_at = recorder->start = SL_NEVER;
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
        open_timecode(recorder, err) && open_file(recorder, err) && open_inputs(recorder, err) &&
        start(recorder, err))
        return recorder;
    sl_recorder_close(recorder);
    return NULL;
}

static sl_nanos read_clock(sl_recorder *recorder)
{
    sl_clock_read(&recorder->input_set.clock, &recorder->seen);
    return sl_clock_running(&recorder->seen, sl_monotonic_now());
}

void sl_recorder_follow(sl_recorder *recorder, sl_clock_map positions)
{
    sl_clock_read(&recorder->input_set.clock, &recorder->seen);
    sl_recording_mark(&recorder->recording,
                      (sl_mark){sl_clock_running(&recorder->seen, positions.monotonic),
                                .position = positions.running});
}

sl_record_status sl_recorder_status(sl_recorder *recorder)
{
    const sl_recording *recording = &recorder->recording;
    sl_record_status status = {.finished = recorder->finished, .unstored = recording->lost};
    int64_t start = recorder->start;
    int64_t origin = recording->origin;
    status.started = start != SL_NEVER || (origin != SL_NEVER && !recording->is_marked);
    status.start.n = start == SL_NEVER ? 0 : start;
    if (status.finished)
        status.position = recording->manifest.duration;
    else if (status.started)
        status.position =
            sl_samples_of(SL_NANOS(read_clock(recorder).ns - origin), recorder->settings.base.rate);
    return status;
}

bool sl_recorder_report(sl_recorder *recorder, size_t index, sl_input_report *report)
{
    if (index == recorder->input_count && recorder->timecode) {
        *report = (sl_input_report){"timecode", "timecode", .packets = -1};
        sl_timecode_input_describe(recorder->timecode, read_clock(recorder), report);
        return true;
    }
    if (index >= recorder->input_count)
        return false;
    sl_input_report_of(&recorder->input_set, index, read_clock(recorder), report);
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
    sl_timecode_input_close(recorder->timecode);
    if (recorder->made_file && recorder->file.size == 0)
        unlink(recorder->settings.path);
    sl_recording_close(&recorder->recording);
    sl_outfile_close(&recorder->file);
    free(recorder->inputs);
    free(recorder);
}
