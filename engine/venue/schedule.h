/* A weekly schedule, and the slots that follow from it. Nothing here reads a clock. */
#ifndef SL_ENGINE_VENUE_SCHEDULE_H
#define SL_ENGINE_VENUE_SCHEDULE_H

#include "engine/venue/calendar.h"
#include "formats/options/request.h"

typedef enum { SL_MIDNIGHT, SL_SUNRISE, SL_SUNSET } sl_day_mark;

typedef struct {
    sl_day_mark mark;
    int64_t seconds; /* after it; from midnight, as the local clock reads */
} sl_day_time;

typedef struct {
    sl_date first, last; /* with years of 0 it comes every year, and may cross New Year */
} sl_date_span;

typedef struct {
    sl_date_span *spans;
    size_t count;
} sl_dates;

/* One entry. Its days are those on which it begins. */
typedef struct {
    char name[SL_SHOW_NAME_SIZE]; /* of a show or a playlist; or a command, as a line of text */
    char zone[SL_ZONE_NAME_SIZE]; /* empty for the first */
    sl_nanos fade;
    int line;
    unsigned weekdays; /* a bit for each, from Monday */
    sl_dates dates, except;
    sl_day_time *times;
    size_t time_count;
    int64_t every; /* seconds between starts, up to and at `until`; or 0 */
    bool loop;     /* without a gap, until `until` */
    sl_day_time until;
} sl_schedule_entry;

typedef struct {
    sl_schedule_entry *entries;
    size_t count;
    sl_schedule_entry *commands; /* the entries with `do`, which the searches for shows pass over */
    size_t command_count;
    sl_dates closed;
    sl_place place;
} sl_schedule;

typedef struct {
    const sl_schedule_entry *entry; /* NULL if there is no such slot */
    sl_nanos start, until;          /* the latter of a loop */
} sl_occurrence;

/* Where two start together, the later entry counts. */

/* The show, other than a loop, that started last at or before `time`. */
sl_occurrence sl_schedule_last_show(const sl_schedule *schedule, sl_nanos time);

/* Of the loops that run at `time`, the one that started last. */
sl_occurrence sl_schedule_loop(const sl_schedule *schedule, sl_nanos time);

/* The occurrence that follows `after`, looking so many days ahead. Loops come before the shows that
 * start with them. Give an occurrence with no entry for the first that starts later than its time.
 */
sl_occurrence sl_schedule_next(const sl_schedule *schedule, sl_occurrence after, int days);

/* The command that follows `after` in the same way. Of those at one time, each comes, in the order
 * of the file. */
sl_occurrence sl_schedule_next_command(const sl_schedule *schedule, sl_occurrence after, int days);

void sl_schedule_free(sl_schedule *schedule);

#endif
