#include "engine/venue/schedule.h"

#include <stdlib.h>

/* An entry begins within a day of its own, and runs for up to two more. */
enum { DAYS_EARLY = 1, DAYS_LATE = 3 };

/* The starts that one time of one entry gives on one day. */
typedef struct {
    const sl_schedule_entry *entry;
    int64_t first, last, step, until;
} series;

typedef struct {
    sl_occurrence given, best;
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

static bool series_on(const sl_schedule *schedule, const sl_schedule_entry *entry, sl_day day,
                      sl_day_time from, series *found)
{
    sl_nanos first = {0};
    if (!time_on(schedule, day, from, &first))
        return false;
    sl_nanos until = first;
    if ((entry->loop || entry->every) &&
        !time_on(schedule, day + ends_next_day(from, entry->until), entry->until, &until))
        return false;
    int64_t step = entry->every ? entry->every * SL_SECOND : SL_NEVER;
    *found =
        (series){entry, first.ns, first.ns + (until.ns - first.ns) / step * step, step, until.ns};
    return until.ns >= first.ns + entry->loop;
}

static void search_day(const sl_schedule *schedule, sl_day day, search *self,
                       void (*consider)(search *, const series *))
{
    sl_date date = sl_date_of(day);
    for (size_t i = 0; i < schedule->count && !has_date(&schedule->closed, date); i++) {
        const sl_schedule_entry *entry = &schedule->entries[i];
        if (!(entry->weekdays >> sl_weekday(day) & 1) || has_date(&entry->except, date) ||
            (entry->dates.count && !has_date(&entry->dates, date)))
            continue;
        series found;
        for (size_t t = 0; t < entry->time_count; t++)
            if (series_on(schedule, entry, day, entry->times[t], &found))
                consider(self, &found);
    }
}

static void keep_later(search *self, const series *found, int64_t start)
{
    if (!self->best.entry || start > self->best.start.ns ||
        (start == self->best.start.ns && found->entry > self->best.entry))
        self->best = (sl_occurrence){found->entry, {start}, {found->until}};
}

static void consider_show(search *self, const series *found)
{
    int64_t time = sl_min(self->given.start.ns, found->last);
    if (!found->entry->loop && time >= found->first)
        keep_later(self, found, time - (time - found->first) % found->step);
}

static void consider_loop(search *self, const series *found)
{
    int64_t time = self->given.start.ns;
    if (found->entry->loop && time >= found->first && time < found->until)
        keep_later(self, found, found->first);
}

static sl_occurrence search_back(const sl_schedule *schedule, sl_nanos time, int64_t days,
                                 void (*consider)(search *, const series *))
{
    search self = {.given.start = time};
    sl_day today = sl_local_day(time);
    for (sl_day day = today - days; day <= today + DAYS_EARLY; day++)
        search_day(schedule, day, &self, consider);
    return self.best;
}

sl_occurrence sl_schedule_last_show(const sl_schedule *schedule, sl_nanos time)
{
    sl_occurrence occurrence = search_back(schedule, time, DAYS_LATE, consider_show);
    return occurrence.entry
               ? occurrence
               : search_back(schedule, time, DAYS_LATE + SL_LONGEST_SHOW / SL_DAY_SECONDS,
                             consider_show);
}

sl_occurrence sl_schedule_loop(const sl_schedule *schedule, sl_nanos time)
{
    return search_back(schedule, time, DAYS_LATE, consider_loop);
}

static void consider_next(search *self, const series *found)
{
    const sl_occurrence *best = &self->best;
    bool loop = found->entry->loop;
    bool may_tie = self->given.entry && self->given.entry->loop && !loop;
    int64_t earliest = sl_max(self->given.start.ns + !may_tie, found->first);
    int64_t start = earliest + sl_mod(found->first - earliest, found->step);
    if (start > found->last)
        return;
    if (!best->entry || start < best->start.ns ||
        (start == best->start.ns &&
         (loop == best->entry->loop ? found->entry > best->entry : loop)))
        self->best = (sl_occurrence){found->entry, {start}, {found->until}};
}

sl_occurrence sl_schedule_next(const sl_schedule *schedule, sl_occurrence after, int days)
{
    search self = {.given = after};
    sl_day today = sl_local_day(after.start);
    sl_day last = today + days;
    for (sl_day day = today - DAYS_LATE; day <= last + DAYS_EARLY; day++) {
        search_day(schedule, day, &self, consider_next);
        if (self.best.entry)
            last = sl_min(last, sl_local_day(self.best.start));
    }
    return self.best;
}

static sl_occurrence next_of(const sl_schedule *schedule, size_t index, sl_occurrence after,
                             int days)
{
    sl_schedule_entry *entry = &schedule->commands[index];
    sl_schedule alone = {entry, 1, .closed = schedule->closed, .place = schedule->place};
    bool may_tie = after.entry && entry > after.entry;
    return sl_schedule_next(&alone, (sl_occurrence){.start = {after.start.ns - may_tie}}, days);
}

sl_occurrence sl_schedule_next_command(const sl_schedule *schedule, sl_occurrence after, int days)
{
    sl_occurrence best = {0};
    for (size_t i = 0; i < schedule->command_count; i++) {
        sl_occurrence next = next_of(schedule, i, after, days);
        if (next.entry && (!best.entry || next.start.ns < best.start.ns))
            best = next;
    }
    return best;
}

static void free_entries(sl_schedule_entry *entries, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        free(entries[i].dates.spans);
        free(entries[i].except.spans);
        free(entries[i].times);
    }
    free(entries);
}

void sl_schedule_free(sl_schedule *schedule)
{
    free_entries(schedule->entries, schedule->count);
    free_entries(schedule->commands, schedule->command_count);
    free(schedule->closed.spans);
    *schedule = (sl_schedule){0};
}
