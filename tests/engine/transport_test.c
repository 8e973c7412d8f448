/* Commands and stalls on the virtual clock. Every track of the show says where it is, and each
 * output's stream is decoded back into what it carried at each running sample. */
#include <stdlib.h>

#include "engine/core/programs.h"
#include "engine/play/offline.h"
#include "formats/wire/idn.h"
#include "tests/support/support.h"
#include "timeline/cue_action.h"

enum { RATE = 48000, UNIT = 2000, UNITS = 240, RUN = 8 * RATE, NOTHING = -1 };
enum { SACN, IDN, OTP, AVTP, OUTPUTS };

typedef struct {
    sl_show *show;
    sl_spec specs[OUTPUTS];
    sl_settings settings;
    sl_offline offline;
    int32_t units[OUTPUTS][RUN]; /* the edit unit that a packet for that sample showed */
    int32_t sound[RUN], sync[RUN];
    int64_t packets[OUTPUTS];
} rig;

static int32_t number_at(sl_cursor bytes, size_t offset, size_t size)
{
    sl_take(&bytes, offset);
    return (int32_t)sl_get_be(&bytes, size);
}

static void take(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                 sl_cursor bytes)
{
    static const size_t sequence_at[OUTPUTS] = {111, 3, 0, 3};
    rig *self = context;
    size_t output = port->number;
    int64_t run =
        sl_samples_of(SL_NANOS(now.ns + port->latency.ns + port->output.caps.early.ns), RATE).n;
    /* An AVTP listener learns from the sequence number how many packets it has missed. */
    int64_t missed = output == AVTP ? port->output.skipped + port->stats.lost : 0;
    if (output != OTP)
        assert_int_equal(number_at(bytes, sequence_at[output], 1),
                         (self->packets[output]++ + missed) % 256);
    sl_idn_message message;
    if (run < 0 || run > RUN - 6)
        return;
    if (output == SACN)
        self->units[SACN][run] = number_at(bytes, 126, 1);
    if (output == OTP)
        self->units[OTP][run] = number_at(bytes, 128, 4);
    if (output == IDN && sl_idn_read(&bytes, &message) && number_at(bytes, 12, 1))
        self->units[IDN][run] = number_at(bytes, 0, 2);
    for (size_t i = 0; output == AVTP && i < 6; i++) {
        self->sound[(size_t)run + i] = number_at(bytes, 37 + 8 * i, 3);
        self->sync[(size_t)run + i] = number_at(bytes, 41 + 8 * i, 3);
    }
}

static int set_up(void **state)
{
    static const char *const specs[] = {"sacn:latency=300ms,discovery=off",
                                        "idn:mode=frame,guard=off", "otp:latency=-100ms",
                                        "avtp:to=127.0.0.1"};
    static const sl_kind kinds[] = {SL_KIND_DMX, SL_KIND_LASER, SL_KIND_TRANSFORM, SL_KIND_AUDIO};
    sl_error err;
    rig *self = *state = sl_alloc(1, sizeof *self, &err);
    expect(self, &err);
    memset(self->units, 0xFF, sizeof self->units);
    draft show;
    draft_begin(&show, (sl_timebase){RATE, {24, 1}}, kinds, SL_COUNT(kinds));
    for (int unit = 0; unit < UNITS; unit++)
        draft_add_numbered_unit(&show, unit, UNIT);
    self->show = draft_finish(&show, SL_SAMPLES((int64_t)UNITS * UNIT));
    for (size_t i = 0; i < OUTPUTS; i++)
        expect(sl_spec_parse(&self->specs[i], specs[i], &err), &err);
    self->settings = (sl_settings){&self->show, 1, self->specs, OUTPUTS, .log = &silent_log};
    expect(sl_offline_open(&self->offline, &self->settings, NULL, (sl_sink){self, take}, &err),
           &err);
    return 0;
}

static int tear_down(void **state)
{
    rig *self = *state;
    sl_offline_close(&self->offline);
    for (size_t i = 0; i < OUTPUTS; i++)
        sl_spec_free(&self->specs[i]);
    sl_show_close(self->show);
    free(self);
    return 0;
}

static int64_t command_at(rig *self, int64_t millis, sl_command_kind kind, int64_t position)
{
    sl_offline_run(&self->offline, SL_NANOS(millis * SL_MILLISECOND));
    int64_t run =
        sl_offline_command(&self->offline, (sl_command){kind, .position = {position}}).run.n;
    assert_in_range(run - millis * RATE / 1000, 300 * RATE / 1000, 340 * RATE / 1000 + UNIT);
    assert_int_equal(run % UNIT, 0);
    return run;
}

static void assert_sync(const rig *self, int64_t run, int32_t status, int32_t unit)
{
    assert_int_equal(self->sync[run], 0x01AAF0);
    assert_int_equal(self->sync[run + 4], status);
    assert_int_equal(self->sync[run + 8], unit);
}

static void assert_plays(const rig *self, int64_t run, int32_t unit)
{
    for (size_t output = SACN; output <= OTP; output++)
        assert_int_equal(self->units[output][run], unit);
    assert_int_equal(self->sound[run], unit * UNIT + 1);
    assert_sync(self, run, 2, unit);
}

static void a_seek_lands_on_one_sample_on_every_output(void **state)
{
    rig *self = *state;
    int64_t on = command_at(self, 1001, SL_COMMAND_SEEK, 200 * UNIT + 77);
    int64_t back = command_at(self, 2013, SL_COMMAND_SKIP, (int64_t)-150 * UNIT);
    sl_offline_run(&self->offline, SL_NANOS(4 * SL_SECOND));
    assert_plays(self, on - UNIT, (int32_t)(on / UNIT - 1));
    assert_int_equal(self->sound[on - 1], on);
    assert_plays(self, on, 200);
    assert_plays(self, back, (int32_t)(50 + (back - on) / UNIT));
}

static void pause_and_stop_hold_levels_and_keep_the_sync_signal(void **state)
{
    rig *self = *state;
    int64_t pause = command_at(self, 1001, SL_COMMAND_PAUSE, 0);
    int64_t play = command_at(self, 3002, SL_COMMAND_PLAY, 0);
    int64_t stop = command_at(self, 4003, SL_COMMAND_STOP, 0);
    sl_offline_run(&self->offline, SL_NANOS(7 * SL_SECOND));
    int32_t unit = (int32_t)(pause / UNIT);
    for (int64_t run = pause; run < play; run++) {
        assert_int_equal(self->sound[run], 0);
        assert_int_equal(self->units[IDN][run], NOTHING);
        assert_true(self->units[SACN][run] == NOTHING || self->units[SACN][run] == unit);
        if (run % UNIT == 0)
            assert_sync(self, run, 1, unit);
    }
    assert_plays(self, play, unit);
    assert_int_equal(self->units[SACN][stop], 0);
    for (int64_t run = stop; run < stop + RATE; run += UNIT)
        assert_sync(self, run, 0, 0);
}

static void a_short_stall_is_caught_up_and_a_long_one_skipped(void **state)
{
    rig *self = *state;
    sl_port **ports = self->offline.core.ports;
    sl_offline_run(&self->offline, SL_NANOS(SL_SECOND));
    sl_offline_stall(&self->offline, SL_NANOS(30 * SL_MILLISECOND));
    sl_offline_run(&self->offline, SL_NANOS(2 * SL_SECOND));
    for (size_t i = 0; i < OUTPUTS; i++)
        assert_int_equal(ports[i]->stats.lost + ports[i]->output.underruns, 0);
    assert_int_equal(self->packets[AVTP], (2 + 2) * 8000);
    sl_offline_stall(&self->offline, SL_NANOS(SL_SECOND));
    sl_offline_run(&self->offline, SL_NANOS(5 * SL_SECOND));
    for (size_t i = 0; i < OUTPUTS; i++) {
        assert_int_equal(ports[i]->output.underruns, 1);
        assert_in_range(sl_histogram_quantile(&ports[i]->stats.lateness, 1), 0,
                        30 * SL_MILLISECOND);
    }
    assert_plays(self, (int64_t)81 * UNIT, 81); /* lateness is never carried over */
}

static void note_first_content(void *context, const sl_port *port, sl_nanos now,
                               const sl_address *to, sl_cursor bytes)
{
    int64_t *first = context;
    if (port->driver == sl_driver_for(&(sl_spec){.kind = "sacn"}, &(sl_error){0}) &&
        *first == NOTHING && number_at(bytes, 126, 1) == 100)
        *first = now.ns;
}

static void a_trigger_starts_a_show_within_20_ms_and_the_latency(void **state)
{
    static const struct {
        const char *spec;
        int64_t millis;
    } beside[] = {{"artnet", 0},
                  {"otp", 0},
                  {"idn", 40},
                  {"idn:mode=frame", 40},
                  {"avtp:to=127.0.0.1", 2 + 42}};
    rig *self = *state;
    sl_error err;
    for (size_t i = 0; i < SL_COUNT(beside) * 8; i++) {
        sl_spec specs[2] = {0};
        sl_offline *offline = &self->offline;
        int64_t first = NOTHING;
        sl_offline_close(offline);
        expect(sl_spec_parse(&specs[0], "sacn:discovery=off", &err) &&
                   sl_spec_parse(&specs[1], beside[i / 8].spec, &err),
               &err);
        self->settings.outputs = specs;
        self->settings.output_count = SL_COUNT(specs);
        self->settings.mode.open_ended = true;
        expect(sl_offline_open(offline, &self->settings, NULL,
                               (sl_sink){&first, note_first_content}, &err),
               &err);
        sl_programs programs = {0};
        sl_program *program =
            sl_program_make("a", &self->show, 1, offline->core.ports[1]->output.caps.sync, &err);
        expect(program && sl_programs_load(&programs, &offline->core, program, 1, &err), &err);
        sl_command load = {SL_COMMAND_LOAD, .playlist = &program->playlist, .range = {{0}, {RATE}},
                           .state = i % 2 ? SL_PLAYING : SL_STOPPED};
        sl_offline_command(offline, load);
        sl_nanos trigger = {300 * SL_MILLISECOND + (int64_t)i * 5300 * SL_MICROSECOND};
        sl_offline_run(offline, trigger);
        load.position.n = load.range.from.n = (int64_t)100 * UNIT;
        load.range.to.n = (int64_t)UNITS * UNIT;
        load.state = SL_PLAYING;
        sl_move move = sl_offline_command(offline, load);
        sl_offline_run(offline, SL_NANOS(SL_SECOND));
        assert_int_equal(first, sl_nanos_of(move.run, RATE).ns);
        assert_in_range(first - trigger.ns, 0, (20 + beside[i / 8].millis) * SL_MILLISECOND);
        sl_programs_collect(&programs, &offline->core, NULL);
        sl_offline_close(offline);
        sl_program_release(program);
        sl_spec_free(&specs[0]);
        sl_spec_free(&specs[1]);
    }
}

static void add_cue(rig *self, const char *name, int unit, const char *action)
{
    sl_error err;
    sl_cue *cue =
        sl_manifest_add_cue(&self->show->manifest, name, SL_SAMPLES((int64_t)unit * UNIT), &err);
    expect(cue && (!action || sl_cue_action_parse(cue, action, &err)), &err);
}

static void cues_loop_and_wait_on_their_sample_with_no_gap_in_the_sound(void **state)
{
    rig *self = *state;
    sl_error err;
    add_cue(self, "top", 24, NULL);
    add_cue(self, "hold", 48, "loop top");
    add_cue(self, "gate", 60, "wait");
    expect(sl_playlist_heed_cues(&self->offline.core.context.playlist, &err), &err);
    sl_offline_run(&self->offline, SL_NANOS(3 * SL_SECOND + SL_SECOND / 4));
    sl_offline_command(&self->offline, (sl_command){.kind = SL_COMMAND_GO});
    sl_offline_run(&self->offline, SL_NANOS(5 * SL_SECOND));
    int64_t run = sl_offline_command(&self->offline, (sl_command){.kind = SL_COMMAND_GO}).run.n;
    sl_offline_run(&self->offline, SL_NANOS(7 * SL_SECOND));
    for (int64_t at = RATE; at < 4 * RATE + 12 * UNIT; at++) /* three passes, and on to the wait */
        assert_int_equal(self->sound[at],
                         1 + (at < INT64_C(4) * RATE ? RATE + at % RATE : at - INT64_C(2) * RATE));
    assert_plays(self, INT64_C(3) * RATE, 24);
    assert_plays(self, INT64_C(4) * RATE, 48);
    assert_int_equal(self->sound[run - 1], 0);
    assert_sync(self, run - UNIT, 1, 60);
    assert_int_equal(self->sound[run], 60 * UNIT + 1);
    assert_plays(self, run + UNIT, 61);
}

static void a_master_level_and_a_mute_land_on_their_sample(void **state)
{
    rig *self = *state;
    sl_command mix = {SL_COMMAND_MIX, .mix.dimmed = {SL_FULL / 2, [SL_MASTER_SOUND] = SL_FULL}};
    sl_mix_mute(&mix.mix, IDN, true); /* the tracks are in the order of the outputs */
    sl_offline_run(&self->offline, SL_NANOS(4 * SL_SECOND));
    int64_t run = sl_offline_command(&self->offline, mix).run.n;
    sl_offline_run(&self->offline, SL_NANOS(6 * SL_SECOND));
    int32_t unit = (int32_t)(run / UNIT);
    assert_plays(self, run - UNIT, unit - 1);
    assert_int_equal(self->units[SACN][run], (unit + 1) / 2);
    assert_int_equal(self->units[IDN][run], NOTHING);
    assert_int_equal(self->units[OTP][run], unit);
    assert_in_range(self->sound[run], run * 9 / 10, run + 1); /* it glides */
    assert_int_equal(self->sound[run + UNIT], 0);
    assert_sync(self, run + UNIT, 2, unit + 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_seek_lands_on_one_sample_on_every_output, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(pause_and_stop_hold_levels_and_keep_the_sync_signal, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_short_stall_is_caught_up_and_a_long_one_skipped, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_trigger_starts_a_show_within_20_ms_and_the_latency,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(cues_loop_and_wait_on_their_sample_with_no_gap_in_the_sound,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_master_level_and_a_mute_land_on_their_sample, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
