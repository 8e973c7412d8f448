#include "formats/wire/timecode.h"

#include <ltc.h>
#include <string.h>

#include "base/text.h"

/* Drop-frame leaves out two labels in each minute, but for every tenth. */
enum { DROPPED = 2, A_MINUTE = 1800 - DROPPED, TEN_MINUTES = 10 * A_MINUTE + DROPPED };

sl_timecode_rate sl_timecode_rate_at(int choice)
{
    static const sl_timecode_rate rates[] = {{{24000, 1001}, 24, false}, {{24, 1}, 24, false},
                                             {{25, 1}, 25, false},       {{30000, 1001}, 30, true},
                                             {{30000, 1001}, 30, false}, {{30, 1}, 30, false}};
    return rates[choice - 1];
}

int sl_timecode_choice_for(sl_ratio edit_rate)
{
    int choice = 1;
    for (; choice < 6; choice++) {
        sl_ratio rate = sl_timecode_rate_at(choice).rate;
        int64_t times = edit_rate.num * rate.den / (edit_rate.den * rate.num);
        if (times != 5 && sl_ratio_equal(edit_rate, (sl_ratio){times * rate.num, rate.den}))
            break;
    }
    return choice;
}

sl_timecode_rate sl_timecode_rate_for(sl_ratio edit_rate)
{
    return sl_timecode_rate_at(sl_timecode_choice_for(edit_rate));
}

sl_timecode sl_timecode_of(int64_t frame, sl_timecode_rate rate)
{
    frame = sl_mod(frame, sl_timecode_frame((sl_timecode){.hours = 24}, rate));
    if (rate.drop)
        frame += DROPPED *
                 (9 * (frame / TEN_MINUTES) + sl_max(frame % TEN_MINUTES - DROPPED, 0) / A_MINUTE);
    int seconds = (int)(frame / rate.count);
    return (sl_timecode){seconds / 3600, seconds / 60 % 60, seconds % 60,
                         (int)(frame % rate.count)};
}

int64_t sl_timecode_frame(sl_timecode label, sl_timecode_rate rate)
{
    int64_t minutes = 60 * (int64_t)label.hours + label.minutes;
    return (60 * minutes + label.seconds) * rate.count + label.frames -
           (rate.drop ? DROPPED * (minutes - minutes / 10) : 0);
}

bool sl_timecode_parse(const char *text, sl_timecode_rate rate, int64_t *frame, sl_error *err)
{
    enum { FINE = 48000 };
    char copy[64];
    int separators = 0;
    sl_format(copy, sizeof copy, "%s", text);
    for (char *at = copy; (at = strpbrk(at, ":;")); at++)
        *at = ++separators == 3 && rate.drop ? ';' : ':';
    sl_samples time;
    if (!sl_parse_offset(copy, (sl_timebase){FINE, rate.rate}, &time, err))
        return false;
    *frame = sl_scale_round(time.n, rate.rate.num, FINE * rate.rate.den);
    return true;
}

void sl_ltc_encode(sl_timecode label, sl_timecode_rate rate, bool levels[SL_LTC_HALF_BITS])
{
    LTCFrame frame;
    uint8_t bytes[LTC_FRAME_BIT_COUNT / 8];
    SMPTETimecode time = {.hours = (uint8_t)label.hours,
                          (uint8_t)label.minutes,
                          (uint8_t)label.seconds,
                          (uint8_t)label.frames};
    ltc_frame_reset(&frame);
    frame.dfbit = rate.drop;
    ltc_time_to_frame(&frame, &time, rate.count == 25 ? LTC_TV_625_50 : LTC_TV_525_60, 0);
    memcpy(bytes, &frame, sizeof bytes);
    bool level = false;
    for (size_t bit = 0; bit < LTC_FRAME_BIT_COUNT; bit++) {
        levels[2 * bit] = level = !level;
        levels[2 * bit + 1] = level = level != (bytes[bit / 8] >> bit % 8 & 1);
    }
}
