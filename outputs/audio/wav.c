/* The programme channels and the sync signal as a 24-bit WAV file, from the first sample played. */
#include <sndfile.h>

#include "outputs/audio/mixer.h"

enum { HEADER_ROOM = 4096 };

typedef struct {
    const char *path;
    sl_mixer mixer;
    sl_outfile file;
    SNDFILE *sound;
    bool failed;
    sl_error error;
} wav;

static const sl_option options[] = {
    {"file", "PATH", "the file to write", NULL, SL_OPTION_TEXT, .offset = offsetof(wav, path)},
    {0},
};

static bool open_wav(sl_output *output, sl_error *err)
{
    wav *self = output->state;
    size_t programme = output->selection->channels;
    bool has_sync = !output->open_ended || output->selection->playlist->whole_units;
    sl_mixer_config sound = {.channels = sl_max_size(programme + has_sync, 1),
                             .programme = programme,
                             .sync = has_sync ? (int)programme : SL_NO_SYNC};
    return sl_mixer_init(&self->mixer, &sound, output, err) &&
           sl_outfile_open(&self->file, self->path, err);
}

static bool begin(const sl_output *output, sl_error *err)
{
    wav *self = output->state;
    int64_t bytes = (output->last.n - output->first.n) * 3 * (int64_t)self->mixer.config.channels;
    SF_INFO info = {
        .samplerate = output->rate,
        .channels = (int)self->mixer.config.channels,
        .format =
            (bytes > UINT32_MAX - HEADER_ROOM ? SF_FORMAT_RF64 : SF_FORMAT_WAV) | SF_FORMAT_PCM_24,
    };
    self->sound = sf_open_fd(fileno(self->file.stream), SFM_WRITE, &info, SF_FALSE);
    return self->sound || sl_fail(err, "%s: %s", self->path, sf_strerror(NULL));
}

static bool write_cycle(sl_output *output, const sl_cycle *cycle, sl_error *err)
{
    wav *self = output->state;
    if (!self->sound && !begin(output, err))
        return false;
    sl_mixer_run(&self->mixer, output, cycle);
    int64_t frames = cycle->end.n - cycle->start.n;
    for (size_t i = 0; i < (size_t)frames * self->mixer.config.channels; i++)
        self->mixer.samples[i] *= 256;
    return sf_writef_int(self->sound, self->mixer.samples, frames) == frames ||
           sl_fail(err, "%s: cannot write: %s", self->path, sf_strerror(self->sound));
}

static void process(sl_output *output, const sl_cycle *cycle)
{
    wav *self = output->state;
    if (!self->failed && cycle->start.n >= output->first.n && !cycle->closing)
        self->failed = !write_cycle(output, cycle, &self->error);
}

static bool finish(sl_output *output, sl_error *err)
{
    wav *self = output->state;
    if (self->failed) {
        *err = self->error;
        return false;
    }
    int fault = self->sound ? sf_close(self->sound) : 0;
    self->sound = NULL;
    return fault ? sl_fail(err, "%s: cannot write: %s", self->path, sf_error_number(fault))
                 : sl_outfile_commit(&self->file, err);
}

static void close_wav(sl_output *output)
{
    wav *self = output->state;
    if (self->sound)
        sf_close(self->sound);
    sl_outfile_close(&self->file);
    sl_mixer_free(&self->mixer);
}

const sl_driver sl_wav_driver = {
    .name = "wav",
    .kinds = SL_KIND_BIT(SL_KIND_AUDIO),
    .always = true,
    .options = options,
    .state_size = sizeof(wav),
    .open = open_wav,
    .process = process,
    .finish = finish,
    .close = close_wav,
};
