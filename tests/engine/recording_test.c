/* Recordings whose positions come from timecode, on a virtual clock. */
#include <math.h>
#include <stdlib.h>

#include "engine/record/recording.h"
#include "tests/support/support.h"

enum { RATE = 48000, FRAME = RATE / 25, BLOCK = 960, TONE_HZ = 440, AMPLITUDE = 4000000 };

#define LAG (300 * SL_MILLISECOND)
#define START (3 * SL_SECOND) /* the time at which the timecode passes 0 */

typedef struct {
    double ppm;                /* by which the timecode runs fast */
    int64_t jitter;            /* the most that a mark is late; one in 50 is ten times as late */
    int64_t first, end;        /* its frames */
    int64_t gap_at, gap, jump; /* in frames */
    int64_t early_jump;        /* by which the labels before `gap_at` are off */
    int64_t stall;             /* for how many frames the writer stands still, from frame 100 */
    bool has_sound;
    sl_samples from, to;

    sl_outfile file;
    sl_recording recording;
    sl_show *show;
} take;

static sl_nanos time_of(const take *self, int64_t frame)
{
    return SL_NANOS(START + llrint((double)frame * 0.04 * SL_SECOND / (1 + self->ppm * 1e-6)));
}

/* A tone that is in tune on the timecode's own clock. */
static int32_t tone(double seconds)
{
    return (int32_t)lrint(AMPLITUDE * sin(2 * M_PI * TONE_HZ * seconds));
}

static void hear_sound(take *self, int64_t *next, sl_nanos until)
{
    for (sl_buffer out = {0}; sl_nanos_of(SL_SAMPLES(*next), RATE).ns < until.ns; *next += BLOCK) {
        for (int64_t i = *next; i < *next + BLOCK; i++)
            sl_pcm_write(&out, tone(((double)i / RATE - 3) * (1 + self->ppm * 1e-6)));
        sl_input_event event = {"music",
                                SL_KIND_AUDIO,
                                sl_nanos_of(SL_SAMPLES(*next), RATE),
                                sl_nanos_of(SL_SAMPLES(BLOCK), RATE),
                                .payload = sl_buffer_cursor(&out),
                                1,
                                RATE};
        sl_recording_add(&self->recording, &event, "test");
        sl_buffer_free(&out);
    }
}

/* Each frame of the desk says its own number. */
static void hear_frame(take *self, int64_t frame)
{
    sl_buffer out = {0};
    uint8_t levels[] = {(uint8_t)(frame >> 16), (uint8_t)(frame >> 8), (uint8_t)frame};
    sl_dmx_write(&out, &(sl_dmx_entry){1, 0, 100, 3, levels});
    sl_recording_add(&self->recording,
                     &(sl_input_event){"desk", SL_KIND_DMX, time_of(self, frame),
                                       .payload = sl_buffer_cursor(&out)},
                     "test");
    sl_buffer_free(&out);
}

static void record(take *self)
{
    sl_error err;
    uint64_t seed = 1;
    int64_t next_sample = 0;
    sl_recording *recording = &self->recording;
    *recording =
        (sl_recording){&self->file,
                       {.base = {RATE, {25, 1}}},
                       .limit = {self->to.n ? self->to.n : SL_LONGEST_SHOW * RATE},
                       .is_marked = true,
                       .placer.map = {RATE, self->from, self->to, .freewheel = {SL_SECOND / 2}}};
    expect(sl_outfile_open(&self->file, NULL, &err) &&
               sl_trigger_init(&recording->trigger, NULL, &err) &&
               sl_recording_open(recording, &err),
           &err);
    sl_nanos settled = {0};
    for (int64_t frame = -50; settled.ns < sl_recording_end(recording).ns; frame++) {
        sl_nanos now = time_of(self, frame);
        int64_t late = chance(&seed, 0, self->jitter) * (chance(&seed, 0, 50) ? 1 : 10);
        int64_t label = frame + (frame >= self->gap_at ? self->jump : self->early_jump);
        assert_true(frame < self->end + 100);
        if (frame >= self->first && frame < self->end &&
            (frame < self->gap_at || frame >= self->gap_at + self->gap))
            sl_recording_mark(
                recording, (sl_mark){{now.ns + late}, {label * SL_SECOND / 25}, {SL_SECOND / 25}});
        hear_frame(self, frame);
        if (self->has_sound)
            hear_sound(self, &next_sample, now);
        settled.ns = now.ns - LAG;
        /* Seldom, since each checkpoint waits for the disk. */
        if ((frame < 100 || frame >= 100 + self->stall) &&
            (frame < 2000 || frame % 250 == 0 || frame > self->end))
            expect(sl_recording_advance(recording, settled, &err), &err);
    }
    expect(sl_recording_finish(recording, sl_recording_end(recording), &err), &err);
    assert_int_equal(recording->lost, 0);
    sl_infile file = {0};
    expect(sl_outfile_reopen(&self->file, &file, &err), &err);
    self->show = sl_show_read(file, "take", &silent_log, &err);
    expect(self->show != NULL, &err);
}

typedef struct {
    int64_t frames, samples;
    int64_t first_frame, first_position;
    int64_t worst, worst_settled; /* in samples: in all, and after the first half minute */
    int64_t worst_sound, worst_bend;
    const take *take;
    int32_t last[2];
} findings;

static void judge_sound(const sl_event *event, findings *found)
{
    int32_t *last = found->last;
    int64_t from = found->take->from.n;
    double turn = 2 * cos(2 * M_PI * TONE_HZ / RATE);
    assert_int_equal(event->position.n, from + found->samples);
    for (sl_cursor in = sl_cursor_over(event->data, event->size); in.left; found->samples++) {
        int32_t sample = sl_pcm_read(&in);
        int64_t error = llabs(sample - tone((double)(from + found->samples) / RATE));
        if (found->samples > 40 * (int64_t)RATE || found->samples < RATE / 100)
            found->worst_sound = sl_max(found->worst_sound, error);
        if (found->samples > 1)
            found->worst_bend =
                sl_max(found->worst_bend, llabs(sample - llrint(turn * last[1] - last[0])));
        last[0] = last[1];
        last[1] = sample;
    }
}

static bool judge_event(void *context, const sl_event *event, sl_error *err)
{
    findings *found = context;
    sl_cursor in = sl_cursor_over(event->data, event->size);
    sl_dmx_entry entry;
    if (found->take->show->manifest.tracks[event->track].kind == SL_KIND_AUDIO) {
        judge_sound(event, found);
        return true;
    }
    assert_true(sl_dmx_read(&in, &entry));
    int64_t frame = entry.levels[0] << 16 | entry.levels[1] << 8 | entry.levels[2];
    int64_t error = llabs(event->position.n - frame * FRAME);
    if (event->position.n == found->take->recording.placer.map.start.n) {
        found->first_frame = frame;
        found->first_position = event->position.n;
        return true;
    }
    found->frames++;
    found->worst = sl_max(found->worst, error);
    found->worst_settled = sl_max(found->worst_settled, frame > 30 * 25L ? error : 0);
    return true;
}

static findings judge(take *self)
{
    findings found = {.first_frame = -1, .take = self};
    sl_error err;
    expect(sl_show_walk(self->show, SL_SAMPLES(0), self->show->manifest.duration, judge_event,
                        &found, &err),
           &err);
    sl_show_close(self->show);
    sl_recording_close(&self->recording);
    sl_outfile_close(&self->file);
    return found;
}

static void a_range_is_exact_and_its_sound_bit_for_bit(void **state)
{
    take self = {.first = -25, .end = 400, .has_sound = true, .from = {96001}, .to = {480001}};
    record(&self);
    assert_int_equal(self.show->manifest.duration.n, 480001);
    assert_false(self.recording.placer.has_resampled);
    findings found = judge(&self);
    assert_int_equal(found.first_frame, 50); /* the look that held */
    assert_int_equal(found.first_position, 96001);
    assert_int_equal(found.frames, 200);
    assert_int_equal(found.worst, 0);
    assert_int_equal(found.samples, 384000);
    assert_true(found.worst_sound <= 1);
}

static void an_hour_of_drifting_timecode_is_followed(void **state)
{
    take self = {.ppm = -300, .end = 25 * 3600L};
    record(&self);
    findings found = judge(&self);
    assert_int_equal(found.frames, self.end - 1);
    assert_in_range(found.worst, 0, 48);
    assert_in_range(found.worst_settled, 0, 1);
}

static void late_packets_move_nothing_by_more_than_their_usual_delay(void **state)
{
    take self = {.ppm = 100, .jitter = 2 * SL_MILLISECOND, .end = 3000, .stall = 1500};
    record(&self);
    assert_in_range(judge(&self).worst, 1, 96);
}

static void drifting_sound_is_resampled_without_a_click(void **state)
{
    take self = {.ppm = 200, .first = -25, .end = 1500, .has_sound = true, .to = {50L * RATE}};
    record(&self);
    assert_true(self.recording.placer.has_resampled);
    findings found = judge(&self);
    assert_int_equal(found.samples, 50L * RATE);
    assert_in_range(found.worst_bend, 0, AMPLITUDE / 100); /* a slip of one sample would be 6 % */
    assert_in_range(found.worst_sound, 0, AMPLITUDE / 6);  /* three samples out of step */
}

static void it_starts_late_rides_out_a_dropout_and_ends_with_the_timecode(void **state)
{
    take self = {.first = 75, .end = 300, .gap_at = 200, .gap = 10};
    record(&self);
    assert_int_equal(self.show->manifest.duration.n, 300L * FRAME);
    assert_string_equal(self.recording.placer.map.ending, "the timecode stopped");
    findings found = judge(&self);
    assert_int_equal(found.first_position, 75L * FRAME);
    assert_int_equal(found.frames, 224);
    assert_int_equal(found.worst, 0);
}

static void a_jump_or_a_long_gap_ends_it_there(void **state)
{
    static const int64_t cases[][2] = {{0, 250}, {0, -100}, {25, 0}};
    for (size_t i = 0; i < SL_COUNT(cases); i++) {
        take self = {.end = 400, .gap_at = 200, cases[i][0], cases[i][1], .stall = 150};
        record(&self);
        assert_int_equal(self.show->manifest.duration.n, 200L * FRAME);
        assert_non_null(strstr(self.recording.placer.map.ending, self.jump ? "jumped" : "stopped"));
        assert_int_equal(judge(&self).frames, 199);
    }
}

static void timecode_that_is_past_the_start_is_waited_out(void **state)
{
    for (int64_t ahead = 175; ahead < 400; ahead += 200) { /* within the range, and beyond it */
        take self = {.end = 202,
                     .gap_at = 75,
                     .early_jump = ahead,
                     .from = {125L * FRAME},
                     .to = {200L * FRAME}};
        record(&self);
        findings found = judge(&self);
        assert_int_equal(found.first_frame, 125);
        assert_int_equal(found.frames, 74);
    }
    take brief = {.end = 132, .from = {125L * FRAME}, .to = {130L * FRAME}};
    record(&brief);
    assert_int_equal(judge(&brief).frames, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_range_is_exact_and_its_sound_bit_for_bit),
        cmocka_unit_test(an_hour_of_drifting_timecode_is_followed),
        cmocka_unit_test(late_packets_move_nothing_by_more_than_their_usual_delay),
        cmocka_unit_test(drifting_sound_is_resampled_without_a_click),
        cmocka_unit_test(it_starts_late_rides_out_a_dropout_and_ends_with_the_timecode),
        cmocka_unit_test(timecode_that_is_past_the_start_is_waited_out),
        cmocka_unit_test(a_jump_or_a_long_gap_ends_it_there),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
