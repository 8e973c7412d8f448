#include "engine/venue/schedule_yaml.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "formats/options/request.h"

enum { EVERY_DAY = 0x7F, LARGEST_OFFSET = 12 * SL_HOUR_SECONDS };

/* As 1h30m, 15 min or 90s. A bare number or 0:15 could be either of two units. */
static bool parse_span(const char *text, int64_t *seconds, sl_error *err)
{
    static const struct {
        const char *name;
        int64_t seconds;
    } units[] = {{"min", 60}, {"m", 60}, {"h", SL_HOUR_SECONDS}, {"s", 1}};
    const char *at = text;
    for (*seconds = 0; isdigit((unsigned char)*at) && *seconds <= SL_DAY_SECONDS;) {
        char *end = NULL;
        int64_t count = sl_min(strtol(at, &end, 10), SL_DAY_SECONDS + 1);
        size_t unit = 0;
        end += strspn(end, " ");
        while (unit < SL_COUNT(units) &&
               strncasecmp(end, units[unit].name, strlen(units[unit].name)) != 0)
            unit++;
        if (unit == SL_COUNT(units))
            break;
        *seconds += count * units[unit].seconds;
        at = end + strlen(units[unit].name);
        at += strspn(at, " ");
    }
    return (!*at && *seconds > 0 && *seconds <= SL_DAY_SECONDS) ||
           sl_fail(err,
                   "'%s' is not a time with its unit, such as 15m, 1h30m or 90s, of up to a day",
                   text);
}

static bool parse_clock(const char *text, int64_t *seconds)
{
    int64_t parts[3] = {0};
    size_t count = 0;
    for (const char *at = text; count < SL_COUNT(parts); at++) {
        size_t digits = strspn(at, "0123456789");
        if (digits != 2 && (count > 0 || digits != 1))
            return false;
        parts[count++] = strtol(at, NULL, 10);
        at += digits;
        if (*at != ':') {
            *seconds = (parts[0] * 60 + parts[1]) * 60 + parts[2];
            return !*at && count > 1 && parts[1] < 60 && parts[2] < 60 &&
                   *seconds <= SL_DAY_SECONDS;
        }
    }
    return false;
}

static bool parse_day_time(char *text, void *context, sl_error *err)
{
    sl_day_time *time = context;
    bool rises = strncasecmp(text, "sunrise", 7) == 0;
    *time = (sl_day_time){0};
    if (!rises && strncasecmp(text, "sunset", 6) != 0)
        return parse_clock(text, &time->seconds) ||
               sl_fail(err, "'%s' is not a time such as 18:30, 18:30:15, sunrise or sunset+20m",
                       text);
    const char *rest = sl_trim(text + (rises ? 7 : 6));
    time->mark = rises ? SL_SUNRISE : SL_SUNSET;
    if (!*rest)
        return true;
    if (*rest != '+' && *rest != '-')
        return sl_fail(err, "'%s' is not a time such as sunset+20m or sunrise-1h", text);
    if (!parse_span(rest + 1 + strspn(rest + 1, " "), &time->seconds, err))
        return false;
    time->seconds *= *rest == '-' ? -1 : 1;
    return llabs(time->seconds) <= LARGEST_OFFSET || sl_fail(err, "the offset is over 12 hours");
}

static bool add_time(char *text, void *context, sl_error *err)
{
    sl_schedule_entry *entry = context;
    sl_day_time *times = sl_grow(entry->times, entry->time_count, sizeof *times, err);
    if (times)
        entry->times = times;
    return times && parse_day_time(text, &times[entry->time_count++], err);
}

static bool parse_weekday(const char *text, int *day, sl_error *err)
{
    static const char *const names[] = {"monday", "tuesday",  "wednesday", "thursday",
                                        "friday", "saturday", "sunday"};
    for (*day = 0; *day < 7; ++*day)
        if (strlen(text) >= 3 && strncasecmp(text, names[*day], strlen(text)) == 0)
            return true;
    return sl_fail(err, "'%s' is not a day such as mon, or a range such as fri-sun", text);
}

/* Cuts "a..b" in two, and returns the second part; without the mark, both are the whole. */
static char *cut_at(char *text, const char *mark)
{
    char *found = strstr(text, mark);
    if (found)
        *found = '\0';
    return sl_trim(found ? found + strlen(mark) : text);
}

static bool add_weekdays(char *text, void *context, sl_error *err)
{
    unsigned *weekdays = context;
    int first = 0;
    int last = 6;
    const char *second = cut_at(text, strstr(text, "..") ? ".." : "-");
    if (strcasecmp(text, "daily") != 0 &&
        !(parse_weekday(sl_trim(text), &first, err) && parse_weekday(second, &last, err)))
        return false;
    for (int day = first; day <= (last < first ? last + 7 : last); day++)
        *weekdays |= 1U << day % 7;
    return true;
}

static bool add_dates(char *text, void *context, sl_error *err)
{
    sl_dates *dates = context;
    sl_date_span span;
    const char *second = cut_at(text, "..");
    if (!sl_parse_date(sl_trim(text), &span.first, err) || !sl_parse_date(second, &span.last, err))
        return false;
    if (!span.first.year != !span.last.year)
        return sl_fail(err, "give the year at both ends of a range, or at neither");
    if (span.first.year && sl_day_of(span.last) < sl_day_of(span.first))
        return sl_fail(err, "%s is before %s", second, text);
    sl_date_span *spans = sl_grow(dates->spans, dates->count, sizeof *spans, err);
    if (!spans)
        return false;
    dates->spans = spans;
    spans[dates->count++] = span;
    return true;
}

static bool check_entry(const sl_schedule_entry *entry, bool has_until, bool has_place,
                        sl_error *err)
{
    bool needs_sun = has_until && entry->until.mark != SL_MIDNIGHT;
    for (size_t i = 0; i < entry->time_count; i++)
        needs_sun |= entry->times[i].mark != SL_MIDNIGHT;
    if (!entry->name[0] || !entry->time_count)
        return sl_fail(err, "an entry needs 'play' and 'at', or 'do' and 'at'");
    if (entry->loop && entry->every)
        return sl_fail(err, "an entry has 'loop' or 'every', and not both");
    if (has_until != (entry->loop || entry->every))
        return sl_fail(err, has_until ? "'until' goes with 'every' or 'loop'"
                                      : "'every' and 'loop' need 'until'");
    return !needs_sun || has_place ||
           sl_fail(err, "sunrise and sunset need the venue's 'location: [LATITUDE, LONGITUDE]'");
}

/* The keys `zone` and `fade` become part of its line. */
static bool check_command(sl_schedule_entry *entry, const char *fade, bool may_arm, sl_error *err)
{
    sl_request request;
    char line[SL_LONGEST_LINE];
    if (entry->loop)
        return sl_fail(err, "'loop' goes with 'play'");
    if (!sl_request_from_line(&request, entry->name, err))
        return sl_fail_at(err, "do");
    if (request.verb == SL_VERB_STATUS)
        return sl_fail(err, "do: nobody would hear the answer to 'status'");
    if ((entry->zone[0] && request.zone[0]) || (*fade && request.fade_text[0]))
        return sl_fail(err, "the zone or the fade is given twice");
    if (entry->zone[0] && sl_request_is(&request, SL_VERB_VENUE_WIDE))
        return sl_fail(err, "the command is for the whole venue, and takes no zone");
    if (*fade && !sl_request_set_fade(&request, fade, err))
        return false;
    sl_format(line, sizeof line, "%s%s%s%s%s%s", entry->zone[0] ? "zone " : "", entry->zone,
              entry->zone[0] ? " " : "", entry->name, *fade ? " fade " : "", fade);
    if (strlen(line) >= sizeof entry->name)
        return sl_fail(err, "do: it is too long");
    sl_format(entry->name, sizeof entry->name, "%s", line);
    if (request.zone[0])
        memcpy(entry->zone, request.zone, sizeof entry->zone);
    return may_arm == (request.verb == SL_VERB_ARM) ||
           sl_fail(err, may_arm ? "'may_arm' goes with 'do: arm'"
                                : "lasers would be armed with nobody there; if that is meant, add "
                                  "'may_arm: true'");
}

static bool read_fade(sl_schedule_entry *entry, const char *text, sl_error *err)
{
    sl_request request = {.verb = SL_VERB_PLAY};
    bool ok = !*text || sl_request_set_fade(&request, text, err);
    entry->fade = request.fade;
    return ok;
}

static bool read_entry(sl_schedule *schedule, sl_yaml *yaml, const yaml_node_t *node,
                       bool has_place, sl_error *err)
{
    enum { PLAY, DO, AT, DAYS, DATES, EXCEPT, EVERY, UNTIL, LOOP, MAY_ARM, ZONE, FADE, KEYS };
    static const char *const keys[KEYS] = {"play",  "do",    "at",   "days",    "dates", "except",
                                           "every", "until", "loop", "may_arm", "zone",  "fade"};
    yaml_node_t *values[KEYS];
    if (!sl_yaml_fields(yaml, node, keys, KEYS, values, err) || !sl_yaml_no_blanks(yaml, node, err))
        return false;
    if (values[PLAY] && (values[DO] || values[MAY_ARM]))
        return sl_fail(err, "line %d: 'play' goes with neither 'do' nor 'may_arm'",
                       sl_yaml_line(node));
    size_t subject = values[DO] ? DO : PLAY;
    sl_schedule_entry *entry = values[DO] ? &schedule->commands[schedule->command_count++]
                                          : &schedule->entries[schedule->count++];
    bool may_arm = false;
    char every[64] = "";
    char until[64] = "";
    char fade[32] = "";
    entry->line = sl_yaml_line(node);
    bool ok = sl_yaml_copy(values[subject], keys[subject], entry->name, sizeof entry->name, err) &&
              sl_yaml_copy(values[ZONE], keys[ZONE], entry->zone, sizeof entry->zone, err) &&
              sl_yaml_copy(values[FADE], keys[FADE], fade, sizeof fade, err) &&
              sl_yaml_bool(values[MAY_ARM], keys[MAY_ARM], &may_arm, err) &&
              sl_yaml_words(yaml, values[AT], keys[AT], add_time, entry, err) &&
              sl_yaml_words(yaml, values[DAYS], keys[DAYS], add_weekdays, &entry->weekdays, err) &&
              sl_yaml_words(yaml, values[DATES], keys[DATES], add_dates, &entry->dates, err) &&
              sl_yaml_words(yaml, values[EXCEPT], keys[EXCEPT], add_dates, &entry->except, err) &&
              sl_yaml_bool(values[LOOP], keys[LOOP], &entry->loop, err) &&
              sl_yaml_copy(values[EVERY], keys[EVERY], every, sizeof every, err) &&
              sl_yaml_copy(values[UNTIL], keys[UNTIL], until, sizeof until, err) &&
              (!values[EVERY] || parse_span(every, &entry->every, err) ||
               sl_yaml_key_failed(values[EVERY], keys[EVERY], err)) &&
              (!values[UNTIL] || parse_day_time(until, &entry->until, err) ||
               sl_yaml_key_failed(values[UNTIL], keys[UNTIL], err));
    if (!ok)
        return false;
    if (!values[DAYS])
        entry->weekdays = EVERY_DAY;
    if (values[DATES] && !entry->dates.count) /* an empty list is no day, and not every day */
        entry->weekdays = 0;
    return (check_entry(entry, values[UNTIL], has_place, err) &&
            (values[DO] ? check_command(entry, fade, may_arm, err)
                        : read_fade(entry, fade, err))) ||
           sl_yaml_failed(node, err);
}

typedef struct {
    double degrees[2];
    size_t count;
} coordinates;

static bool add_coordinate(char *text, void *context, sl_error *err)
{
    coordinates *found = context;
    double limit = found->count ? 180 : 90;
    return ++found->count > SL_COUNT(found->degrees) ||
           sl_parse_real(text, -limit, limit, &found->degrees[found->count - 1], err);
}

bool sl_schedule_read(sl_schedule *schedule, sl_yaml *yaml, yaml_node_t *entries,
                      yaml_node_t *closed, yaml_node_t *location, sl_error *err)
{
    coordinates place = {0};
    size_t count = 0;
    if (!sl_yaml_words(yaml, location, "location", add_coordinate, &place, err) ||
        !sl_yaml_words(yaml, closed, "closed", add_dates, &schedule->closed, err) ||
        !sl_yaml_list(entries, "schedule", &count, err))
        return false;
    if (location && place.count != SL_COUNT(place.degrees))
        return sl_fail(err, "line %d: location: it is degrees north and east, as in [48.27, 7.72]",
                       sl_yaml_line(location));
    schedule->place = (sl_place){place.degrees[0], place.degrees[1]};
    bool ok = (schedule->entries = sl_alloc(count, sizeof(sl_schedule_entry), err)) &&
              (schedule->commands = sl_alloc(count, sizeof(sl_schedule_entry), err));
    for (size_t i = 0; ok && i < count; i++)
        ok = read_entry(schedule, yaml, sl_yaml_item(yaml, entries, i), location, err);
    return ok;
}
