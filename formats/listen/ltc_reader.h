/* Reads linear timecode from one channel of sound, at any level, and under an offset or hum. It
 * reads no clock. One thread at a time. */
#ifndef SL_FORMATS_LISTEN_LTC_READER_H
#define SL_FORMATS_LISTEN_LTC_READER_H

#include "formats/wire/timecode.h"

typedef struct {
    sl_samples start, length;
    sl_timecode label;
    bool drop;
} sl_ltc_frame;

typedef struct sl_ltc_reader sl_ltc_reader;

/* NULL for want of memory. */
sl_ltc_reader *sl_ltc_reader_open(int rate);

/* Takes NULL too. */
void sl_ltc_reader_close(sl_ltc_reader *reader);

/* Takes the 24-bit sample of that number. True if a frame that runs forwards has been read. */
bool sl_ltc_reader_take(sl_ltc_reader *reader, sl_samples at, int32_t sample, sl_ltc_frame *frame);

#endif
