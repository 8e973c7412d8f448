/* Dates, local time and the sun. Local time is that of the process, as TZ gives it. Times are Unix
 * times. Nothing here reads a clock. */
#ifndef SL_ENGINE_VENUE_CALENDAR_H
#define SL_ENGINE_VENUE_CALENDAR_H

#include "timeline/timetext.h"

typedef int64_t sl_day; /* since 1970-01-01 */

typedef struct {
    int year, month, day;
} sl_date;

typedef struct {
    double latitude, longitude; /* degrees north and east */
} sl_place;

enum { SL_HOUR_SECONDS = 3600, SL_DAY_SECONDS = 86400 };

sl_day sl_day_of(sl_date date);
sl_date sl_date_of(sl_day day);

/* From 0 for Monday. */
int sl_weekday(sl_day day);

/* Reads 2026-12-24, or 12-24 with a year of 0. */
bool sl_parse_date(const char *text, sl_date *date, sl_error *err);

sl_day sl_local_day(sl_nanos time);

/* When the local clock reads so many seconds after the day's midnight. Of an hour that comes twice
 * it is the first; a time that is skipped moves on by the length of the gap. */
sl_nanos sl_local_time(sl_day day, int64_t seconds);

/* As 2026-12-24T18:30:00+01:00. */
sl_label sl_local_text(sl_nanos time);

/* When the sun's upper edge meets a level horizon, to the second. False on a day when it does not.
 */
bool sl_sun_time(sl_day day, sl_place place, bool sets, sl_nanos *time);

/* Whether the system knows a zone of that name, such as Europe/Berlin. */
bool sl_zone_is_known(const char *name, sl_error *err);

#endif
