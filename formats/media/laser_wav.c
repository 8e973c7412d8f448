/* Laser WAV: X, Y, red, green and blue as sound, one point for each sample. LaserBoy marks its
 * files and states their polarity; for any other file a setting has to. */
#include <ctype.h>

#include <strings.h>

#include "base/text.h"
#include "formats/media/sound.h"
#include "formats/wire/idn_tags.h"

enum { X, Y, RED, GREEN, BLUE, SIGNALS };
enum {
    HEAD_SIZE = 1024,
    MARK_SIZE = 16,
    WAVES_A_SECOND = 100,
    MOST_CHANNELS = 16,
    LONGEST_SHIFT = 1000
};
enum { MODE_POSITIVE = 0x01, MODE_SHIFTS = 0x10, MODE_SETTINGS = 0x20, MODE_SIGNALS = 0x40 };

typedef struct {
    SNDFILE *file;
    SF_INFO info;
    int channels[SIGNALS], signs[SIGNALS];
    int delays[SIGNALS]; /* of each behind the earliest, in points */
    int longest_delay;
    int64_t read, points; /* in this pass, and through all */
    int samples[(SL_FASTEST_SCAN / WAVES_A_SECOND + 2 * LONGEST_SHIFT) * MOST_CHANNELS];
} laser_wav;

bool sl_parse_laser_use(const char *text, sl_laser_use *use, sl_error *err)
{
    static const char *const names[] = {"positive", "negative", "sound"};
    for (size_t i = 0; i < SL_COUNT(names); i++) {
        *use = (sl_laser_use)(i + 1);
        if (strcasecmp(text, names[i]) == 0)
            return true;
    }
    return sl_fail(err, "'%s' is not positive, negative or sound", text);
}

/* Where "LaserBoy" and a date stand, or NULL. */
static const uint8_t *find_mark(sl_cursor head)
{
    const uint8_t *mark =
        head.left > MARK_SIZE ? memmem(head.at, head.left - 8, "LaserBoy", 8) : NULL;
    for (size_t i = 8; mark && i < MARK_SIZE; i++)
        if (!isdigit(mark[i]))
            return NULL;
    return sl_starts_with(head, "RIFF", 4) ? mark : NULL;
}

static bool recognises(sl_cursor head)
{
    return find_mark(head) != NULL;
}

/* The chunk may say which signal each channel holds, and that one is inverted against the file's
 * polarity. A list without all five is not believed. */
static void read_signals(laser_wav *wav, sl_cursor in)
{
    static const int codes[SIGNALS] = {0x10, 0x11, 0x31, 0x35, 0x37};
    int channels[SIGNALS] = {0};
    int signs[SIGNALS] = {0};
    for (int channel = 0; channel < wav->info.channels; channel++) {
        int code = (int16_t)sl_get_le(&in, 2);
        sl_take(&in, 2);
        for (int signal = 0; signal < SIGNALS; signal++) {
            if (code == codes[signal] || code == -codes[signal]) {
                channels[signal] = channel;
                signs[signal] = code < 0 ? -1 : 1;
            }
        }
    }
    for (int signal = 0; signal < SIGNALS; signal++)
        if (!signs[signal])
            return;
    for (int signal = 0; signal < SIGNALS; signal++) {
        wav->channels[signal] = channels[signal];
        wav->signs[signal] *= signs[signal];
    }
}

/* LaserBoy delays the colours for slow mirrors, and writes that as a negative shift. It is undone
 * here: the delay belongs to the projector, and the guards judge each colour at its own point. */
static bool read_shifts(laser_wav *wav, sl_cursor shifts, sl_error *err)
{
    int earliest = -LONGEST_SHIFT;
    for (int signal = 0; signal < SIGNALS; signal++) {
        sl_cursor at = shifts;
        sl_take(&at, 4 * (size_t)wav->channels[signal]);
        int32_t shift = (int32_t)sl_get_le(&at, 4);
        if (shift < -LONGEST_SHIFT || shift > LONGEST_SHIFT)
            return sl_fail(err, "its header shifts channel %d by %d samples; up to %d are taken",
                           wav->channels[signal] + 1, (int)shift, LONGEST_SHIFT);
        wav->delays[signal] = -shift;
        earliest = (int)sl_max(earliest, shift);
    }
    for (int signal = 0; signal < SIGNALS; signal++) {
        wav->delays[signal] += earliest;
        wav->longest_delay = (int)sl_max(wav->longest_delay, wav->delays[signal]);
    }
    return true;
}

static bool read_layout(sl_source *source, sl_error *err)
{
    laser_wav *wav = source->state;
    uint8_t bytes[HEAD_SIZE];
    sl_cursor head = sl_cursor_over(bytes, sl_min_size(source->file.size, sizeof bytes));
    if (!sl_infile_read(&source->file, 0, bytes, head.left, "its start", err))
        return false;
    const uint8_t *mark = find_mark(head);
    bool has_chunk = mark && mark - bytes >= 8 && memcmp(mark - 8, "LBoy", 4) == 0;
    sl_take(&head, has_chunk ? (size_t)(mark - bytes) + MARK_SIZE : head.left);
    uint64_t mode = sl_get_le(&head, 4);
    sl_laser_use use = source->settings.laser;
    bool inverted = use ? use == SL_LASER_NEGATIVE : !(mode & MODE_POSITIVE);
    for (int signal = 0; signal < SIGNALS; signal++) {
        wav->channels[signal] = signal;
        wav->signs[signal] = inverted ? -1 : 1;
    }
    sl_cursor shifts = sl_take(&head, mode & MODE_SHIFTS ? 4 * (size_t)wav->info.channels : 0);
    sl_take(&head, mode & MODE_SETTINGS ? 32 : 0);
    if (mode & MODE_SIGNALS)
        read_signals(wav, head);
    if (!read_shifts(wav, shifts, err))
        return false;
    sl_format(source->mapping, sizeof source->mapping, "laser WAV, %s polarity",
              inverted ? "negative" : "positive");
    if (wav->longest_delay)
        sl_append(source->mapping, sizeof source->mapping, ", a shift of %d point%s undone",
                  wav->longest_delay, sl_plural(wav->longest_delay));
    return true;
}

static bool open_laser_wav(sl_source *source, sl_error *err)
{
    laser_wav *wav = source->state;
    const SF_INFO *info = &wav->info;
    wav->file = sl_sound_open(source, &wav->info);
    if (!wav->file)
        return sl_fail(err, "the laser WAV's header is cut off or damaged: %s", sf_strerror(NULL));
    if (info->channels < SIGNALS || info->channels > MOST_CHANNELS)
        return sl_fail(
            err, "it has %d channel%s; a laser WAV has 5 to %d: X, Y, red, green, blue and others",
            info->channels, sl_plural(info->channels), MOST_CHANNELS);
    if (info->samplerate < 8000 || info->samplerate > SL_FASTEST_SCAN)
        return sl_fail(err, "its rate is %d Hz; a laser WAV has 8000 to %d", info->samplerate,
                       SL_FASTEST_SCAN);
    if (info->frames == 0)
        return sl_fail(err, "the file holds no points");
    sf_command(wav->file, SFC_SET_CLIPPING, NULL, SF_TRUE);
    source->kind = SL_KIND_LASER;
    source->uses = SL_USES_LASER_WAV;
    source->length.n =
        sl_scale_round(sl_min(info->frames, INT64_MAX / 1000), source->base.rate, info->samplerate);
    return sl_sound_is_complete(source, err) && read_layout(source, err);
}

/* Beyond the `held` samples, the mirrors stay and the colours are dark. */
static sl_beam beam_of(const laser_wav *wav, int64_t index, int64_t held)
{
    int64_t values[SIGNALS] = {0};
    for (int signal = 0; signal < SIGNALS; signal++) {
        int64_t at = index + wav->delays[signal];
        int64_t sample =
            wav->samples[sl_min(at, held - 1) * wav->info.channels + wav->channels[signal]];
        if (at < held || signal < RED)
            values[signal] = sl_clamp(sample * wav->signs[signal] / 65536,
                                      signal < RED ? INT16_MIN : 0, INT16_MAX);
    }
    /* A colour is its 8-bit level times 128; the bits below hold marks, not light. */
    return (sl_beam){(int16_t)values[X], (int16_t)values[Y], (uint16_t)(values[RED] / 128 * 257),
                     (uint16_t)(values[GREEN] / 128 * 257), (uint16_t)(values[BLUE] / 128 * 257)};
}

static bool next_wave(sl_source *source, sl_event *event, sl_error *err)
{
    laser_wav *wav = source->state;
    int rate = wav->info.samplerate;
    sf_count_t held = 0;
    if (!wav->longest_delay || sf_seek(wav->file, wav->read, SEEK_SET) == wav->read)
        held = sf_readf_int(wav->file, wav->samples, rate / WAVES_A_SECOND + wav->longest_delay);
    sf_count_t count = sl_min(held, rate / WAVES_A_SECOND);
    event->position.n = sl_scale_round(wav->points, source->base.rate, rate);
    wav->read += count;
    wav->points += count;
    event->length =
        (uint32_t)(sl_scale_round(wav->points, source->base.rate, rate) - event->position.n);
    if (event->length == 0)
        return wav->read == wav->info.frames ||
               sl_fail(err, "at %s: the file is cut off or damaged; copy it again",
                       sl_time_text(SL_SAMPLES(wav->read), rate).text);
    sl_laser_write(&source->payload, &(sl_laser_entry){.type = SL_LASER_WAVE,
                                                       .points = (uint32_t)rate,
                                                       .micros = 1000000,
                                                       .config = sl_idn_tags_xyrgb()});
    for (sf_count_t i = 0; i < count; i++)
        sl_idn_write_xyrgb(&source->payload, beam_of(wav, i, held));
    return true;
}

static bool rewind_laser_wav(sl_source *source, sl_error *err)
{
    laser_wav *wav = source->state;
    wav->read = 0;
    return sf_seek(wav->file, 0, SEEK_SET) == 0 ||
           sl_fail(err, "cannot go back to its start to loop: %s", sf_strerror(wav->file));
}

static void close_laser_wav(sl_source *source)
{
    laser_wav *wav = source->state;
    if (wav->file)
        sf_close(wav->file);
}

const sl_importer sl_laser_wav_importer = {sizeof(laser_wav), recognises,       open_laser_wav,
                                           next_wave,         rewind_laser_wav, close_laser_wav};
