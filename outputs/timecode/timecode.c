#include "outputs/timecode/timecode.h"

/* A sample is the mean of several moments around it, which gives edges the standard's 40 us rise
 * time and places them between samples. */
enum { MOMENTS = 8, MOMENT_NS = 6250, LEVEL = 1 << 21 /* -12 dBFS */ };

const sl_option sl_timecoder_options[] = {
    {"fps", SL_TIMECODE_RATES, "of timecode; 29.97 is drop-frame, and auto goes by the edit rate",
     "auto", SL_OPTION_CHOICE, .offset = offsetof(sl_timecoder, choice)},
    {"offset", "TIME", "the timecode of the show's start", "0", SL_OPTION_TEXT,
     .offset = offsetof(sl_timecoder, offset_text)},
    {0},
};

/* The place of the playlist's rate among SL_TIMECODE_RATES. */
static int choice_for(const sl_timecoder *coder, const sl_playlist *playlist)
{
    return coder->choice ? coder->choice
                         : sl_timecode_choice_for(playlist->items[0].show->base.edit_rate);
}

bool sl_timecoder_check(sl_timecoder *coder, const sl_playlist *playlist, sl_error *err)
{
    int choice = choice_for(coder, playlist);
    int64_t offset = 0;
    if (!sl_timecode_parse(coder->offset_text, sl_timecode_rate_at(choice), &offset, err)) {
        err->kind = SL_ERROR_USAGE;
        return sl_fail_at(err, "offset");
    }
    coder->offsets[choice] = offset;
    return true;
}

void sl_timecoder_follow(sl_timecoder *coder, const sl_cycle *cycle)
{
    int choice = choice_for(coder, cycle->selection->playlist);
    if (choice == coder->followed)
        return;
    coder->followed = choice;
    coder->rate = sl_timecode_rate_at(choice);
    coder->offset = coder->offsets[choice];
    coder->encoded = -SL_NEVER;
}

static bool is_high(sl_timecoder *coder, int64_t nanos)
{
    int64_t half_bit = sl_scale_floor(nanos, SL_LTC_HALF_BITS * coder->rate.rate.num,
                                      SL_SECOND * coder->rate.rate.den);
    int64_t place = sl_mod(half_bit, SL_LTC_HALF_BITS);
    int64_t frame = (half_bit - place) / SL_LTC_HALF_BITS;
    if (place == SL_LTC_HALF_BITS - 1)
        return false;
    if (frame != coder->encoded)
        sl_ltc_encode(sl_timecode_of(frame + coder->offset, coder->rate), coder->rate,
                      coder->levels);
    coder->encoded = frame;
    return coder->levels[place];
}

void sl_timecoder_ltc(sl_timecoder *coder, const sl_cycle *cycle, int rate, int32_t *samples,
                      size_t stride)
{
    sl_timecoder_follow(coder, cycle);
    for (int64_t i = 0; i < cycle->end.n - cycle->start.n; i++) {
        int64_t first =
            sl_nanos_of(SL_SAMPLES(cycle->clock.n + i), rate).ns - (MOMENTS - 1) * MOMENT_NS / 2;
        int32_t sum = 0;
        for (int64_t moment = 0; cycle->state == SL_PLAYING && moment < MOMENTS; moment++)
            sum += (is_high(coder, first + moment * MOMENT_NS) ? LEVEL : -LEVEL) / MOMENTS;
        samples[(size_t)i * stride] = sum;
    }
}
