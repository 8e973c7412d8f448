/* Sound files, through libsndfile. Doubles hold every 24-bit sample exactly, so sound at the show's
 * rate comes through bit for bit; other rates pass through libsoxr, once. */
#include <inttypes.h>
#include <math.h>

#include <soxr.h>
#include <stdlib.h>

#include "base/text.h"
#include "formats/media/sound.h"

enum { BLOCK = 960, FULL_SCALE = 1 << 23, MOST_CHUNKS = 256, SHORTEST_REST = 64 };

typedef struct {
    SNDFILE *file;
    SF_INFO info;
    soxr_t resampler;
    double in[BLOCK * SL_MOST_CHANNELS], out[BLOCK * SL_MOST_CHANNELS];
    int64_t read;     /* frames in this pass */
    int64_t position; /* through all passes */
    int64_t clipped;
    bool repeated;
} sound;

static bool recognises(sl_cursor head)
{
    return true;
}

/* libsndfile plays what is there of a cut-off file, and mentions it only in its log. Recorders that
 * stream leave a length of all ones, which is no fault. */
bool sl_sound_is_complete(const sl_source *source, SNDFILE *file, sl_error *err)
{
    char log[4096] = "";
    sf_command(file, SFC_GET_LOG_INFO, log, sizeof log);
    bool cut = strstr(log, "lacks an end-of-stream bit") != NULL;
    static const char *const chunks[] = {"\ndata : ", " SSND : "};
    for (size_t i = 0; i < SL_COUNT(chunks); i++) {
        const char *line = strstr(log, chunks[i]);
        int64_t stated = 0;
        int64_t present = 0;
        const char *rest = line ? sl_scan_decimal(line + strlen(chunks[i]), 0, &stated) : NULL;
        if (rest && strncmp(rest, " (should be ", 12) == 0 &&
            sl_scan_decimal(rest + 12, 0, &present))
            cut |= stated > present + 1 && stated < 0x7F000000;
    }
    return !cut || sl_fail(err,
                           "byte %" PRIu64 ": the file is cut off: its sound should go on; "
                           "copy it again",
                           source->file.size);
}

/* Where a WAV file's sound starts, if that runs on past its stated length to the end of the file,
 * as when a recorder has not come back to its header. Otherwise 0. */
static uint64_t start_of_unstated_sound(const sl_infile *file)
{
    uint8_t head[8] = "";
    sl_error ignored;
    uint64_t start = 0;
    if (!sl_infile_read(file, 0, head, 4, "", &ignored) || memcmp(head, "RIFF", 4) != 0)
        return 0;
    for (uint64_t at = 12, count = 0;
         count < MOST_CHUNKS && sl_infile_read(file, at, head, sizeof head, "", &ignored);
         count++) {
        sl_cursor in = sl_cursor_over(head + 4, 4);
        uint64_t size = sl_get_le(&in, 4);
        bool is_named = true;
        for (size_t i = 0; i < 4; i++)
            is_named &= head[i] >= ' ' && head[i] <= '~';
        if (start) {
            bool is_tag = memcmp(head, "ID3", 3) == 0 || memcmp(head, "TAG", 3) == 0;
            bool is_chunk = is_named && size <= file->size - at;
            return is_tag || is_chunk || file->size - at < SHORTEST_REST ? 0 : start;
        }
        start = memcmp(head, "data", 4) == 0 ? at + sizeof head : 0;
        at += sizeof head + size + size % 2;
    }
    return 0;
}

SNDFILE *sl_sound_open(const sl_source *source, SF_INFO *info)
{
    static const int widths[] = {
        [SF_FORMAT_PCM_U8] = 1, [SF_FORMAT_PCM_16] = 2, [SF_FORMAT_PCM_24] = 3,
        [SF_FORMAT_PCM_32] = 4, [SF_FORMAT_FLOAT] = 4,  [SF_FORMAT_DOUBLE] = 8};
    SNDFILE *file = sf_open(source->path, SFM_READ, info);
    size_t coding = (size_t)info->format & SF_FORMAT_SUBMASK;
    sf_count_t start = file && coding < SL_COUNT(widths) && widths[coding]
                           ? (sf_count_t)start_of_unstated_sound(&source->file)
                           : 0;
    sf_count_t frames =
        start ? ((sf_count_t)source->file.size - start) / widths[coding] / info->channels : 0;
    if (frames <= info->frames)
        return file;
    sf_close(file);
    info->format = SF_FORMAT_RAW | SF_ENDIAN_LITTLE | (int)coding;
    if ((file = sf_open(source->path, SFM_READ, info))) {
        sf_command(file, SFC_SET_RAW_START_OFFSET, &start, sizeof start);
        sf_seek(file, 0, SEEK_SET);
    }
    info->frames = frames;
    return file;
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
    sf_count_t got =
        sf_readf_double(sound->file, sound->in, (sf_count_t)sl_min_size(wanted, BLOCK));
    sound->read += got;
    *data = sound->in;
    return (size_t)got;
}

static bool start_resampler(const sl_source *source, sl_error *err)
{
    sound *sound = source->state;
    if (sound->info.samplerate == source->base.rate)
        return true;
    soxr_error_t fault = NULL;
    soxr_io_spec_t io = soxr_io_spec(SOXR_FLOAT64_I, SOXR_FLOAT64_I);
    soxr_quality_spec_t quality = soxr_quality_spec(SOXR_VHQ, 0);
    soxr_delete(sound->resampler);
    sound->resampler = soxr_create(sound->info.samplerate, source->base.rate,
                                   (unsigned)sound->info.channels, &fault, &io, &quality, NULL);
    if (!fault)
        fault = soxr_set_input_fn(sound->resampler, read_input, sound, BLOCK);
    return !fault || sl_fail(err, "cannot resample from %d Hz: %s", sound->info.samplerate, fault);
}

static bool open_sound(sl_source *source, sl_error *err)
{
    sound *sound = source->state;
    const SF_INFO *info = &sound->info;
    sound->file = sl_sound_open(source, &sound->info);
    if (!sound->file && sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT)
        return sl_fail(err, "byte 0: the format is not recognised; showlock reads shows, show "
                            "sources (YAML), .ild, FSEQ, sound files, CSV, cinema packages and "
                            "MXF, MPEG-TS, packet "
                            "captures and OLA shows");
    if (!sound->file)
        return sl_fail(err, "the sound file's header is cut off or damaged: %s", sf_strerror(NULL));
    if (info->channels > SL_MOST_CHANNELS || info->samplerate < 1000 || info->samplerate > 768000)
        return sl_fail(err,
                       "it has %d channels at %d Hz; the limits are %d channels, and 1 to "
                       "768 kHz",
                       info->channels, info->samplerate, SL_MOST_CHANNELS);
    source->kind = SL_KIND_AUDIO;
    source->uses = SL_USES_LASER_WAV;
    source->channels = info->channels - (source->settings.laser ? SL_LASER_WAV_SOUND : 0);
    if (source->channels < 1)
        return sl_fail(err, "it has %d channels; a laser WAV's sound starts at the seventh",
                       info->channels);
    if (info->frames < INT64_MAX / 1000)
        source->length.n = sl_scale_round(info->frames, source->base.rate, info->samplerate);
    if (info->samplerate != source->base.rate)
        sl_format(source->mapping, sizeof source->mapping, "resampled from %d Hz",
                  info->samplerate);
    return sl_sound_is_complete(source, sound->file, err) && start_resampler(source, err);
}

static bool end_pass(const sl_source *source, sl_error *err)
{
    const sound *sound = source->state;
    sl_label reached = sl_time_text(SL_SAMPLES(sound->read), sound->info.samplerate);
    bool short_read = sound->read < sound->info.frames;
    /* An MP3 file need not state its length, so a shortfall there may be a wrong estimate. */
    bool estimated = (sound->info.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_MPEG;
    if (short_read && !estimated)
        return sl_fail(err, "at %s: the file is cut off or damaged; copy it again", reached.text);
    if (sound->read == 0)
        return sl_fail(err, "the file holds no sound");
    if (sound->repeated)
        return true;
    if (sound->info.frames - sound->read > sound->info.samplerate / 4)
        sl_warn(source->log, "%s: the sound ends at %s, sooner than expected; it may be cut off",
                source->path, reached.text);
    if (sound->clipped)
        sl_warn(source->log, "%s: %" PRId64 " sample%s beyond full scale clipped", source->path,
                sound->clipped, sl_plural(sound->clipped));
    return true;
}

static bool next_block(sl_source *source, sl_event *event, sl_error *err)
{
    sound *sound = source->state;
    soxr_in_t data = sound->out;
    size_t frames = sound->resampler ? soxr_output(sound->resampler, sound->out, BLOCK)
                                     : read_input(sound, &data, BLOCK);
    const double *samples = data;
    size_t channels = (size_t)sound->info.channels;
    for (size_t i = 0; i < frames * channels; i++) {
        if (i % channels < channels - (size_t)source->channels)
            continue; /* a laser's signal */
        double level = isnan(samples[i]) ? 0 : samples[i];
        if (fabs(level) > 1) {
            sound->clipped++;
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
    if (sf_seek(sound->file, 0, SEEK_SET) != 0)
        return sl_fail(err, "cannot go back to its start to loop: %s", sf_strerror(sound->file));
    return start_resampler(source, err);
}

static void close_sound(sl_source *source)
{
    sound *sound = source->state;
    soxr_delete(sound->resampler);
    if (sound->file)
        sf_close(sound->file);
}

const sl_importer sl_sound_importer = {sizeof(sound), recognises,   open_sound,
                                       next_block,    rewind_sound, close_sound};
