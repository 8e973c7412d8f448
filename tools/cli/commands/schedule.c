#include "service/config.h"
#include "system/thread.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

enum { USUAL_DAYS = 7 };

static bool read_day(const arguments *args, size_t index, sl_day *day, sl_error *err)
{
    sl_date date;
    if (index >= args->file_count)
        return true;
    if (!sl_parse_date(args->files[index], &date, err) ||
        !(date.year || sl_fail(err, "'%s' needs its year", args->files[index]))) {
        err->kind = SL_ERROR_USAGE;
        return false;
    }
    *day = sl_day_of(date);
    return true;
}

static void print_line(sl_occurrence occurrence, bool is_command, bool has_zones)
{
    static const char *const weekdays[] = {"Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"};
    printf("%s %s  %s%s", weekdays[sl_weekday(sl_local_day(occurrence.start))],
           sl_local_text(occurrence.start).text, is_command ? "do: " : "", occurrence.entry->name);
    if (has_zones && !is_command)
        printf("  in %s", occurrence.entry->zone);
    if (occurrence.entry->loop)
        printf("  in a loop until %s", sl_local_text(occurrence.until).text);
    printf("\n");
}

static sl_occurrence next_command(const sl_schedule *schedule, sl_occurrence after, sl_day last)
{
    sl_occurrence next =
        sl_schedule_next_command(schedule, after, (int)(last - sl_local_day(after.start)) + 1);
    return next.entry && sl_local_day(next.start) <= last ? next : (sl_occurrence){0};
}

static bool list(const arguments *args, const sl_rules *rules, sl_error *err)
{
    sl_day first = sl_local_day(sl_wall_now());
    if (!read_day(args, 1, &first, err))
        return false;
    sl_day last = args->file_count > 1 ? first : first + USUAL_DAYS - 1;
    if (!read_day(args, 2, &last, err))
        return false;
    if (last < first)
        return sl_misuse(err, "the last day is before the first");
    sl_occurrence before = {.start = {sl_local_time(first, 0).ns - 1}};
    sl_start_walk starts = sl_start_walk_from(rules, before.start, last);
    sl_occurrence show = sl_start_walk_next(&starts);
    sl_occurrence order = next_command(&rules->schedule, before, last);
    size_t count = 0;
    for (; (show.entry || order.entry) && !console_stopping(); count++) {
        bool is_command = !show.entry || (order.entry && order.start.ns < show.start.ns);
        sl_occurrence *next = is_command ? &order : &show;
        print_line(*next, is_command, rules->has_zones);
        *next =
            is_command ? next_command(&rules->schedule, order, last) : sl_start_walk_next(&starts);
    }
    if (count == 0)
        sl_note(console_log(), "nothing starts on those days");
    return true;
}

static bool run(const arguments *args, sl_error *err)
{
    sl_venue venue = {0};
    sl_service_settings settings = {args->values[FLAG_SHOWS], args->files[0],
                                    .token_file = args->values[FLAG_TOKEN_FILE],
                                    .log = console_log()};
    bool ok = setup_enter_venue(&venue, args->files[0], err) && sl_service_check(&settings, err) &&
              list(args, venue.rules, err);
    sl_venue_free(&venue);
    return ok;
}

const command schedule_command = {
    .name = "schedule",
    .usage = "VENUE [FIRST-DAY [LAST-DAY]] [--shows DIR]",
    .summary = "checks a venue file, and lists what its schedule starts",
    .details = "A day is written 2026-12-24. Without one, it lists a week from today. With\n"
               "--shows it also checks the shows and tracks that the file names.",
    .flags = TAKES(FLAG_SHOWS, FLAG_TOKEN_FILE),
    .fewest_files = 1,
    .most_files = 3,
    .run = run,
};
