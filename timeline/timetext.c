#include "timeline/timetext.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

static int64_t nominal_rate(sl_ratio edit_rate)
{
    return sl_scale_ceil(1, edit_rate.num, edit_rate.den);
}

static bool read_with_unit(const char *text, int rate, int64_t *samples)
{
    static const struct {
        const char *name;
        int places;
    } units[] = {{"", 12}, {"s", 12}, {"ms", 9}, {"us", 6}, {"smp", 0}};
    for (size_t i = 0; i < SL_COUNT(units); i++) {
        int64_t value = 0;
        const char *end = sl_scan_decimal(text, units[i].places, &value);
        if (!end || strcasecmp(end + (*end == ' '), units[i].name) != 0)
            continue;
        bool counted = units[i].places == 0;
        *samples = counted ? value : sl_scale_round(value, rate, SL_SECOND * 1000);
        return !counted || !strchr(text, '.');
    }
    return false;
}

static bool read_timecode(const int64_t *field, bool drop, sl_timebase base, int64_t *samples)
{
    int64_t nominal = nominal_rate(base.edit_rate);
    int64_t minutes = field[0] * 60 + field[1];
    int64_t frames = (minutes * 60 + field[2]) * nominal + field[3];
    if (field[1] > 59 || field[2] > 59 || field[3] >= nominal)
        return false;
    if (drop) {
        int64_t dropped = nominal / 15;
        bool skipped_label = minutes % 10 != 0 && field[2] == 0 && field[3] < dropped;
        if (base.edit_rate.den != 1001 || nominal % 30 != 0 || skipped_label)
            return false;
        frames -= dropped * (minutes - minutes / 10);
    }
    *samples = sl_frame_start(frames, base.edit_rate, base.rate).n;
    return true;
}

static bool read_with_colons(const char *text, sl_timebase base, int64_t *samples)
{
    int64_t field[4] = {0};
    size_t count = 0;
    const char *at = text;
    for (;; at++) {
        if (count == SL_COUNT(field) || !isdigit((unsigned char)*at))
            return false;
        for (; isdigit((unsigned char)*at); at++)
            field[count] = sl_min(field[count] * 10 + (*at - '0'), SL_LONGEST_SHOW);
        count++;
        if (*at != ':' && !(*at == ';' && count == 3))
            break;
    }
    if (count == 4)
        return !*at && read_timecode(field, strchr(text, ';') != NULL, base, samples);

    int64_t nanos = 0;
    if (*at == '.')
        at = sl_scan_decimal(at, 9, &nanos);
    if (!at || *at)
        return false;
    int64_t seconds = field[0];
    for (size_t i = 1; i < count; i++) {
        if (field[i] > 59)
            return false;
        seconds = seconds * 60 + field[i];
    }
    *samples = seconds * base.rate + sl_samples_of(SL_NANOS(nanos), base.rate).n;
    return true;
}

static bool parse_magnitude(const char *text, const char *digits, sl_timebase base,
                            sl_samples *time, sl_error *err)
{
    bool colons = strchr(digits, ':') != NULL;
    if (*digits == '-' || !(colons ? read_with_colons(digits, base, &time->n)
                                   : read_with_unit(digits, base.rate, &time->n)))
        return sl_fail(err,
                       "'%s' is not a time; write seconds (90.5, 40ms), [h:]mm:ss[.fff], "
                       "timecode (00:01:30:12, at %s frames a second) or samples (4344000smp)",
                       text, sl_ratio_text(base.edit_rate).text);
    if (time->n > SL_LONGEST_SHOW * base.rate)
        return sl_fail(err, "'%s' is longer than the longest show, ten days", text);
    return true;
}

bool sl_parse_time(const char *text, sl_timebase base, sl_samples *time, sl_error *err)
{
    if (*text == '-')
        return sl_fail(err, "'%s' is negative; times count from 0", text);
    return parse_magnitude(text, text, base, time, err);
}

bool sl_parse_duration(const char *text, int rate, sl_nanos *duration, sl_error *err)
{
    sl_samples read;
    if (!sl_parse_time(text, sl_timebase_at(rate), &read, err))
        return false;
    *duration = sl_nanos_of(read, rate);
    return true;
}

bool sl_parse_offset(const char *text, sl_timebase base, sl_samples *offset, sl_error *err)
{
    if (!parse_magnitude(text, text + (*text == '-' || *text == '+'), base, offset, err))
        return false;
    if (*text == '-')
        offset->n = -offset->n;
    return true;
}

bool sl_parse_ratio(const char *text, sl_ratio *ratio, sl_error *err)
{
    static const int64_t pulled_down[][2] = {{23976, 24}, {23980, 24}, {29970, 30},  {47952, 48},
                                             {47950, 48}, {59940, 60}, {119880, 120}};
    int64_t num = 0;
    int64_t den = 1000;
    const char *end = sl_scan_decimal(text, 3, &num);
    if (end && *end == '/')
        end = sl_scan_decimal(end + 1, 3, &den);
    if (!end || *end || num <= 0 || den <= 0 || sl_max(num, den) > INT32_MAX || num > den * 1000 ||
        den > num * 1000)
        return sl_fail(err, "'%s' is not a rate such as 25, 29.97 or 30000/1001, up to 1000", text);
    *ratio = sl_ratio_reduced(num, den);
    for (size_t i = 0; i < SL_COUNT(pulled_down); i++)
        if (den == 1000 && num == pulled_down[i][0])
            *ratio = (sl_ratio){pulled_down[i][1] * 1000, 1001};
    return true;
}

sl_label sl_time_text(sl_samples time, int rate)
{
    sl_label label = {{time.n < 0 ? '-' : '\0'}};
    int64_t millis = sl_scale_round(time.n < 0 ? -time.n : time.n, 1000, rate);
    int minutes = (int)(millis / 60000 % 60);
    if (millis >= 3600000)
        sl_append(label.text, sizeof label.text, "%" PRId64 ":%02d", millis / 3600000, minutes);
    else
        sl_append(label.text, sizeof label.text, "%d", minutes);
    sl_append(label.text, sizeof label.text, ":%02d.%03d", (int)(millis / 1000 % 60),
              (int)(millis % 1000));
    return label;
}

sl_label sl_timecode_text(sl_samples time, sl_timebase base)
{
    sl_label label;
    int64_t nominal = nominal_rate(base.edit_rate);
    int64_t frames = sl_frame_at(time, base.edit_rate, base.rate);
    int64_t seconds = frames / nominal;
    sl_format(label.text, sizeof label.text, "%02d:%02d:%02d:%02d", (int)(seconds / 3600),
              (int)(seconds / 60 % 60), (int)(seconds % 60), (int)(frames % nominal));
    return label;
}

sl_label sl_ratio_text(sl_ratio ratio)
{
    sl_label label;
    sl_format(label.text, sizeof label.text, "%" PRId64, ratio.num);
    if (ratio.den != 1)
        sl_append(label.text, sizeof label.text, "/%" PRId64, ratio.den);
    return label;
}

sl_label sl_duration_text(sl_nanos duration)
{
    sl_label label;
    double micros = (double)duration.ns / 1e3;
    if (micros < 999.5)
        sl_format(label.text, sizeof label.text, "%.0f us", micros);
    else if (micros < 999950)
        sl_format(label.text, sizeof label.text, "%.1f ms", micros / 1e3);
    else
        sl_format(label.text, sizeof label.text, "%.2f s", micros / 1e6);
    return label;
}
