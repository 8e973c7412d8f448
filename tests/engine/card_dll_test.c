/* The delay-locked loop, against a made-up sound card whose callbacks come late by chance. */
#include "engine/clock/card_dll.h"

#include <math.h>
#include <stdlib.h>

#include "tests/support/support.h"

enum { RATE = 48000, PERIOD = 480 };

typedef struct {
    sl_card_timing timing;
    sl_card_dll clock;
    sl_clock_map map;
    double fast; /* how much faster than the monotonic clock the card runs */
    int64_t frame, lost_time, now;
    bool broken;
    uint64_t seed;
} bench;

static void begin(bench *self, bool master, double fast)
{
    *self = (bench){.clock = {&self->timing, RATE, .master = master},
                    .map.running = {-2 * SL_SECOND},
                    .fast = fast};
    self->timing.offset = SL_CARD_UNPLACED;
}

/* Returns how far the card strayed from the clock, at worst. */
static int64_t run(bench *self, int seconds)
{
    int64_t worst = 0;
    for (int i = 0; i < seconds * RATE / PERIOD; i++, self->frame += PERIOD) {
        self->now = SL_SECOND + self->lost_time +
                    llrint((double)self->frame * 1e9 / (double)RATE / (1 + self->fast));
        int64_t late =
            chance(&self->seed, 0, 50) ? chance(&self->seed, 0, 500000) : 8 * SL_MILLISECOND;
        sl_card_timing_report(&self->timing,
                              (sl_card_report){self->frame, {self->now + late}, self->broken});
        self->broken = false;
        sl_nanos before = sl_clock_running(&self->map, SL_NANOS(self->now));
        sl_card_dll_update(&self->clock, &self->map, SL_NANOS(self->now));
        assert_int_equal(sl_clock_running(&self->map, SL_NANOS(self->now)).ns,
                         before.ns); /* it never jumps */
        if (self->timing.offset != SL_CARD_UNPLACED)
            worst = sl_max(
                worst, llabs(sl_nanos_of(SL_SAMPLES(self->frame + self->timing.offset), RATE).ns -
                             before.ns));
    }
    return worst;
}

static void the_clock_follows_a_master_all_day(void **state)
{
    for (int ppm = -200; ppm <= 200; ppm += 400) {
        bench self;
        begin(&self, true, ppm * 1e-6);
        assert_in_range(run(&self, 60), 1, SL_MILLISECOND);
        assert_in_range(run(&self, 12 * 3600), 1, 120 * SL_MICROSECOND);
        assert_true(fabs(self.map.skew - self.fast) < 20e-6);
        assert_int_equal(self.clock.state, SL_CLOCK_LOCKED);
        assert_int_equal(self.clock.slips, 0);
    }
}

static void after_a_gap_the_card_is_moved_and_not_the_clock(void **state)
{
    for (int flagged = 0; flagged < 2; flagged++) {
        bench self;
        begin(&self, true, 50e-6);
        run(&self, 60);
        self.lost_time = 170 * SL_MILLISECOND;
        self.broken = flagged;
        run(&self, 2);
        assert_in_range(run(&self, 10), 1, 300 * SL_MICROSECOND);
        assert_int_equal(self.clock.slips, 1);
        sl_card_dll_update(&self.clock, &self.map, SL_NANOS(self.now + 2 * SL_SECOND));
        assert_int_equal(self.clock.state, SL_CLOCK_HOLDOVER);
        assert_true(fabs(self.map.skew - self.fast) < 10e-6);
    }
}

static void a_card_that_is_not_master_is_kept_near(void **state)
{
    bench self;
    begin(&self, false, 100e-6);
    assert_in_range(run(&self, 1000), 9 * SL_MILLISECOND, 11 * SL_MILLISECOND);
    assert_in_range(self.clock.slips, 9, 10);
    assert_true(self.map.skew == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_clock_follows_a_master_all_day),
        cmocka_unit_test(after_a_gap_the_card_is_moved_and_not_the_clock),
        cmocka_unit_test(a_card_that_is_not_master_is_kept_near)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
