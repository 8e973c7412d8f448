#include "formats/listen/ltc_reader.h"

#include <ltc.h>
#include <math.h>
#include <stdlib.h>

/* The mean is taken over about five bits: enough for the code to cancel out, and little enough to
 * follow hum. */
enum { HALF_WINDOWS_A_SECOND = 800, LONGEST_WINDOW = 2 * 192000 / HALF_WINDOWS_A_SECOND + 1 };
enum { QUEUE = 4, LOUDNESS = 24000 /* of 16 bits */, FAINTEST = 256 /* of 24: -90 dBFS */ };
enum { RELEASES_A_SECOND = 50 };

struct sl_ltc_reader {
    LTCDecoder *decoder;
    int rate;
    int32_t window[LONGEST_WINDOW];
    size_t size, next;
    int64_t sum;
    double envelope;
};

sl_ltc_reader *sl_ltc_reader_open(int rate)
{
    sl_ltc_reader *reader = calloc(1, sizeof *reader);
    if (!reader || !(reader->decoder = ltc_decoder_create(rate / 25, QUEUE))) {
        free(reader);
        return NULL;
    }
    reader->rate = rate;
    reader->size = sl_min_size(2 * (size_t)(rate / HALF_WINDOWS_A_SECOND) + 1, LONGEST_WINDOW);
    return reader;
}

void sl_ltc_reader_close(sl_ltc_reader *reader)
{
    if (reader)
        ltc_decoder_free(reader->decoder);
    free(reader);
}

/* libltc keeps 8 bits of each sample, and takes the middle of their range for zero. This gives the
 * sample in the middle of the window, less the window's mean, at one loudness. Unlike a high-pass
 * filter, that moves no edge. */
static short condition(sl_ltc_reader *reader, int32_t sample)
{
    reader->sum += sample - reader->window[reader->next];
    reader->window[reader->next] = sample;
    reader->next = (reader->next + 1) % reader->size;
    int32_t middle = reader->window[(reader->next + reader->size / 2) % reader->size];
    double value = middle - (double)reader->sum / (double)reader->size;
    double released = reader->envelope * (1 - (double)RELEASES_A_SECOND / reader->rate);
    reader->envelope = fmax(fmax(fabs(value), released), (double)FAINTEST);
    return (short)(value * (double)LOUDNESS / reader->envelope);
}

bool sl_ltc_reader_take(sl_ltc_reader *reader, sl_samples at, int32_t sample, sl_ltc_frame *frame)
{
    short conditioned = condition(reader, sample);
    LTCFrameExt read;
    SMPTETimecode time;
    ltc_decoder_write_s16(reader->decoder, &conditioned, 1, at.n - (int64_t)reader->size / 2);
    if (!ltc_decoder_read(reader->decoder, &read))
        return false;
    ltc_frame_to_time(&time, &read.ltc, 0);
    *frame = (sl_ltc_frame){{read.off_start},
                            {read.off_end + 1 - read.off_start},
                            {time.hours, time.mins, time.secs, time.frame},
                            read.ltc.dfbit};
    /* The two ends of a gap can join into a frame that was never sent. */
    return !read.reverse && frame->length.n > reader->rate / 36 &&
           frame->length.n < reader->rate / 20;
}
