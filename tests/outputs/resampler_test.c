/* The resampler against a card that runs fast or slow, and whose rate is only roughly known. */
#include <math.h>
#include <stdlib.h>

#include "formats/wire/sync.h"
#include "outputs/audio/resampler.h"
#include "tests/support/support.h"

enum { RATE = 48000, FRAMES = 20 * RATE, UNIT = 2000, LEVEL = 4000000, AHEAD = 1000 };

static double tone(double sample)
{
    return (double)LEVEL * sin(2 * M_PI * 100 * sample / (double)RATE);
}

static int32_t sync_sample(int64_t run)
{
    return run % UNIT < SL_SYNC_SAMPLES ? (int32_t)(1 + run) : 0;
}

/* What the card is given: the tone and the sync signal, by its own count. */
static int32_t *play(double drift)
{
    static int32_t in[2 * SL_LONGEST_CYCLE];
    int32_t *card = calloc((size_t)2 * (FRAMES + RATE), sizeof *card);
    sl_error err;
    sl_resampler *resampler = sl_resampler_open(2, 1, RATE, &err);
    expect(resampler && card, &err);
    uint64_t seed = 1;
    for (int64_t run = 0, next = -1, frames = 0; card && run < FRAMES; run += frames) {
        frames = chance(&seed, 1, 500);
        for (int64_t i = 0; i < frames; i++) {
            in[2 * i] = (int32_t)lrint(tone((double)(run + i)));
            in[2 * i + 1] = sync_sample(run + i);
        }
        sl_block out = sl_resampler_run(resampler, (sl_block){{run}, in, (size_t)frames},
                                        (double)AHEAD + drift * (double)run, drift + 20e-6);
        assert_true(next < 0 || out.start.n == next);
        next = out.start.n + (int64_t)out.frames;
        assert_true(next > run + frames + AHEAD + llrint(drift * (double)run) - SL_RESAMPLER_DELAY);
        memcpy(card + 2 * out.start.n, out.samples, 2 * out.frames * sizeof *card);
    }
    sl_resampler_close(resampler);
    return card;
}

static void programme_and_sync_stay_in_step(void **state)
{
    static const double drifts[] = {0, 100e-6, -100e-6, 800e-6};
    for (size_t i = 0; i < SL_COUNT(drifts); i++) {
        int32_t *card = play(drifts[i]);
        int64_t packets = 0;
        double worst = 0;
        double roughest = 0;
        for (int64_t at = AHEAD + 200; at < FRAMES - RATE; at++) {
            double run = (double)(at - AHEAD) / (1 + drifts[i]);
            worst = fmax(worst, fabs(card[2 * at] - tone(run)));
            /* A pure tone obeys this recurrence, whatever its phase. */
            roughest = fmax(roughest, fabs(card[2 * at - 2] + card[2 * at + 2] -
                                           2 * cos(2 * M_PI * 100 / (double)RATE) * card[2 * at]));
            if (!card[2 * at + 1] || card[2 * at - 1])
                continue;
            packets++;
            assert_true(fabs(run - (double)(packets * UNIT)) <= 2);
            for (int64_t k = 0; k <= SL_SYNC_SAMPLES; k++)
                assert_int_equal(card[2 * (at + k) + 1], sync_sample(packets * UNIT + k));
        }
        assert_true(packets > 450);
        assert_in_range(lrint(100 * worst / tone(1)), 0, 300); /* hundredths of a sample */
        assert_in_range(lrint(roughest), 0, LEVEL / 10000);
        free(card);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(programme_and_sync_stay_in_step)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
