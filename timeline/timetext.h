/* Times and rates as people write them. */
#ifndef SL_TIMELINE_TIMETEXT_H
#define SL_TIMELINE_TIMETEXT_H

#include "base/error.h"
#include "timeline/time.h"

/* What a written time is measured against. */
typedef struct {
    int rate;           /* samples a second */
    sl_ratio edit_rate; /* the frames of a timecode */
} sl_timebase;

/* For where no show gives one. */
#define SL_USUAL_TIMEBASE ((sl_timebase){48000, {24, 1}})

static inline sl_timebase sl_timebase_at(int rate)
{
    return (sl_timebase){rate, SL_USUAL_TIMEBASE.edit_rate};
}

/* Reads seconds (90.5, 40ms, 250us), [h:]mm:ss[.fff], timecode (00:01:30:12, or with ';' before
 * the frames for drop-frame) or samples (4344000smp), to the nearest sample. */
bool sl_parse_time(const char *text, sl_timebase base, sl_samples *time, sl_error *err);

/* The same with an optional sign. */
bool sl_parse_offset(const char *text, sl_timebase base, sl_samples *offset, sl_error *err);

enum { SL_MICROSECONDS = 1000000 }; /* as a rate, for sl_parse_duration() */

/* Reads a time that belongs to no show, to the nearest sample of `rate`. */
bool sl_parse_duration(const char *text, int rate, sl_nanos *duration, sl_error *err);

/* Reads 25, 12.5 or 30000/1001, from 1/1000 to 1000 a second. 23.976, 29.97, 47.952, 59.94 and
 * 119.88 stand for their exact rates over 1001. */
bool sl_parse_ratio(const char *text, sl_ratio *ratio, sl_error *err);

/* Short text returned by value: printf("%s", sl_time_text(...).text). */
typedef struct {
    char text[48];
} sl_label;

sl_label sl_time_text(sl_samples time, int rate);             /* [h:]m:ss.fff */
sl_label sl_timecode_text(sl_samples time, sl_timebase base); /* hh:mm:ss:ff, non-drop */
sl_label sl_ratio_text(sl_ratio ratio);                       /* 24 or 30000/1001 */
sl_label sl_duration_text(sl_nanos duration);                 /* 12 us, 1.5 ms, 2.00 s */

#endif
