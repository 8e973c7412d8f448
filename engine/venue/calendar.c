#include "engine/venue/calendar.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>

#include "base/file.h"
#include "base/text.h"

#define DEGREE (M_PI / 180)
#define J2000 946728000.0
#define HORIZON (-0.833 * DEGREE) /* refraction, and half the sun's width */

enum { NOON = SL_DAY_SECONDS / 2, SECONDS_A_DEGREE = 240, LEAP_YEAR = 2000, LAST_YEAR = 2200 };

sl_day sl_day_of(sl_date date)
{
    struct tm fields = {.tm_year = date.year - 1900, .tm_mon = date.month - 1, .tm_mday = date.day};
    return timegm(&fields) / SL_DAY_SECONDS;
}

sl_date sl_date_of(sl_day day)
{
    struct tm fields = {0};
    gmtime_r(&(time_t){day * SL_DAY_SECONDS}, &fields);
    return (sl_date){fields.tm_year + 1900, fields.tm_mon + 1, fields.tm_mday};
}

int sl_weekday(sl_day day)
{
    return (int)sl_mod(day + 3, 7);
}

static bool has_form(const char *text, const char *form)
{
    for (; *form; text++, form++)
        if (*form == '9' ? *text < '0' || *text > '9' : *text != *form)
            return false;
    return !*text;
}

bool sl_parse_date(const char *text, sl_date *date, sl_error *err)
{
    bool has_year = has_form(text, "9999-99-99");
    if (!has_year && !has_form(text, "99-99"))
        return sl_fail(err, "'%s' is not a date such as 2026-12-24, or 12-24 for every year", text);
    const char *month = text + (has_year ? 5 : 0);
    *date = (sl_date){has_year ? (int)strtol(text, NULL, 10) : LEAP_YEAR,
                      (int)strtol(month, NULL, 10), (int)strtol(month + 3, NULL, 10)};
    sl_date real = sl_date_of(sl_day_of(*date));
    if (real.month != date->month || real.day != date->day || real.year < 1970 ||
        real.year > LAST_YEAR)
        return sl_fail(err, "there is no day %s; the month comes before the day", text);
    date->year = has_year ? date->year : 0;
    return true;
}

static int64_t offset_at(int64_t seconds)
{
    struct tm fields = {0};
    localtime_r(&(time_t){seconds}, &fields);
    return fields.tm_gmtoff;
}

sl_day sl_local_day(sl_nanos time)
{
    int64_t seconds = sl_scale_floor(time.ns, 1, SL_SECOND);
    return sl_scale_floor(seconds + offset_at(seconds), 1, SL_DAY_SECONDS);
}

sl_nanos sl_local_time(sl_day day, int64_t seconds)
{
    int64_t reading = day * SL_DAY_SECONDS + seconds;
    int64_t before = offset_at(reading - SL_DAY_SECONDS);
    int64_t after = offset_at(reading + SL_DAY_SECONDS);
    bool is_after = offset_at(reading - before) != before && offset_at(reading - after) == after;
    return SL_NANOS((reading - (is_after ? after : before)) * SL_SECOND);
}

sl_label sl_local_text(sl_nanos time)
{
    struct tm at = {0};
    sl_label label;
    localtime_r(&(time_t){time.ns / SL_SECOND}, &at);
    long minutes = labs(at.tm_gmtoff) / 60;
    sl_format(label.text, sizeof label.text, "%04d-%02d-%02dT%02d:%02d:%02d%c%02ld:%02ld",
              at.tm_year + 1900, at.tm_mon + 1, at.tm_mday, at.tm_hour, at.tm_min, at.tm_sec,
              at.tm_gmtoff < 0 ? '-' : '+', minutes / 60, minutes % 60);
    return label;
}

typedef struct {
    double declination;
    double fast; /* by how many seconds a sundial is ahead of mean time */
} sun;

/* From its mean elements, which are good to a hundredth of a degree. */
static sun sun_at(double time)
{
    double days = (time - J2000) / (double)SL_DAY_SECONDS;
    double anomaly = (357.529 + 0.98560028 * days) * DEGREE;
    double mean = (280.459 + 0.98564736 * days) * DEGREE;
    double longitude = mean + (1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly)) * DEGREE;
    double tilt = (23.439 - 0.00000036 * days) * DEGREE;
    double ascension = atan2(cos(tilt) * sin(longitude), cos(longitude));
    return (sun){asin(sin(tilt) * sin(longitude)),
                 remainder(mean - ascension, 2 * M_PI) / DEGREE * (double)SECONDS_A_DEGREE};
}

bool sl_sun_time(sl_day day, sl_place place, bool sets, sl_nanos *time)
{
    /* The mean noon nearest to the clock's, even in a zone across the date line. */
    double clock_noon = (double)sl_local_time(day, NOON).ns / 1e9;
    double noon =
        clock_noon -
        remainder(clock_noon - (180 - place.longitude) * (double)SECONDS_A_DEGREE, SL_DAY_SECONDS);
    double latitude = place.latitude * DEGREE;
    double guess = noon;
    for (int round = 0; round < 3; round++) {
        sun there = sun_at(guess);
        double cosine = (sin(HORIZON) - sin(latitude) * sin(there.declination)) /
                        (cos(latitude) * cos(there.declination));
        if (!(fabs(cosine) <= 1))
            return false;
        guess =
            noon - there.fast + (sets ? 1 : -1) * acos(cosine) / DEGREE * (double)SECONDS_A_DEGREE;
    }
    time->ns = llround(guess) * SL_SECOND;
    return true;
}

bool sl_zone_is_known(const char *name, sl_error *err)
{
    const char *folder = getenv("TZDIR");
    char path[PATH_MAX];
    char magic[4] = "";
    sl_format(path, sizeof path, "%s/%s", folder ? folder : "/usr/share/zoneinfo", name);
    sl_infile file;
    if (!strchr(name, '.') && sl_infile_open(&file, path, err)) {
        sl_infile_read(&file, 0, magic, sizeof magic, "", err);
        sl_infile_close(&file);
    }
    return memcmp(magic, "TZif", sizeof magic) == 0 || strcmp(name, "UTC") == 0 ||
           sl_fail(err,
                   "'%s' is not a zone such as Europe/Berlin; timedatectl list-timezones "
                   "lists them",
                   name);
}
