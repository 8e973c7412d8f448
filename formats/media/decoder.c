#include "formats/media/decoder.h"

#include <inttypes.h>
#include <mpg123.h>
#include <unistd.h>

#include "formats/media/ffmpeg.h"
#include "formats/media/sound_layout.h"
#include "formats/media/unsupported.h"

enum { BLOCK = 1024, MOST_ORDERED = 8, HEAD = 512 };

bool sl_sound_is_complete(const sl_source *source, sl_error *err)
{
    return !sl_sound_layout_of(&source->file).is_cut_off ||
           sl_fail(err,
                   "byte %" PRIu64 ": the file is cut off: its sound should go on; copy it again",
                   source->file.size);
}

SNDFILE *sl_sound_open(const sl_source *source, SF_INFO *info)
{
    static const int widths[] = {
        [SF_FORMAT_PCM_U8] = 1, [SF_FORMAT_PCM_16] = 2, [SF_FORMAT_PCM_24] = 3,
        [SF_FORMAT_PCM_32] = 4, [SF_FORMAT_FLOAT] = 4,  [SF_FORMAT_DOUBLE] = 8};
    SNDFILE *file = sf_open(source->path, SFM_READ, info);
    size_t coding = (size_t)info->format & SF_FORMAT_SUBMASK;
    sf_count_t start = file && coding < SL_COUNT(widths) && widths[coding]
                           ? (sf_count_t)sl_sound_layout_of(&source->file).unstated_start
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

static bool open_with_ffmpeg(sl_decoder *self, const sl_source *source, const char *format,
                             sl_error *err)
{
    sl_infile decoded;
    if (!sl_ffmpeg_decode(source->path, format, &decoded, source->log, err))
        return false;
    lseek(decoded.fd, 0, SEEK_SET);
    self->file = sf_open_fd(decoded.fd, SFM_READ, &self->info, SF_TRUE);
    return self->file || sl_fail(err, "this %s file holds no sound", format);
}

/* libsndfile stops at a length that it guesses from the first frame. Only an encoder's own tag
 * states one. */
static bool open_mpeg(sl_decoder *self, const sl_source *source, sl_error *err)
{
    long delay = -1;
    mpg123_handle *mpeg = self->mpeg = mpg123_new(NULL, NULL);
    if (!mpeg)
        return sl_out_of_memory(err);
    mpg123_param(mpeg, MPG123_ADD_FLAGS, MPG123_QUIET | MPG123_GAPLESS, 0);
    mpg123_format_none(mpeg);
    mpg123_format(mpeg, self->info.samplerate,
                  self->info.channels == 1 ? MPG123_MONO : MPG123_STEREO, MPG123_ENC_FLOAT_32);
    bool ok = mpg123_open(mpeg, source->path) == MPG123_OK;
    int64_t stated = ok ? mpg123_length(mpeg) : 0;
    mpg123_getstate(mpeg, MPG123_ENC_DELAY, &delay, NULL);
    if (!ok || mpg123_scan(mpeg) != MPG123_OK)
        return sl_fail(err, "the MPEG sound is damaged: %s", mpg123_strerror(mpeg));
    self->info.frames = mpg123_length(mpeg);
    if (delay >= 0 && stated - self->info.frames > self->info.samplerate / 4)
        sl_warn(source->log, "%s: the sound ends at %s, sooner than expected; it may be cut off",
                source->path,
                sl_time_text(SL_SAMPLES(self->info.frames), self->info.samplerate).text);
    return true;
}

/* A file that was written to a pipe states no length. */
static bool count_frames(sl_decoder *self, const sl_source *source, sl_error *err)
{
    short samples[BLOCK * SL_MOST_CHANNELS];
    int64_t frames = 0;
    for (sf_count_t got; (got = sf_readf_short(self->file, samples, BLOCK)) > 0; frames += got)
        if (!sl_progress(source->log, "measuring the sound", -1, err))
            return false;
    sf_close(self->file);
    self->file = sf_open(source->path, SFM_READ, &self->info);
    self->info.frames = frames;
    return self->file || sl_fail(err, "it cannot be opened again: %s", sf_strerror(NULL));
}

/* Vorbis and Opus put the centre second, and the LFE last. */
static const uint8_t *ogg_order(int channels)
{
    static const uint8_t orders[MOST_ORDERED + 1][MOST_ORDERED] = {[3] = {0, 2, 1},
                                                                   [5] = {0, 2, 1, 3, 4},
                                                                   [6] = {0, 2, 1, 5, 3, 4},
                                                                   [7] = {0, 2, 1, 6, 5, 3, 4},
                                                                   [8] = {0, 2, 1, 7, 5, 6, 3, 4}};
    return channels <= MOST_ORDERED && orders[channels][1] ? orders[channels] : NULL;
}

/* Opus has channels with no speakers too: all but its mapping family 1. */
static bool has_speakers(sl_cursor head)
{
    const uint8_t *opus = memmem(head.at, head.left, "OpusHead", 8);
    sl_take(&head, opus ? (size_t)(opus - head.at) + 18 : 0);
    return !opus || sl_get_u8(&head) == 1;
}

static bool open_with_sndfile(sl_decoder *self, const sl_source *source, sl_cursor head,
                              sl_error *err)
{
    self->file = sl_sound_open(source, &self->info);
    if (!self->file && sf_error(NULL) == SF_ERR_UNRECOGNISED_FORMAT)
        return sl_refuse_unsupported(head, err);
    if (!self->file)
        return sl_fail(err, "the sound file's header is cut off or damaged: %s", sf_strerror(NULL));
    int type = self->info.format & SF_FORMAT_TYPEMASK;
    if (type == SF_FORMAT_OGG && has_speakers(head))
        self->order = ogg_order(self->info.channels);
    if (type == SF_FORMAT_MPEG) {
        sf_close(self->file);
        self->file = NULL;
        return open_mpeg(self, source, err);
    }
    return self->info.frames < INT64_MAX / 1000 || self->info.channels > SL_MOST_CHANNELS ||
           count_frames(self, source, err);
}

bool sl_decoder_open(sl_decoder *decoder, const sl_source *source, sl_error *err)
{
    uint8_t bytes[HEAD];
    sl_cursor head = sl_cursor_over(bytes, sl_min_size(source->file.size, sizeof bytes));
    if (!sl_infile_read(&source->file, 0, bytes, head.left, "its start", err))
        return false;
    const char *format = sl_mpeg_ts_importer.recognises(head) ? "MPEG-TS" : sl_ffmpeg_format(head);
    if (sl_sound_layout_of(&source->file).is_chained)
        format = "chained Ogg";
    bool ok = format ? open_with_ffmpeg(decoder, source, format, err)
                     : open_with_sndfile(decoder, source, head, err);
    return ok && sl_sound_is_complete(source, err);
}

void sl_decoder_close(sl_decoder *decoder)
{
    if (decoder->file)
        sf_close(decoder->file);
    mpg123_delete(decoder->mpeg);
}

static size_t read_mpeg(sl_decoder *self, double *to, size_t frames)
{
    float samples[2 * BLOCK];
    size_t channels = (size_t)self->info.channels;
    size_t size = 0;
    while (mpg123_read(self->mpeg, samples, sl_min_size(frames, BLOCK) * channels * sizeof(float),
                       &size) == MPG123_NEW_FORMAT &&
           size == 0) {
    }
    for (size_t i = 0; i < size / sizeof(float); i++)
        to[i] = samples[i];
    return size / sizeof(float) / channels;
}

size_t sl_decoder_read(sl_decoder *decoder, double *to, size_t frames)
{
    if (decoder->mpeg)
        return read_mpeg(decoder, to, frames);
    size_t got = (size_t)sf_readf_double(decoder->file, to, (sf_count_t)frames);
    size_t channels = (size_t)decoder->info.channels;
    for (double *frame = to; decoder->order && frame < to + got * channels; frame += channels) {
        double theirs[MOST_ORDERED];
        memcpy(theirs, frame, channels * sizeof *frame);
        for (size_t i = 0; i < channels; i++)
            frame[i] = theirs[decoder->order[i]];
    }
    return got;
}

bool sl_decoder_seek(sl_decoder *decoder, int64_t frame, sl_error *err)
{
    int64_t reached = decoder->mpeg ? mpg123_seek(decoder->mpeg, frame, SEEK_SET)
                                    : sf_seek(decoder->file, frame, SEEK_SET);
    return reached == frame ||
           sl_fail(err, "cannot go back to its start to loop: %s",
                   decoder->mpeg ? mpg123_strerror(decoder->mpeg) : sf_strerror(decoder->file));
}
