/* Thirty days of looping on the virtual clock. It plays across each place where a count wraps, and
 * skips what lies between. Every packet is checked against arithmetic. */
#include <stdlib.h>

#include "engine/play/offline.h"
#include "tests/support/support.h"

#define EPOCH (SL_SECOND * SL_SECOND)
#define DAY (86400 * SL_SECOND)

enum { RATE = 48000, UNIT = 2000, UNITS = 77, LENGTH = UNIT * UNITS, UNKNOWN = -1 };
enum { SACN, IDN, OTP, AVTP, OUTPUTS };

typedef struct {
    int64_t counts[OUTPUTS], wraps[OUTPUTS], checked[OUTPUTS];
    int64_t idn_stamp, idn_wraps, avtp_stamp, avtp_wraps;
} stats;

static int64_t number_at(sl_cursor bytes, size_t offset, size_t size)
{
    sl_take(&bytes, offset);
    return (int64_t)sl_get_be(&bytes, size);
}

static void count_on(stats *self, size_t output, int64_t count, int64_t modulus)
{
    if (self->counts[output] != UNKNOWN)
        assert_int_equal(count, (self->counts[output] + 1) % modulus);
    self->wraps[output] += count == 0 && self->counts[output] != UNKNOWN;
    self->counts[output] = count;
    self->checked[output]++;
}

static void check_stamp(int64_t got, int64_t wanted, int64_t *last, int64_t *wraps)
{
    assert_int_equal(got, (uint32_t)wanted);
    *wraps += got < *last;
    *last = got;
}

static void take(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                 sl_cursor bytes)
{
    stats *self = context;
    int64_t time = now.ns + port->latency.ns + port->output.caps.early.ns;
    sl_samples run = sl_samples_of(SL_NANOS(time), RATE);
    int64_t position = sl_max(run.n, 0) % LENGTH;
    if (port->number == SACN) {
        count_on(self, SACN, number_at(bytes, 111, 1), 1 << 8);
        assert_int_equal(number_at(bytes, 126, 1), position / UNIT);
    } else if (port->number == IDN) {
        count_on(self, IDN, number_at(bytes, 2, 2), 1 << 16);
        check_stamp(number_at(bytes, 8, 4), (EPOCH + time) / 1000, &self->idn_stamp,
                    &self->idn_wraps);
    } else if (port->number == OTP && number_at(bytes, 12, 2) == 1) {
        count_on(self, OTP, number_at(bytes, 34, 4), INT64_C(1) << 32);
        assert_int_equal(number_at(bytes, 128, 4), position / UNIT);
    } else if (port->number == AVTP && run.n >= 0) {
        count_on(self, AVTP, number_at(bytes, 0, 4), INT64_C(1) << 32);
        check_stamp(number_at(bytes, 16, 4), EPOCH + sl_nanos_of(run, RATE).ns, &self->avtp_stamp,
                    &self->avtp_wraps);
        assert_int_equal(number_at(bytes, 28, 3), position + 1);
    }
}

static sl_show *make_show(void)
{
    static const sl_kind kinds[] = {SL_KIND_DMX, SL_KIND_LASER, SL_KIND_TRANSFORM, SL_KIND_AUDIO};
    draft show;
    draft_begin(&show, (sl_timebase){RATE, {24, 1}}, kinds, SL_COUNT(kinds));
    for (int unit = 0; unit < UNITS; unit++)
        draft_add_numbered_unit(&show, unit, UNIT);
    return draft_finish(&show, SL_SAMPLES(LENGTH));
}

static int64_t faults_of(const sl_core *core)
{
    int64_t faults = 0;
    for (size_t i = 0; i < core->port_count; i++)
        faults += core->ports[i]->stats.lost + core->ports[i]->output.underruns;
    return faults;
}

static void play_across(sl_offline *offline, stats *self, int64_t time, int64_t seconds)
{
    sl_sink sink = offline->core.context.sink;
    int64_t from = time - seconds * SL_SECOND / 2;
    offline->core.context.sink = (sl_sink){0};
    sl_offline_stall(offline, SL_NANOS(from - SL_SECOND / 4 - offline->now.ns));
    sl_offline_run(offline, SL_NANOS(from));
    offline->core.context.sink = sink;
    self->idn_stamp = self->avtp_stamp = UNKNOWN;
    for (size_t i = 0; i < OUTPUTS; i++)
        self->counts[i] = UNKNOWN;
    int64_t faults = faults_of(&offline->core);
    assert_true(sl_offline_run(offline, SL_NANOS(from + seconds * SL_SECOND)));
    assert_int_equal(faults_of(&offline->core), faults);
}

static void thirty_days_cross_every_wrap(void **state)
{
    static const char *const texts[] = {"sacn:discovery=off", "idn", "otp",
                                        "avtp:to=127.0.0.1,format=aaf"};
    sl_error err;
    sl_spec specs[OUTPUTS] = {0};
    sl_show *show = make_show();
    for (size_t i = 0; i < OUTPUTS; i++)
        expect(sl_spec_parse(&specs[i], texts[i], &err), &err);
    sl_settings settings = {&show,   1,           specs,
                            OUTPUTS, &silent_log, .timing.repeats = SL_REPEAT_FOREVER};
    sl_offline *offline = calloc(1, sizeof *offline);
    stats self = {0};
    expect(sl_offline_open(offline, &settings, NULL, (sl_sink){&self, take}, &err), &err);

    int64_t idn_turn = SL_MICROSECOND << 32;
    play_across(offline, &self, idn_turn - EPOCH % idn_turn, 300);
    for (int64_t half_turn = 1; half_turn <= 58; half_turn++) /* of 2^32 samples */
        play_across(offline, &self, sl_nanos_of(SL_SAMPLES(half_turn << 31), RATE).ns, 1);
    assert_true(offline->now.ns > 30 * DAY);
    int64_t later = offline->now.ns + idn_turn;
    play_across(offline, &self, later + idn_turn - (EPOCH + later) % idn_turn, 10);

    assert_true(self.wraps[SACN] > 10 && self.wraps[IDN] > 0 && self.idn_wraps >= 2);
    assert_true(self.avtp_wraps > 70 && self.checked[OTP] > 7000);
    sl_offline_close(offline);
    free(offline);
    for (size_t i = 0; i < OUTPUTS; i++)
        sl_spec_free(&specs[i]);
    sl_show_close(show);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(thirty_days_cross_every_wrap)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
