#include "engine/follow/signal.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/follow/options.h"
#include "engine/inputs/artnet_input.h"
#include "engine/inputs/input_set.h"
#include "formats/media/sound.h"

struct sl_signal {
    pthread_mutex_t lock; /* for the reader */
    sl_signal_reader *reader;

    sl_source file; /* or else the next three */
    sl_spec spec;
    sl_input input;
    sl_input_set input_set;

    sl_artnet_input artnet; /* or this, with the spec and the input set's clock */
    sl_signal_reading reading;

    sl_nanos reached;
    _Atomic int64_t end;
};

static void on_event(void *context, const sl_input_event *input_event, const char *origin)
{
    sl_signal *signal = context;
    pthread_mutex_lock(&signal->lock);
    sl_signal_reader_take(signal->reader, input_event);
    pthread_mutex_unlock(&signal->lock);
}

static bool is_live(const char *input)
{
    size_t length = strcspn(input, ":");
    return access(input, F_OK) != 0 && (input[length] || strcspn(input, "./") == length);
}

static bool open_file(sl_signal *signal, const sl_signal_settings *settings, sl_error *err)
{
    signal->file =
        (sl_source){&sl_sound_importer, settings->input,
                    .base = sl_timebase_at(sl_sound_rate(settings->input)), .log = settings->log};
    if (sl_source_open(&signal->file, err))
        return true;
    if (signal->file.state && !signal->file.base.rate)
        sl_fail(err, "this is not a sound file");
    return sl_fail_at(err, "%s", settings->input);
}

static bool read_sound_input(sl_spec *spec, sl_input *input, const sl_signal_settings *settings,
                             sl_error *err)
{
    bool is_card = strcmp(spec->kind, "audio") == 0;
    if (!is_card && strcmp(spec->kind, "avtp") != 0)
        return sl_misuse(err, "'%s' is not a file, nor an audio, avtp or artnet-timecode input",
                         settings->input);
    /* Whatever a card holds, a pause is heard that much later. */
    if ((is_card && !sl_spec_value(spec, "buffer") &&
         !sl_spec_add(spec, "buffer", "30ms", 0, err)) ||
        !sl_input_read(input, 0, spec, sl_timebase_at(settings->rate), err))
        return false;
    if (is_card && !input->channels && settings->reading.channel > 2)
        input->channels = settings->reading.channel;
    input->searched = !settings->reading.channel;
    return true;
}

static bool open_live(sl_signal *signal, const sl_signal_settings *settings, sl_error *err)
{
    if (!sl_spec_parse(&signal->spec, settings->input, err))
        return false;
    if (sl_follow_input_is_artnet(settings->input)) {
        signal->reading = settings->reading;
        sl_clock_publish(&signal->input_set.clock, (sl_clock_map){0});
        return sl_artnet_input_open(&signal->artnet, &signal->spec, settings->ports, err);
    }
    if (!read_sound_input(&signal->spec, &signal->input, settings, err))
        return false;
    signal->input.ports = settings->ports;
    signal->input_set = (sl_input_set){&signal->input,
                                       1,
                                       {signal, on_event, settings->rate, .log = settings->log},
                                       .reference = settings->reference};
    return sl_input_set_open(&signal->input_set, err) &&
           sl_input_set_start(&signal->input_set, err);
}

bool sl_signal_check(const char *input, bool *is_file, sl_error *err)
{
    sl_spec spec = {0};
    sl_signal_settings settings = {input, .rate = SL_USUAL_TIMEBASE.rate};
    *is_file = !is_live(input);
    bool ok = *is_file ||
              (sl_spec_parse(&spec, input, err) &&
               (sl_follow_input_is_artnet(input)
                    ? sl_artnet_input_read(&(sl_artnet_input){0}, &spec, &(sl_address){0}, err)
                    : read_sound_input(&spec, &(sl_input){0}, &settings, err)));
    sl_spec_free(&spec);
    return ok;
}

sl_signal *sl_signal_open(const sl_signal_settings *settings, sl_error *err)
{
    sl_signal *signal = sl_alloc(1, sizeof *signal, err);
    if (!signal)
        return NULL;
    pthread_mutex_init(&signal->lock, NULL);
    signal->end = SL_NEVER;
    if ((signal->reader = sl_signal_reader_open(&settings->reading, err)) &&
        (is_live(settings->input) ? open_live : open_file)(signal, settings, err))
        return signal;
    sl_signal_close(signal);
    return NULL;
}

void sl_signal_close(sl_signal *signal)
{
    if (!signal)
        return;
    sl_input_set_close(&signal->input_set);
    sl_artnet_input_close(&signal->artnet);
    sl_source_close(&signal->file);
    sl_spec_free(&signal->spec);
    sl_signal_reader_close(signal->reader);
    pthread_mutex_destroy(&signal->lock);
    free(signal);
}

const sl_clock *sl_signal_clock(const sl_signal *signal)
{
    return signal->file.importer ? NULL : &signal->input_set.clock;
}

bool sl_signal_read(sl_signal *signal, sl_nanos until, sl_error *err)
{
    sl_source *file = &signal->file;
    if (signal->artnet.udp.socket)
        sl_artnet_input_poll(&signal->artnet, &signal->reading);
    else if (!file->importer)
        sl_input_set_poll(&signal->input_set);
    while (file->importer && signal->end == SL_NEVER && signal->reached.ns < until.ns) {
        sl_event block;
        bool ok = sl_source_next(file, &block, err);
        if (!ok || block.size == 0) {
            signal->end = signal->reached.ns;
            return ok || sl_fail_at(err, "%s", file->path);
        }
        on_event(signal,
                 &(sl_input_event){"", SL_KIND_AUDIO, signal->reached,
                                   .payload = sl_cursor_over(block.data, block.size),
                                   file->channels, file->base.rate},
                 NULL);
        signal->reached = sl_nanos_of(SL_SAMPLES(block.position.n + block.length), file->base.rate);
    }
    return true;
}

sl_nanos sl_signal_end(const sl_signal *signal)
{
    return SL_NANOS(signal->end);
}

sl_signal_stats sl_signal_count(sl_signal *signal)
{
    pthread_mutex_lock(&signal->lock);
    sl_signal_stats stats = sl_signal_reader_stats(signal->reader);
    pthread_mutex_unlock(&signal->lock);
    return stats;
}

void sl_signal_diagnose(sl_signal *signal, char *text, size_t size)
{
    int64_t ignored = 0;
    if (signal->artnet.udp.socket) {
        sl_format(text, size, "no Art-Net timecode that runs is coming in");
        return;
    }
    sl_listener_stats stats = signal->input_set.network
                                  ? sl_network_stats(signal->input_set.network, 0, &ignored)
                                  : (sl_listener_stats){0};
    pthread_mutex_lock(&signal->lock);
    sl_signal_reader_diagnose(signal->reader, text, size);
    pthread_mutex_unlock(&signal->lock);
    sl_append(text, size, "%s%s", stats.advice[0] ? "; " : "", stats.advice);
}
