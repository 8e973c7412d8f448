/* Autoplay on a fake clock, with the real transport. What should play is worked out apart from
 * it, by asking the C library what the local clock reads. */
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "base/text.h"
#include "engine/venue/venue.h"
#include "service/autoplay.h"
#include "tests/support/support.h"

#define AHEAD (200 * SL_MILLISECOND)
#define YEAR_2027 INT64_C(1798758000) /* its first second, in Berlin */

enum { RATE = 48000, MINUTE = 60, HOUR = 3600, DAY = 86400, MOST_STARTS = 20000 };
enum { SHOW, LONG, LOOP, IDLE, PIECES, NOTHING = -1 };

typedef struct {
    sl_venue venue;
    sl_show shows[PIECES];
    sl_entry entries[PIECES];
    sl_library library;
    sl_playlist playlist;
    sl_transport transport;
    sl_autoplay autoplay;
    sl_timestamp now;
    int64_t starts[MOST_STARTS]; /* the Unix time, in samples, at which each show had position 0 */
    size_t start_count;
} rig;

static void restart(rig *self)
{
    sl_transport_init(&self->transport, &self->playlist, SL_SAMPLES(0), self->playlist.length,
                      (sl_move){.state = SL_STOPPED, .ending.action = SL_END_EMPTY});
    sl_autoplay_use(&self->autoplay, self->venue.rules->zones, &self->library);
}

static rig *open_rig(const char *venue, int64_t second)
{
    static const char *const names[] = {"show", "long", "loop", "idle"};
    static const int64_t seconds[] = {INT64_C(4) * MINUTE, HOUR, 77, 13};
    sl_error err;
    rig *self = calloc(1, sizeof *self);
    char path[64];
    FILE *file = tmpfile();
    assert_true(fputs(venue, file) >= 0 && fflush(file) == 0);
    sl_format(path, sizeof path, "/proc/self/fd/%d", fileno(file));
    expect(sl_venue_read(&self->venue, path, &err), &err);
    (void)fclose(file);
    for (size_t i = 0; i < PIECES; i++) {
        self->shows[i].manifest = (sl_manifest){.base = {RATE, {24, 1}}, {seconds[i] * RATE}};
        sl_show *show = &self->shows[i];
        sl_format(self->entries[i].name, sizeof self->entries[i].name, "%s", names[i]);
        self->entries[i].program = sl_program_make(names[i], &show, 1, false, &err);
        expect(self->entries[i].program != NULL, &err);
    }
    expect(sl_playlist_add(&self->playlist, &self->shows[0].manifest, NULL, &err), &err);
    self->library = (sl_library){self->entries, PIECES, .rate = RATE};
    self->now.wall.ns = second * SL_SECOND;
    restart(self);
    return self;
}

static void close_rig(rig *self)
{
    for (size_t i = 0; i < PIECES; i++)
        sl_program_release(self->entries[i].program);
    sl_playlist_free(&self->playlist);
    sl_venue_free(&self->venue);
    free(self);
}

static sl_move give(rig *self, sl_command command)
{
    sl_move move = sl_transport_move_for(
        &self->transport, command, SL_SAMPLES(sl_samples_of(self->now.running, RATE).n + 500));
    sl_transport_apply(&self->transport, move);
    return move;
}

static void tick(rig *self)
{
    for (sl_step step;
         sl_autoplay_step(&self->autoplay, &self->transport, self->now, SL_NANOS(AHEAD), &step);) {
        assert_true(step.acts && !step.failed);
        sl_move move = give(self, step.command);
        if (self->autoplay.cause != SL_BY_SCHEDULE)
            continue;
        assert_true(self->start_count < MOST_STARTS);
        self->starts[self->start_count++] =
            move.run.n - (move.position.n - move.range.from.n) +
            sl_samples_of(SL_NANOS(self->now.wall.ns - self->now.running.ns), RATE).n;
    }
}

/* Everything here happens on a whole minute, so it is looked at just before each. */
static void pass(rig *self, int64_t seconds)
{
    for (int64_t left = seconds * SL_SECOND; left > 0;) {
        tick(self);
        int64_t step =
            sl_min(left, 1 + sl_mod(-AHEAD / 2 - self->now.wall.ns - 1, MINUTE * SL_SECOND));
        self->now.wall.ns += step;
        self->now.running.ns += step;
        left -= step;
    }
}

static void assert_plays(const rig *self, int entry, int64_t second)
{
    sl_samples run = sl_samples_of(self->now.running, RATE);
    sl_segment segment = sl_transport_segment(&self->transport, run);
    assert_int_equal(segment.move.state == SL_PLAYING, entry != NOTHING);
    if (entry == NOTHING)
        return;
    assert_ptr_equal(segment.move.playlist, &self->entries[entry].program->playlist);
    if (second >= 0)
        assert_int_equal(sl_segment_position(segment, run).n - segment.move.range.from.n,
                         second * RATE);
}

static bool is_due(int64_t second)
{
    struct tm at;
    struct tm hour_ago;
    localtime_r(&(time_t){second}, &at);
    localtime_r(&(time_t){second - HOUR}, &hour_ago);
    int minute = at.tm_hour * 60 + at.tm_min;
    bool is_repeat = at.tm_hour == hour_ago.tm_hour;
    bool was_skipped = at.tm_hour == 3 && hour_ago.tm_hour == 1;
    bool closed = at.tm_mon == 11 && at.tm_mday == 25;
    bool daily = (minute >= 10 * 60 && minute <= 19 * 60 + 45 && minute % 15 == 0) ||
                 (at.tm_min == 30 && (at.tm_hour == 2 ? !is_repeat : was_skipped));
    bool late = at.tm_min % 30 == 10 &&
                ((at.tm_wday == 6 && at.tm_hour == 23) || (at.tm_wday == 0 && at.tm_hour == 0));
    bool after_closed = at.tm_mon == 11 && at.tm_mday == 26 && at.tm_hour == 0;
    return (daily || late) && !closed && !after_closed;
}

static void a_year_with_summer_time_starts_every_show_once_on_its_sample(void **state)
{
    rig *self = open_rig("idle: idle\nclosed: 12-25\nschedule:\n"
                         "- {play: show, at: '10:00', every: 15m, until: '19:45'}\n"
                         "- {play: show, at: '02:30'}\n"
                         "- {play: show, at: '23:10', every: 30m, until: '00:40', days: sat}\n"
                         "- {play: loop, at: '09:00', until: '01:00', loop: true}\n",
                         YEAR_2027);
    pass(self, INT64_C(365) * DAY - 1);
    size_t count = 0;
    for (int64_t second = YEAR_2027; second < YEAR_2027 + INT64_C(365) * DAY; second += MINUTE)
        if (is_due(second))
            assert_int_equal(self->starts[count++], second * RATE);
    assert_int_equal(count, 364 * 41 + 51 * 4);
    assert_int_equal(self->start_count, count);
    close_rig(self);
}

#define A_MORNING                                                                                  \
    "idle: idle\nschedule:\n- {play: loop, at: '09:00', until: '12:00', loop: on}\n"               \
    "- {play: show, at: ['10:00', '11:00', '11:58']}\n"

static void a_loop_keeps_its_phase_around_shows_and_gives_way_to_the_idle_show(void **state)
{
    rig *self = open_rig(A_MORNING, YEAR_2027 + INT64_C(8) * HOUR);
    pass(self, HOUR - 1);
    assert_plays(self, IDLE, -1);
    pass(self, 1);
    assert_plays(self, LOOP, 0);
    pass(self, HOUR + 4 * MINUTE - 1);
    assert_plays(self, SHOW, 4 * MINUTE - 1);
    pass(self, 1);
    assert_plays(self, LOOP, (HOUR + 4 * MINUTE) % 77);
    pass(self, 2 * HOUR - 3 * MINUTE);
    assert_plays(self, SHOW, INT64_C(3) * MINUTE);
    pass(self, MINUTE);
    assert_plays(self, IDLE, 0);
    close_rig(self);
}

static void a_restart_joins_on_the_sample_and_a_clock_step_repeats_nothing(void **state)
{
    rig *self = open_rig(A_MORNING, YEAR_2027 + INT64_C(10) * HOUR + MINUTE);
    pass(self, 5);
    assert_plays(self, SHOW, MINUTE + 5);
    restart(self);
    assert_true(sl_autoplay_rejoin(&self->autoplay));
    pass(self, 5);
    assert_plays(self, SHOW, MINUTE + 10);

    self->start_count = 0;
    self->now.wall.ns -= SL_SECOND * 10 * MINUTE;
    pass(self, INT64_C(30) * MINUTE);
    assert_int_equal(self->start_count, 0);
    assert_plays(self, LOOP, -1);
    self->now.wall.ns = (YEAR_2027 + INT64_C(11) * HOUR + 30) * SL_SECOND;
    pass(self, 1);
    assert_plays(self, SHOW, 31);

    self->now.wall.ns -= DAY * SL_SECOND; /* it had been a day out */
    pass(self, HOUR);
    assert_plays(self, SHOW, 2 * MINUTE + 31);
    close_rig(self);
}

static void a_clock_that_started_fast_skips_no_show(void **state)
{
    rig *self = open_rig(A_MORNING, YEAR_2027 + INT64_C(12) * HOUR - INT64_C(10) * MINUTE);
    pass(self, 1);
    self->now.wall.ns -= SL_SECOND * 2 * HOUR;
    pass(self, INT64_C(10) * MINUTE);
    assert_plays(self, SHOW, 1);
    pass(self, HOUR);
    assert_plays(self, SHOW, 1);
    close_rig(self);
}

static void requests_hold_until_the_schedule_has_something_new(void **state)
{
    rig *self = open_rig(A_MORNING, YEAR_2027 + INT64_C(8) * HOUR);
    pass(self, 1);
    give(self, sl_autoplay_load(&self->autoplay, &self->entries[LONG], SL_PAUSED, false));
    sl_autoplay_loaded(&self->autoplay);
    pass(self, HOUR - 2);
    assert_plays(self, NOTHING, 0);
    pass(self, 2);
    assert_plays(self, LOOP, 1);

    pass(self, HOUR);
    give(self, (sl_command){.kind = SL_COMMAND_END});
    sl_autoplay_stopped(&self->autoplay);
    pass(self, HOUR - 2);
    assert_plays(self, NOTHING, 0);
    pass(self, 2);
    assert_plays(self, SHOW, 1);

    self->autoplay.off = true;
    pass(self, HOUR - MINUTE);
    assert_plays(self, IDLE, -1);
    self->autoplay.off = false;
    pass(self, 1);
    assert_plays(self, SHOW, MINUTE + 2);
    close_rig(self);
}

int main(void)
{
    setenv("TZ", "Europe/Berlin", 1);
    tzset();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_year_with_summer_time_starts_every_show_once_on_its_sample),
        cmocka_unit_test(a_loop_keeps_its_phase_around_shows_and_gives_way_to_the_idle_show),
        cmocka_unit_test(a_clock_that_started_fast_skips_no_show),
        cmocka_unit_test(a_restart_joins_on_the_sample_and_a_clock_step_repeats_nothing),
        cmocka_unit_test(requests_hold_until_the_schedule_has_something_new),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
