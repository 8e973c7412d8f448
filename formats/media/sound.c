/* Sound files. Doubles hold every 24-bit sample exactly, so sound at the show's
 * rate comes through bit for bit; other rates pass through libsoxr, once. */
#include <inttypes.h>
#include <math.h>

#include <soxr.h>
#include <stdlib.h>

#include "base/text.h"
#include "formats/media/sound.h"

enum { BLOCK = 960, FULL_SCALE = 1 << 23, RUN_UP = 4096 };

typedef struct {
    sl_decoder decoder;
    soxr_t resampler;
    double in[BLOCK * SL_MOST_CHANNELS], out[BLOCK * SL_MOST_CHANNELS];
    int64_t read;     /* frames in this pass */
    int64_t position; /* through all passes */
    int64_t clipped;
    bool repeated;
    bool circles; /* it is resampled as one endless sound, so that no seam clicks */
} sound;

static bool recognises(sl_cursor head)
{
    return true;
}

static SF_INFO describe(const char *path)
{
    SF_INFO info = {0};
    SNDFILE *file = sf_open(path, SFM_READ, &info);
    if (file)
        sf_close(file);
    return file ? info : (SF_INFO){0};
}

int sl_sound_channels(const char *path)
{
    return describe(path).channels;
}

int sl_sound_rate(const char *path)
{
    return describe(path).samplerate;
}

static size_t read_input(void *context, soxr_in_t *data, size_t wanted)
{
    sound *sound = context;
    if (sound->circles && sound->read >= sound->decoder.info.frames &&
        sl_decoder_seek(&sound->decoder, 0, &(sl_error){0}))
        sound->read = 0;
    size_t got = sl_decoder_read(&sound->decoder, sound->in, sl_min_size(wanted, BLOCK));
    sound->read += (int64_t)got;
    *data = sound->in;
    return got;
}

/* Its start follows on from its end too, for when the whole show loops. The run-up is a whole
 * number of samples at both rates. */
static bool run_up(const sl_source *source, sl_error *err)
{
    sound *sound = source->state;
    const SF_INFO *info = &sound->decoder.info;
    int64_t frames = RUN_UP;
    while (frames * source->base.rate % info->samplerate)
        frames++;
    sound->read = sl_mod(-frames, info->frames);
    if (!sl_decoder_seek(&sound->decoder, sound->read, err))
        return false;
    for (int64_t left = frames * source->base.rate / info->samplerate; left > 0; left -= BLOCK)
        soxr_output(sound->resampler, sound->out, (size_t)sl_min(left, BLOCK));
    return true;
}

static bool start_resampler(const sl_source *source, sl_error *err)
{
    sound *sound = source->state;
    if (sound->decoder.info.samplerate == source->base.rate)
        return true;
    soxr_error_t fault = NULL;
    soxr_io_spec_t io = soxr_io_spec(SOXR_FLOAT64_I, SOXR_FLOAT64_I);
    soxr_quality_spec_t quality = soxr_quality_spec(SOXR_VHQ, 0);
    soxr_delete(sound->resampler);
    sound->resampler =
        soxr_create(sound->decoder.info.samplerate, source->base.rate,
                    (unsigned)sound->decoder.info.channels, &fault, &io, &quality, NULL);
    if (!fault)
        fault = soxr_set_input_fn(sound->resampler, read_input, sound, BLOCK);
    return !fault ||
           sl_fail(err, "cannot resample from %d Hz: %s", sound->decoder.info.samplerate, fault);
}

static bool open_sound(sl_source *source, sl_error *err)
{
    sound *sound = source->state;
    const SF_INFO *info = &sound->decoder.info;
    if (!sl_decoder_open(&sound->decoder, source, err))
        return false;
    if (info->channels > SL_MOST_CHANNELS || info->samplerate < 1000 || info->samplerate > 768000)
        return sl_fail(err,
                       "it has %d channels at %d Hz; the limits are %d channels, and 1 to "
                       "768 kHz",
                       info->channels, info->samplerate, SL_MOST_CHANNELS);
    source->kind = SL_KIND_AUDIO;
    source->uses =
        SL_USES_LASER_WAV | (sl_settings_ask_for_sound(&source->settings) ? SL_USES_STREAM : 0);
    source->channels = info->channels - (source->settings.laser ? SL_LASER_WAV_SOUND : 0);
    if (source->channels < 1)
        return sl_fail(err, "it has %d channels; a laser WAV's sound starts at the seventh",
                       info->channels);
    source->length.n = sl_scale_round(info->frames, source->base.rate, info->samplerate);
    if (info->samplerate != source->base.rate)
        sl_format(source->mapping, sizeof source->mapping, "resampled from %d Hz",
                  info->samplerate);
    sl_infile_close(&source->file); /* the decoder has its own */
    sound->circles = source->loops && info->samplerate != source->base.rate && info->frames > 0;
    return start_resampler(source, err) && (!sound->circles || run_up(source, err));
}

static bool end_pass(const sl_source *source, sl_error *err)
{
    const sound *sound = source->state;
    sl_label reached = sl_time_text(SL_SAMPLES(sound->read), sound->decoder.info.samplerate);
    if (sound->read < sound->decoder.info.frames)
        return sl_fail(err, "at %s: the file is cut off or damaged; copy it again", reached.text);
    return sound->read > 0 || sl_fail(err, "the file holds no sound");
}

static bool next_block(sl_source *source, sl_event *event, sl_error *err)
{
    sound *sound = source->state;
    soxr_in_t data = sound->out;
    size_t frames = sound->resampler ? soxr_output(sound->resampler, sound->out, BLOCK)
                                     : read_input(sound, &data, BLOCK);
    const double *samples = data;
    const SF_INFO *info = &sound->decoder.info;
    bool is_first_pass =
        !sound->repeated &&
        (!sound->circles ||
         sound->position < sl_scale_round(info->frames, source->base.rate, info->samplerate));
    size_t channels = (size_t)info->channels;
    for (size_t i = 0; i < frames * channels; i++) {
        if (i % channels < channels - (size_t)source->channels)
            continue; /* a laser's signal */
        double level = isnan(samples[i]) ? 0 : samples[i];
        if (fabs(level) > 1) {
            sound->clipped += is_first_pass;
            level = copysign(1, level);
        }
        sl_pcm_write(&source->payload,
                     (int32_t)sl_min(lrint(level * (double)FULL_SCALE), FULL_SCALE - 1));
    }
    event->position.n = sound->position;
    event->length = (uint32_t)frames;
    sound->position += event->length;
    return frames > 0 || end_pass(source, err);
}

static bool rewind_sound(sl_source *source, sl_error *err)
{
    sound *sound = source->state;
    sound->read = 0;
    sound->repeated = true;
    return sl_decoder_seek(&sound->decoder, 0, err) && start_resampler(source, err);
}

static void close_sound(sl_source *source)
{
    sound *sound = source->state;
    if (sound->clipped)
        sl_warn(source->log, "%s: %" PRId64 " sample%s beyond full scale clipped", source->path,
                sound->clipped, sl_plural(sound->clipped));
    soxr_delete(sound->resampler);
    sl_decoder_close(&sound->decoder);
}

const sl_importer sl_sound_importer = {sizeof(sound), recognises,   open_sound,
                                       next_block,    rewind_sound, close_sound};
