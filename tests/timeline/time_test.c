#include "tests/support/support.h"
#include "timeline/timetext.h"

static const sl_timebase ntsc = {48000, {30000, 1001}};

static void samples_survive_a_trip_through_nanoseconds(void **state)
{
    uint64_t seed = 1;
    for (int i = 0; i < 100000; i++) {
        sl_samples samples = {chance(&seed, -1000000, 1000000) * chance(&seed, 1, 30000000)};
        int rate = i % 2 ? 48000 : 96000;
        assert_int_equal(sl_samples_of(sl_nanos_of(samples, rate), rate).n, samples.n);
    }
    assert_int_equal(sl_nanos_of(SL_SAMPLES(-1), 48000).ns, -20834);
}

static void fractional_frames_never_drift(void **state)
{
    static const int64_t starts[] = {0, 1602, 3203, 4805, 6406};
    for (int64_t n = 25000000; n < 25000010; n++) {
        sl_samples start = sl_frame_start(n, ntsc.edit_rate, ntsc.rate);
        assert_int_equal(start.n, n / 5 * 8008 + starts[n % 5]);
        assert_int_equal(sl_frame_at(start, ntsc.edit_rate, ntsc.rate), n);
        assert_int_equal(sl_frame_at(SL_SAMPLES(start.n - 1), ntsc.edit_rate, ntsc.rate), n - 1);
    }
}

static void times_as_people_write_them(void **state)
{
    static const struct {
        const char *text;
        int64_t samples;
    } cases[] = {{"90.5", 4344000},       {"1:30.5", 4344000}, {"1:00:00", 172800000},
                 {"40ms", 1920},          {"0.00001", 0},      {"0.000011", 1},
                 {"00:00:01:00", 48048},  {"7smp", 7},         {"00:10:00;00", 28799971},
                 {"00:01:00;02", 2882880}};
    static const char *const wrong[] = {"",      "-1",        "1:61", "00:00:00:30",
                                        "1.2.3", "5 minutes", "1e99"};
    sl_error err;
    sl_samples time;
    for (size_t i = 0; i < SL_COUNT(cases); i++) {
        expect(sl_parse_time(cases[i].text, ntsc, &time, &err), &err);
        assert_int_equal(time.n, cases[i].samples);
    }
    for (size_t i = 0; i < SL_COUNT(wrong); i++)
        assert_false(sl_parse_time(wrong[i], ntsc, &time, &err));
}

static void rates_over_1001_are_exact(void **state)
{
    sl_error err;
    sl_ratio ratio;
    expect(sl_parse_ratio("29.97", &ratio, &err), &err);
    assert_true(sl_ratio_equal(ratio, ntsc.edit_rate));
    assert_false(sl_parse_ratio("1/0", &ratio, &err));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_survive_a_trip_through_nanoseconds),
        cmocka_unit_test(fractional_frames_never_drift),
        cmocka_unit_test(times_as_people_write_them),
        cmocka_unit_test(rates_over_1001_are_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
