/* SMPTE timecode: its rates, its labels, and its linear (LTC) form. Real-time safe, but for
 * parsing. */
#ifndef SL_FORMATS_WIRE_TIMECODE_H
#define SL_FORMATS_WIRE_TIMECODE_H

#include "timeline/timetext.h"

typedef struct {
    sl_ratio rate;
    int count; /* of frames in a labelled second */
    bool drop;
} sl_timecode_rate;

/* The first is for "decide for me". */
#define SL_TIMECODE_RATES "auto|23.976|24|25|29.97|29.97nd|30"

enum { SL_TIMECODE_CHOICES = 7 };

/* By its place in that list, from 1. */
sl_timecode_rate sl_timecode_rate_at(int choice);

/* The one that suits an edit rate, and its place. */
int sl_timecode_choice_for(sl_ratio edit_rate);
sl_timecode_rate sl_timecode_rate_for(sl_ratio edit_rate);

typedef struct {
    int hours, minutes, seconds, frames;
} sl_timecode;

/* Labels wrap at 24 hours. */
sl_timecode sl_timecode_of(int64_t frame, sl_timecode_rate rate);
int64_t sl_timecode_frame(sl_timecode label, sl_timecode_rate rate);

/* Reads a time as the nearest frame. A label is one of this rate, however it is punctuated. */
bool sl_timecode_parse(const char *text, sl_timecode_rate rate, int64_t *frame, sl_error *err);

enum { SL_LTC_HALF_BITS = 160 };

/* Whether the signal is high in each half of each bit. Every frame starts high and ends low. */
void sl_ltc_encode(sl_timecode label, sl_timecode_rate rate, bool levels[SL_LTC_HALF_BITS]);

#endif
