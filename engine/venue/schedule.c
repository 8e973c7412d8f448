#include "engine/venue/schedule.h"

#include <stdlib.h>

/* An entry begins within a day of its own, and runs for up to two more. */
enum { DAYS_EARLY = 1, DAYS_LATE = 3 };

/* The starts that one time of one entry gives on one day. */
typedef struct {
    const sl_booking *booking;
    int64_t first, last, step, until;
} series;

typedef struct {
    sl_slot given, best;
} search;

static int rank_of(sl_date date, bool with_year)
{
    return ((with_year ? date.year : 0) * 100 + date.month) * 100 + date.day;
}

static bool has_date(const sl_dates *dates, sl_date date)
{
    for (size_t i = 0; i < dates->count; i++) {
        const sl_date_span *span = &dates->spans[i];
        int first = rank_of(span->first, true);
        int last = rank_of(span->last, true);
        int rank = rank_of(date, span->first.year != 0);
        if (first <= last ? rank >= first && rank <= last : rank >= first || rank <= last)
            return true;
    }
    return false;
}

static bool time_on(const sl_schedule *schedule, sl_day day, sl_day_time time, sl_nanos *found)
{
    if (time.mark == SL_MIDNIGHT) {
        *found = sl_local_time(day, time.seconds);
        return true;
    }
    bool happens = sl_sun_time(day, schedule->place, time.mark == SL_SUNSET, found);
    found->ns += time.seconds * SL_SECOND;
    return happens;
}

static bool is_morning(sl_day_time time)
{
    return time.mark == SL_MIDNIGHT ? time.seconds < SL_DAY_SECONDS / 2 : time.mark == SL_SUNRISE;
}

/* By how it is written, so that "sunset until 21:00" is empty in June, and not a day long. */
static bool ends_next_day(sl_day_time from, sl_day_time until)
{
    return from.mark == until.mark ? until.seconds <= from.seconds
                                   : !is_morning(from) && is_morning(until);
}

static bool series_on(const sl_schedule *schedule, const sl_booking *booking, sl_day day,
                      sl_day_time from, series *found)
{
    sl_nanos first = {0};
    if (!time_on(schedule, day, from, &first))
        return false;
    sl_nanos until = first;
    if ((booking->loop || booking->every) &&
        !time_on(schedule, day + ends_next_day(from, booking->until), booking->until, &until))
        return false;
    int64_t step = booking->every ? booking->every * SL_SECOND : SL_NEVER;
    *found =
        (series){booking, first.ns, first.ns + (until.ns - first.ns) / step * step, step, until.ns};
    return until.ns >= first.ns + booking->loop;
}

static void search_day(const sl_schedule *schedule, sl_day day, search *self,
                       void (*consider)(search *, const series *))
{
    sl_date date = sl_date_of(day);
    for (size_t i = 0; i < schedule->count && !has_date(&schedule->closed, date); i++) {
        const sl_booking *booking = &schedule->bookings[i];
        if (!(booking->weekdays >> sl_weekday(day) & 1) || has_date(&booking->except, date) ||
            (booking->dates.count && !has_date(&booking->dates, date)))
            continue;
        series found;
        for (size_t t = 0; t < booking->time_count; t++)
            if (series_on(schedule, booking, day, booking->times[t], &found))
                consider(self, &found);
    }
}

static void keep_later(search *self, const series *found, int64_t start)
{
    if (!self->best.booking || start > self->best.start.ns ||
        (start == self->best.start.ns && found->booking > self->best.booking))
        self->best = (sl_slot){found->booking, {start}, {found->until}};
}

static void consider_show(search *self, const series *found)
{
    int64_t time = sl_min(self->given.start.ns, found->last);
    if (!found->booking->loop && time >= found->first)
        keep_later(self, found, time - (time - found->first) % found->step);
}

static void consider_loop(search *self, const series *found)
{
    int64_t time = self->given.start.ns;
    if (found->booking->loop && time >= found->first && time < found->until)
        keep_later(self, found, found->first);
}

static sl_slot search_back(const sl_schedule *schedule, sl_nanos time, int64_t days,
                           void (*consider)(search *, const series *))
{
    search self = {.given.start = time};
    sl_day today = sl_local_day(time);
    for (sl_day day = today - days; day <= today + DAYS_EARLY; day++)
        search_day(schedule, day, &self, consider);
    return self.best;
}

sl_slot sl_schedule_last_show(const sl_schedule *schedule, sl_nanos time)
{
    sl_slot slot = search_back(schedule, time, DAYS_LATE, consider_show);
    return slot.booking ? slot
                        : search_back(schedule, time, DAYS_LATE + SL_LONGEST_SHOW / SL_DAY_SECONDS,
                                      consider_show);
}

sl_slot sl_schedule_loop(const sl_schedule *schedule, sl_nanos time)
{
    return search_back(schedule, time, DAYS_LATE, consider_loop);
}

static void consider_next(search *self, const series *found)
{
    const sl_slot *best = &self->best;
    bool loop = found->booking->loop;
    bool may_tie = self->given.booking && self->given.booking->loop && !loop;
    int64_t earliest = sl_max(self->given.start.ns + !may_tie, found->first);
    int64_t start = earliest + sl_mod(found->first - earliest, found->step);
    if (start > found->last)
        return;
    if (!best->booking || start < best->start.ns ||
        (start == best->start.ns &&
         (loop == best->booking->loop ? found->booking > best->booking : loop)))
        self->best = (sl_slot){found->booking, {start}, {found->until}};
}

sl_slot sl_schedule_next(const sl_schedule *schedule, sl_slot after, int days)
{
    search self = {.given = after};
    sl_day today = sl_local_day(after.start);
    sl_day last = today + days;
    for (sl_day day = today - DAYS_LATE; day <= last + DAYS_EARLY; day++) {
        search_day(schedule, day, &self, consider_next);
        if (self.best.booking)
            last = sl_min(last, sl_local_day(self.best.start));
    }
    return self.best;
}

void sl_schedule_free(sl_schedule *schedule)
{
    for (size_t i = 0; i < schedule->count; i++) {
        free(schedule->bookings[i].dates.spans);
        free(schedule->bookings[i].except.spans);
        free(schedule->bookings[i].times);
    }
    free(schedule->bookings);
    free(schedule->closed.spans);
    *schedule = (sl_schedule){0};
}
