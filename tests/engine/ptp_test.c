/* Following PTP on a virtual clock, through every way in which a grandmaster can fail. */
#include <math.h>
#include <stdlib.h>

#include "base/text.h"
#include "engine/ptp/anchor.h"
#include "tests/support/support.h"

#define TICK (25 * SL_MILLISECOND)

typedef struct {
    const char *name; /* NULL while there is none */
    int64_t epoch;
    double skew;
} grandmaster;

typedef struct {
    uint64_t seed;
    int64_t now, interval; /* between readings */
    sl_ptp_fit fit;
    sl_ptp_view view;
    bool started, master;
    sl_clock_map map;
    sl_anchor anchor;
    int64_t count, uncertain_ticks;
} player;

static const grandmaster first = {"first", 1000 * SL_SECOND, 100e-6};

static int64_t time_of(grandmaster master, int64_t monotonic)
{
    return master.epoch + monotonic + llrint(master.skew * (double)monotonic);
}

/* Software stamps: a few microseconds of noise, and now and then a packet that was held up. */
static void take_reading(player *self, grandmaster master)
{
    int64_t noise = chance(&self->seed, -5000, 5000);
    if (self->started && chance(&self->seed, 0, 19) == 0)
        noise -= chance(&self->seed, 0, 3 * SL_MILLISECOND);
    sl_ptp_reading reading = {{self->now}, .ptp = {time_of(master, self->now) + noise}};
    sl_format(reading.grandmaster, sizeof reading.grandmaster, "%s", master.name);
    sl_ptp_fit_add(&self->fit, &reading);
}

/* The count is what samples are taken by, so while it neither jumps nor races none is lost or
 * repeated. */
static void run(player *self, grandmaster master, int64_t seconds)
{
    for (int64_t end = self->now + seconds * SL_SECOND; self->now < end;) {
        sl_nanos now = {self->now += TICK};
        if (master.name && now.ns % self->interval == 0)
            take_reading(self, master);
        self->view = sl_ptp_fit_view(&self->fit, now);
        if (!self->started && self->view.state != SL_CLOCK_LOCKED)
            continue;
        if (!self->started) {
            self->map =
                (sl_clock_map){now, SL_NANOS(0), self->master ? self->view.line.skew : -60e-6};
            self->anchor = sl_anchor_at(self->master, &self->view, &self->map, now);
            self->count = -TICK;
            self->started = true;
        }
        sl_anchor_update(&self->anchor, &self->view, &self->map, now);
        int64_t count = sl_clock_running(&self->map, now).ns;
        assert_in_range(count - self->count, TICK - TICK / 1000, TICK + TICK / 1000);
        self->count = count;
        self->uncertain_ticks += self->anchor.uncertain;
    }
}

static int64_t stamp_error(const player *self, grandmaster master)
{
    return llabs(sl_clock_running(&self->anchor.stamps, SL_NANOS(self->count)).ns -
                 time_of(master, self->now));
}

static void it_locks_within_five_seconds_and_does_not_drift(void **state)
{
    for (uint64_t seed = 1; seed <= 8; seed++) {
        player self = {seed, .interval = seed % 2 ? SL_SECOND : SL_SECOND / 8, .master = seed <= 4};
        run(&self, (grandmaster){0}, 1);
        assert_int_equal(self.view.state, SL_CLOCK_UNLOCKED);
        run(&self, first, 1);
        assert_int_equal(self.view.state, SL_CLOCK_LOCKING);
        run(&self, first, 4);
        assert_int_equal(self.view.state, SL_CLOCK_LOCKED);
        run(&self, first, 30);
        self.uncertain_ticks = 0;
        for (int i = 0; i < 60; i++) {
            run(&self, first, 10);
            assert_in_range(stamp_error(&self, first), 0, 15 * SL_MICROSECOND);
        }
        assert_int_equal(self.uncertain_ticks + self.anchor.restarts, 0);
    }
}

static void it_holds_over_and_takes_the_same_master_back(void **state)
{
    player self = {1, .interval = SL_SECOND / 8, .master = true};
    run(&self, first, 20);
    sl_nanos epoch = self.anchor.epoch;
    run(&self, (grandmaster){0}, 60);
    assert_true(self.view.state == SL_CLOCK_HOLDOVER && self.anchor.uncertain);
    assert_in_range(stamp_error(&self, first), 0, self.view.error.ns);
    run(&self, first, 10);
    assert_true(self.view.state == SL_CLOCK_LOCKED && !self.anchor.uncertain);
    assert_true(self.anchor.epoch.ns == epoch.ns && self.anchor.restarts == 0);
}

static void a_new_or_stepped_master_moves_the_stamps_and_not_the_count(void **state)
{
    static const grandmaster next[] = {
        {"second", INT64_C(1800000000123456789), -80e-6},
        {"second", 1000 * SL_SECOND + 300 * SL_MICROSECOND, 100e-6},
        {"first", 963 * SL_SECOND, 100e-6},
        {"first", 1000 * SL_SECOND + 8 * SL_MILLISECOND, 100e-6},
    };
    for (size_t i = 0; i < 2 * SL_COUNT(next); i++) {
        player players[] = {{1, .interval = SL_SECOND / 8, .master = i % 2},
                            {2, .interval = SL_SECOND / 8, .master = i % 2}};
        for (player *self = players; self < players + 2; self++) {
            run(self, first, 20);
            self->anchor.epoch = players[0].anchor.epoch;
        }
        for (player *self = players; self < players + 2; self++) {
            run(self, (grandmaster){0}, strcmp(next[i / 2].name, first.name) != 0 ? 3 : 0);
            run(self, next[i / 2], 2);
            assert_true(self->anchor.uncertain);
            assert_in_range(stamp_error(self, next[i / 2]), 0, 300 * SL_MICROSECOND);
            run(self, next[i / 2], 40);
            assert_true(!self->anchor.uncertain && self->anchor.restarts == self->master);
            assert_in_range(stamp_error(self, next[i / 2]), 0, 15 * SL_MICROSECOND);
        }
        if (players[0].master)
            assert_in_range(llabs(players[0].count - players[1].count), 0, 15 * SL_MICROSECOND);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_locks_within_five_seconds_and_does_not_drift),
        cmocka_unit_test(it_holds_over_and_takes_the_same_master_back),
        cmocka_unit_test(a_new_or_stepped_master_moves_the_stamps_and_not_the_count),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
