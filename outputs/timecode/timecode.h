/* The timeline as timecode, for the outputs that send it. Timecode runs only while the show plays.
 */
#ifndef SL_OUTPUTS_TIMECODE_TIMECODE_H
#define SL_OUTPUTS_TIMECODE_TIMECODE_H

#include "formats/wire/timecode.h"
#include "outputs/output.h"

typedef struct {
    /* The options. */
    int choice;
    const char *offset_text;

    _Atomic int64_t offsets[SL_TIMECODE_CHOICES]; /* in frames, at each rate that is prepared */

    /* The real-time thread's own. */
    int followed; /* the choice that the next two are for */
    sl_timecode_rate rate;
    int64_t offset; /* in frames */
    int64_t encoded;
    bool levels[SL_LTC_HALF_BITS];
} sl_timecoder;

extern const sl_option sl_timecoder_options[];

/* For prepare(): reads the offset at the rate of that playlist. */
bool sl_timecoder_check(sl_timecoder *coder, const sl_playlist *playlist, sl_error *err);

/* For process(): takes the rate of the playlist that is loaded. */
void sl_timecoder_follow(sl_timecoder *coder, const sl_cycle *cycle);

/* Real-time safe. Writes a cycle's LTC as 24-bit samples, `stride` apart. */
void sl_timecoder_ltc(sl_timecoder *coder, const sl_cycle *cycle, int rate, int32_t *samples,
                      size_t stride);

#endif
