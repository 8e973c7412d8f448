/* Ether Dream and Helios on the virtual clock, against models of the devices. Each point of the
 * show says by its colour when it is due, so the models can tell how far from its time it plays.
 * MINUTES=N sets how long the drift tests play. */
#include <stdlib.h>

#include "base/text.h"
#include "tests/support/dac_rig.h"
#include "tests/support/support.h"

#define MS SL_MILLISECOND

enum { RATE = 48000, PPS = 30000, WAVE = 600, WAVES = 100, SHOW_POINTS = WAVE * WAVES };

typedef struct {
    sl_show *show;
    sl_spec spec;
    sl_settings settings;
    sl_offline offline;
    dac_rig *rig;
    int64_t lit, worst;          /* points, and the furthest from its time */
    int64_t first_lit, last_lit; /* times */
    int64_t started;             /* of the device's last stream */
    int64_t shortest_dark;       /* at the start of one */
    int64_t last_index, skips;   /* lit points that do not follow the one before */
    bool was_lit;
} stage;

/* Two seconds of a line that goes to and fro, with no dark point at all. */
static sl_show *make_show(bool is_empty)
{
    draft show;
    draft_begin(&show, (sl_timebase){RATE, {24, 1}}, &(sl_kind){SL_KIND_LASER}, 1);
    for (int64_t first = 0; first < SHOW_POINTS; first += WAVE) {
        sl_laser_entry entry = {is_empty ? SL_LASER_DARK : SL_LASER_WAVE, .points = PPS,
                                .micros = 1000000, .config = sl_idn_tags_xyrgb()};
        sl_laser_write(&show.payload, &entry);
        for (int64_t n = first; n < first + WAVE && !is_empty; n++)
            sl_idn_write_xyrgb(&show.payload, (sl_beam){(int16_t)(llabs(n % WAVE - WAVE / 2) * 100),
                                                        20000, (uint16_t)((n >> 8) * 257),
                                                        (uint16_t)((n & 255) * 257), UINT16_MAX});
        draft_add(&show, (sl_event){.position = {first * RATE / PPS},
                                    .length = is_empty ? 0 : WAVE * RATE / PPS});
    }
    return draft_finish(&show, SL_SAMPLES((int64_t)2 * RATE));
}

static void play(void *context, const model_point *point)
{
    stage *self = context;
    int64_t index = point->red >> 8 << 8 | point->green >> 8;
    self->started = point->is_first ? point->time : self->started;
    self->was_lit &= point->blue && !point->is_first;
    if (!point->blue)
        return;
    int64_t late = point->time - index * SL_SECOND / PPS;
    self->worst = sl_max(self->worst, llabs(sl_mod(late + SL_SECOND, 2 * SL_SECOND) - SL_SECOND));
    self->skips += self->was_lit && sl_mod(index - self->last_index, SHOW_POINTS) > 1;
    self->shortest_dark = sl_min(self->shortest_dark, point->time - self->started);
    self->first_lit = sl_min(self->first_lit, point->time);
    self->last_lit = point->time;
    self->last_index = index;
    self->was_lit = true;
    self->lit++;
}

static stage *open_stage(const char *spec, int version, double ppm, bool is_empty)
{
    stage *self = calloc(1, sizeof *self);
    sl_error err;
    self->show = make_show(is_empty);
    self->first_lit = self->shortest_dark = SL_NEVER;
    self->settings = (sl_settings){
        &self->show, 1,           &self->spec,
        1,           &silent_log, .timing = {.repeats = SL_REPEAT_FOREVER, .lead_in = "0.5"}};
    expect(sl_spec_parse(&self->spec, spec, &err) &&
               sl_offline_open(&self->offline, &self->settings, NULL, (sl_sink){0}, &err),
           &err);
    self->rig = dac_rig_open(&self->offline, version, (model_setup){play, self, ppm});
    return self;
}

static stage *playing(const char *spec, int version)
{
    stage *self = open_stage(spec, version, 100, false);
    dac_rig_connect(self->rig);
    dac_rig_run(self->rig, SL_SECOND);
    assert_in_range(self->first_lit + MS, 0, 4 * MS);
    return self;
}

static int64_t now(const stage *self)
{
    return self->offline.now.ns;
}

static void run(stage *self, int64_t duration)
{
    dac_rig_run(self->rig, now(self) + duration);
}

static bool shines(const stage *self)
{
    return self->lit && now(self) - self->last_lit < 4 * MS; /* its loop has a dark travel */
}

static bool is_armed(const stage *self)
{
    return sl_arming_read(self->offline.core.context.gate.arming).armed;
}

static void assert_fault(const stage *self, const char *phrase)
{
    if (!strstr(self->rig->dac->fault, phrase) || (!*phrase && *self->rig->dac->fault))
        fail_msg("the fault is '%s'", self->rig->dac->fault);
}

/* What must hold whatever has happened. */
static void close_stage(stage *self)
{
    const dac_rig *rig = self->rig;
    assert_in_range(self->worst, 0, rig->is_helios ? 2 * MS : MS);
    assert_int_equal(self->skips, 0);
    assert_true(self->shortest_dark >= 2400000);
    assert_int_equal(rig->helios.repeating + rig->helios.forbidden, 0);
    assert_false(rig->etherdream.is_hung || rig->etherdream.has_hung_up);
    dac_rig_close(self->rig);
    sl_offline_close(&self->offline);
    sl_spec_free(&self->spec);
    sl_show_close(self->show);
    free(self);
}

/* The bytes */

static void assert_reply(etherdream_model *dac, int64_t time, const void *command, size_t size,
                         const char *hex)
{
    sl_buffer got = {0};
    uint8_t reply[ETHERDREAM_REPLY];
    etherdream_run(dac, time);
    for (size_t i = 0; i < size; i++)
        if (etherdream_take(dac, ((const uint8_t *)command)[i], time, reply))
            sl_put(&got, reply, sizeof reply);
    assert_hex(&got, hex);
}

/* These are from a trace of an Ether Dream 2, in ModulaserApp/laser-dac-rs. */
static void the_model_answers_as_a_real_etherdream_did(void **state)
{
    static etherdream_model dac;
    static const uint8_t data[3 + 500 * 18] = {'d', 0xF4, 1};
    sl_buffer got = {0};
    etherdream_init(&dac, 2, (model_setup){0});
    dac.flags = 2;
    etherdream_broadcast(&dac, sl_extend(&got, ETHERDREAM_BROADCAST));
    sl_etherdream_broadcast about;
    assert_true(sl_etherdream_read_broadcast(sl_buffer_cursor(&got), &about));
    assert_true(about.capacity == 3899 && about.fastest == 100000 && !about.status.was_stopped);
    assert_hex(
        &got,
        "d88039000000 0a00 0200 3b0f a0860100 00000000 0000 3377 0000 0000 00000000 00000000");
    dac.flags = 0;
    dac.fullness = 1400;
    etherdream_connect(&dac, sl_extend(&got, ETHERDREAM_REPLY));
    assert_hex(&got, "613f 00000000 0000 3177 0000 7805 00000000 00000000");
    assert_reply(&dac, 0, "p", 1, "6170 00000100 0000 3177 0000 0000 00000000 00000000");
    assert_reply(&dac, 0, data, sizeof data, "6164 00000100 0000 3177 0000 f401 00000000 00000000");
    assert_reply(&dac, 0, "b\0\0\x30\x75\0\0", 7,
                 "6162 00000200 0000 3177 0000 f401 30750000 00000000");
    assert_reply(&dac, 5490000, "?", 1, "613f 00000200 0000 3177 0000 4f01 30750000 a5000000");
    assert_reply(&dac, 17 * MS, "?", 1, "613f 00000000 0000 3377 0000 0000 00000000 00000000");
    dac.flags = 0;
    dac.fullness = 270;
    assert_reply(&dac, 20 * MS, "", 1, "6100 00030000 0300 3577 0000 0e01 00000000 00000000");
    assert_reply(&dac, 20 * MS, "c", 1, "6163 00000000 0000 3577 0000 0e01 00000000 00000000");
}

static void points_are_written_as_in_the_worked_examples(void **state)
{
    sl_buffer got = {0};
    sl_etherdream_write_begin(&got, 30000);
    sl_etherdream_write_data(&got, 500);
    sl_etherdream_write_point(&got, (sl_beam){16384, -16384, .red = UINT16_MAX});
    assert_hex(&got, "62 0000 30750000 64 f401 0000 0040 00c0 ffff 0000 0000 ffff 0000 0000");
    sl_helios_write_point(&got, (sl_beam){0});
    sl_helios_write_point(&got, (sl_beam){INT16_MAX, INT16_MIN, .red = UINT16_MAX});
    sl_helios_end_frame(&got, 30000);
    assert_hex(&got, "80080000000000 fff000ff0000ff 3075 0200 02");
}

/* Time */

static void drift(const char *spec, int version, double ppm, int64_t minutes)
{
    stage *self = open_stage(spec, version, ppm, false);
    self->rig->late_share = self->rig->is_helios ? 100 : 300;
    dac_rig_connect(self->rig);
    dac_rig_run(self->rig, minutes * 60 * SL_SECOND);
    const dac_rig *rig = self->rig;
    printf("# %s, model %d, %+.0f ppm, %d min, %d late replies: at worst %.2f ms off\n", spec,
           version, ppm, (int)minutes, (int)rig->late_count, (double)self->worst / MS);
    assert_true(rig->late_count > 20 * minutes);
    assert_int_equal(rig->etherdream.underflows + rig->etherdream.overflows + rig->helios.gaps, 0);
    assert_int_equal(rig->dac->output->underruns, 0);
    assert_true(self->lit > minutes * 60 * PPS);
    close_stage(self);
}

static void points_keep_show_time_on_a_drifting_device_that_answers_late(void **state)
{
    int64_t minutes = 2;
    sl_error err;
    expect(!getenv("MINUTES") || sl_parse_int(getenv("MINUTES"), 1, 6000, &minutes, &err), &err);
    for (int ppm = -300; ppm <= 300; ppm += 600) {
        drift("etherdream", ppm < 0 ? 1 : 2, ppm, minutes);
        drift("helios", 1, ppm, minutes);
    }
}

static void other_rates_keep_time_too(void **state)
{
    static const char *const specs[] = {"etherdream:pps=35000", "etherdream:pps=99000",
                                        "etherdream:pps=5000", "helios:pps=65000",
                                        "helios:pps=30100"};
    for (size_t i = 0; i < SL_COUNT(specs); i++) {
        stage *self = open_stage(specs[i], 1, -300, false);
        dac_rig_connect(self->rig);
        run(self, 10 * SL_SECOND);
        assert_true(shines(self));
        assert_int_equal(self->rig->dac->output->underruns + self->rig->helios.dropped, 0);
        self->skips = 0; /* it is resampled */
        close_stage(self);
    }
}

/* Both */

static const char *const both[] = {"etherdream", "helios"};

static void black_out(void *context)
{
    sl_offline_blackout(context);
}

static void a_blackout_acts_within_the_round_trip_at_any_moment(void **state)
{
    for (int64_t i = 0; i < 120; i++) {
        stage *self = playing(both[i % 2], 2);
        dac_rig *rig = self->rig;
        int64_t at = rig->acts_at = now(self) + i * 430000;
        rig->act = black_out;
        rig->context = &self->offline;
        rig->late_share = i % 4 / 2 * 3;
        run(self, 300 * MS);
        assert_in_range(self->last_lit - at, 0, 3 * MS);
        assert_false(rig->helios.is_shutter_open || rig->etherdream.playback);
        rig->late_share = 0;
        sl_offline_arm(&self->offline);
        run(self, 600 * MS);
        assert_true(shines(self));
        close_stage(self);
    }
}

static void an_underflow_restarts_dark_on_the_same_connection(void **state)
{
    for (int64_t i = 0; i < 100; i++) {
        stage *self = playing(both[i % 2], i % 4 < 2 ? 1 : 2);
        dac_rig *rig = self->rig;
        dac_rig_wait(rig, now(self) + (30 + 2 * i) * MS);
        run(self, 600 * MS);
        assert_true(shines(self) && !rig->has_ended);
        int gaps = rig->etherdream.underflows + rig->helios.gaps;
        assert_true(gaps || i < 40);
        assert_in_range(rig->dac->output->underruns, gaps > 0, 2);
        assert_true(rig->helios.is_shutter_open == rig->is_helios);
        close_stage(self);
    }
}

static void an_empty_picture_is_played_as_dark_points(void **state)
{
    for (size_t i = 0; i < SL_COUNT(both); i++) {
        stage *self = open_stage(both[i], 1, 0, true);
        dac_rig_connect(self->rig);
        run(self, 5 * SL_SECOND);
        assert_true(self->started < 0 && self->lit == 0);
        assert_int_equal(self->rig->etherdream.begins + self->rig->helios.stops, 1);
        assert_int_equal(self->rig->etherdream.underflows + self->rig->helios.gaps, 0);
        close_stage(self);
    }
}

static void light_ends_soon_after_a_crash(void **state)
{
    for (size_t i = 0; i < SL_COUNT(both); i++) {
        stage *self = playing(both[i], 1);
        int64_t crash = now(self);
        dac_rig_wait(self->rig, crash + SL_SECOND);
        assert_in_range(self->last_lit - crash, 0, 100 * MS);
        close_stage(self);
    }
}

static void a_device_that_pauses_is_waited_for_and_a_dead_one_is_given_up(void **state)
{
    for (size_t i = 0; i < SL_COUNT(both); i++) {
        stage *self = playing(both[i], 2);
        self->rig->silent_until = now(self) + 2 * SL_SECOND;
        run(self, SL_SECOND);
        assert_fault(self, "does not answer");
        run(self, 2 * SL_SECOND);
        assert_true(shines(self) && !self->rig->has_ended);
        assert_fault(self, "");
        self->rig->silent_until = SL_NEVER;
        run(self, 6 * SL_SECOND);
        assert_true(self->rig->has_ended);
        close_stage(self);

        self = playing(both[i], 2);
        self->rig->is_unplugged = true;
        run(self, 200 * MS);
        assert_true(self->rig->has_ended);
        assert_fault(self, i ? "unplugged" : "lost");
        close_stage(self);
    }
}

/* Ether Dream */

static void an_emergency_stop_disarms_and_only_a_new_arming_clears_it(void **state)
{
    stage *self = playing("etherdream", 2);
    etherdream_model *dac = &self->rig->etherdream;
    etherdream_press_stop(dac);
    dac->is_held = true;
    run(self, 10 * MS);
    assert_true(sl_arming_read(self->offline.core.context.gate.arming).disarmed);
    run(self, 10 * SL_SECOND);
    assert_fault(self, "emergency stop");
    assert_int_equal(dac->clears, 0);

    sl_offline_arm(&self->offline);
    run(self, 100 * MS);
    dac->is_held = false;
    run(self, 10 * SL_SECOND);
    assert_true(dac->clears == 1 && !is_armed(self) && !shines(self));

    sl_offline_arm(&self->offline);
    run(self, 200 * MS);
    assert_true(dac->clears == 2 && shines(self));
    assert_fault(self, "");
    close_stage(self);
}

static void a_stop_that_was_pressed_before_or_only_briefly_disarms_too(void **state)
{
    stage *self = open_stage("etherdream", 2, 0, false);
    etherdream_press_stop(&self->rig->etherdream);
    dac_rig_connect(self->rig);
    run(self, 300 * MS);
    sl_offline_arm(&self->offline); /* as a start does, in ignorance */
    run(self, 5 * SL_SECOND);
    assert_true(self->rig->etherdream.clears == 0 && !is_armed(self) && self->lit == 0);
    close_stage(self);

    for (int64_t silence = 0; silence <= 2 * SL_SECOND; silence += 2 * SL_SECOND) {
        self = playing("etherdream", 1);
        etherdream_press_stop(&self->rig->etherdream);
        self->rig->etherdream.light_engine = 0; /* as when its link returns */
        self->rig->silent_until = now(self) + silence;
        run(self, 3 * SL_SECOND);
        assert_true(!is_armed(self) && !shines(self));
        close_stage(self);
    }
}

static void a_stop_that_is_pressed_again_during_the_arming_delay_holds(void **state)
{
    stage *self = playing("etherdream", 2);
    self->offline.core.arm_delay.ns = 5 * SL_SECOND;
    for (int i = 0; i < 2; i++) {
        etherdream_press_stop(&self->rig->etherdream);
        run(self, 2 * SL_SECOND);
        if (i == 0)
            sl_offline_arm(&self->offline);
        run(self, SL_SECOND);
    }
    run(self, 5 * SL_SECOND);
    assert_true(!is_armed(self) && !shines(self) && self->rig->etherdream.clears == 1);
    close_stage(self);
}

static void a_rate_above_the_highest_is_never_sent(void **state)
{
    stage *self = open_stage("etherdream", 1, 0, false);
    self->rig->etherdream.fastest = 30000;
    dac_rig_connect(self->rig);
    run(self, SL_SECOND);
    assert_fault(self, "lower pps=");
    assert_true(self->rig->etherdream.light_engine == 0 && self->rig->etherdream.begins == 0);
    close_stage(self);
}

static void points_that_did_not_fit_and_a_silent_idle_restart_dark(void **state)
{
    stage *self = playing("etherdream", 2);
    etherdream_model *dac = &self->rig->etherdream;
    dac->capacity = dac->fullness;
    while (!dac->overflows)
        run(self, MS);
    dac->capacity = 3899;
    run(self, SL_SECOND);
    assert_true(dac->begins == 2 && shines(self));
    dac->playback = 0; /* with points waiting, and no flag */
    run(self, SL_SECOND);
    assert_true(dac->begins == 3 && shines(self));
    close_stage(self);
}

static void refusals_do_not_flap_the_shutter(void **state)
{
    stage *self = playing("etherdream", 2);
    for (int i = 0; i < 500; i++) {
        self->rig->etherdream.playback &= 1;
        run(self, 10 * MS);
    }
    assert_in_range(self->rig->etherdream.begins, 5, 13);
    assert_false(self->rig->has_ended);
    close_stage(self);
}

static void another_program_is_left_to_finish(void **state)
{
    stage *self = open_stage("etherdream", 2, 0, false);
    etherdream_model *dac = &self->rig->etherdream;
    dac->playback = 2;
    dac->fullness = 1000;
    dac->period = 1e6;
    dac->begun = now(self);
    dac_rig_connect(self->rig);
    run(self, 900 * MS);
    assert_fault(self, "another program");
    assert_true(dac->playback == 2 && dac->fullness <= 100);
    run(self, 500 * MS);
    assert_true(shines(self));
    close_stage(self);
}

static void a_count_that_wraps_or_is_not_ours_is_told_apart(void **state)
{
    stage *self = playing("etherdream", 2);
    etherdream_model *dac = &self->rig->etherdream;
    sl_etherdream_stream *stream = &self->rig->etherdream_stream;
    int64_t later = (INT64_C(1) << 32) - dac->count - PPS;
    while (stream->asked != stream->answered)
        run(self, 1);
    dac->count += (uint32_t)later;
    stream->points += later;
    stream->fit.point += later;
    run(self, 3 * SL_SECOND);
    assert_true(dac->count < 3 * PPS && dac->begins == 1 && shines(self));
    dac->count += 5000; /* a second client has added its own */
    run(self, SL_SECOND);
    assert_int_equal(dac->begins, 2);
    close_stage(self);
}

static void a_socket_that_takes_little_at_a_time_gets_whole_commands(void **state)
{
    stage *self = playing("etherdream", 2);
    self->rig->largest_write = 1001;
    run(self, SL_SECOND);
    assert_true(shines(self) && self->rig->etherdream.begins == 1);
    sl_offline_blackout(&self->offline);
    run(self, 20 * MS);
    assert_true(self->rig->etherdream.playback == 0 && self->rig->etherdream.light_engine == 0);
    close_stage(self);
}

/* Helios */

static void no_frame_ends_on_a_full_usb_packet(void **state)
{
    for (size_t count = 100; count < 5000; count++) {
        size_t points = sl_helios_frame_points(count);
        assert_true(points % 64 != 45 && points + 1 >= sl_min_size(count, 4095) && points <= 4095);
    }
}

static void a_dropped_frame_restarts_dark(void **state)
{
    stage *self = playing("helios", 1);
    self->rig->helios.received = 64; /* of a transfer that was cut off */
    run(self, SL_SECOND);
    assert_true(self->rig->helios.dropped == 1 && self->started > SL_SECOND && shines(self));
    close_stage(self);
}

static void a_frame_that_another_program_left_repeating_is_ended(void **state)
{
    stage *self = open_stage("helios", 1, 0, false);
    helios_model *dac = &self->rig->helios;
    helios_receive(dac, (uint8_t[]){0x80, 8, 0, 255, 0, 0, 255, 0x30, 0x75, 1, 0, 0}, 12,
                   now(self));
    dac->is_shutter_open = true;
    sl_offline_blackout(&self->offline);
    dac_rig_connect(self->rig);
    assert_true(dac->repeating-- == 1 && !dac->frames[dac->playing].count && !dac->is_shutter_open);
    close_stage(self);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_model_answers_as_a_real_etherdream_did),
        cmocka_unit_test(points_are_written_as_in_the_worked_examples),
        cmocka_unit_test(points_keep_show_time_on_a_drifting_device_that_answers_late),
        cmocka_unit_test(other_rates_keep_time_too),
        cmocka_unit_test(a_blackout_acts_within_the_round_trip_at_any_moment),
        cmocka_unit_test(an_underflow_restarts_dark_on_the_same_connection),
        cmocka_unit_test(an_empty_picture_is_played_as_dark_points),
        cmocka_unit_test(light_ends_soon_after_a_crash),
        cmocka_unit_test(a_device_that_pauses_is_waited_for_and_a_dead_one_is_given_up),
        cmocka_unit_test(an_emergency_stop_disarms_and_only_a_new_arming_clears_it),
        cmocka_unit_test(a_stop_that_was_pressed_before_or_only_briefly_disarms_too),
        cmocka_unit_test(a_stop_that_is_pressed_again_during_the_arming_delay_holds),
        cmocka_unit_test(a_rate_above_the_highest_is_never_sent),
        cmocka_unit_test(points_that_did_not_fit_and_a_silent_idle_restart_dark),
        cmocka_unit_test(refusals_do_not_flap_the_shutter),
        cmocka_unit_test(another_program_is_left_to_finish),
        cmocka_unit_test(a_count_that_wraps_or_is_not_ours_is_told_apart),
        cmocka_unit_test(a_socket_that_takes_little_at_a_time_gets_whole_commands),
        cmocka_unit_test(no_frame_ends_on_a_full_usb_packet),
        cmocka_unit_test(a_dropped_frame_restarts_dark),
        cmocka_unit_test(a_frame_that_another_program_left_repeating_is_ended),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
