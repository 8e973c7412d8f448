/* Cues that wait and loop. The transport's arithmetic is compared, sample by sample, with a model
 * that only steps, under random cues and commands. */
#include "tests/support/support.h"
#include "timeline/transport.h"

enum { LENGTH = 60, MOST_CUES = 5, LAST_RUN = 3000 };

typedef struct {
    const sl_manifest *show;
    int64_t position, repeats;
    sl_play_state state;
    bool released[MOST_CUES];
    int64_t loops, waits; /* that it has met */
} model;

static bool holds(const model *self, size_t index, sl_cue_action action)
{
    return self->show->cues[index].action == action && !self->released[index];
}

static int64_t target_of(const model *self, size_t index)
{
    return self->show->cues[self->show->cues[index].target[0] - 'a'].at.n;
}

static void jump(model *self, int64_t position)
{
    self->position = position;
    memset(self->released, 0, sizeof self->released);
}

static void stop_at_a_wait(model *self)
{
    for (size_t i = 0; self->state == SL_PLAYING && i < MOST_CUES; i++) {
        if (holds(self, i, SL_CUE_WAITS) && self->show->cues[i].at.n == self->position) {
            self->state = SL_PAUSED;
            self->waits++;
        }
    }
}

static void step(model *self)
{
    if (self->state != SL_PLAYING)
        return;
    self->position++;
    for (size_t i = MOST_CUES; i-- > 0;) {
        if (holds(self, i, SL_CUE_LOOPS) && self->show->cues[i].at.n == self->position) {
            jump(self, target_of(self, i));
            self->loops++;
            break;
        }
    }
    if (self->position == LENGTH && self->repeats == 0) {
        self->state = SL_ENDED;
    } else if (self->position == LENGTH) {
        self->repeats--;
        jump(self, 0);
    }
    stop_at_a_wait(self);
}

static void go(model *self)
{
    for (size_t i = 0; self->state != SL_ENDED && i < MOST_CUES; i++) {
        const sl_cue *cue = &self->show->cues[i];
        if (cue->action == SL_CUE_LOOPS && cue->at.n > self->position) {
            self->released[i] |= target_of(self, i) <= self->position;
            return;
        }
        if (holds(self, i, SL_CUE_WAITS) && cue->at.n >= self->position) {
            self->released[i] = cue->at.n == self->position;
            self->state = self->released[i] ? SL_PLAYING : self->state;
            return;
        }
    }
}

static void make_cues(sl_manifest *show, sl_cue *cues, uint64_t *seed)
{
    *show = (sl_manifest){
        .base = SL_USUAL_TIMEBASE, .duration = {LENGTH}, .cues = cues, .cue_count = MOST_CUES};
    for (int64_t i = 0, at = -1; i < MOST_CUES; i++) {
        at += chance(seed, 1, LENGTH / MOST_CUES);
        cues[i] =
            (sl_cue){{(char)('a' + i)}, {at}, .action = (sl_cue_action)chance(seed, 0, i ? 2 : 1)};
        if (cues[i].action == SL_CUE_LOOPS)
            cues[i].target[0] = (char)('a' + chance(seed, 0, i - 1));
    }
    if (cues[MOST_CUES - 1].action == SL_CUE_LOOPS && chance(seed, 0, 1))
        cues[MOST_CUES - 1].at.n = LENGTH;
}

static void give_at_random(sl_transport *transport, model *self, int64_t run, uint64_t *seed)
{
    sl_command command = {.kind = SL_COMMAND_GO};
    int64_t choice = chance(seed, 0, 60);
    if (choice > 4)
        return;
    if (choice == 0 && self->state == SL_PLAYING) {
        command = (sl_command){SL_COMMAND_SEEK, .position = {chance(seed, 0, LENGTH - 1)}};
        jump(self, command.position.n);
        stop_at_a_wait(self);
    } else if (choice == 1) {
        command.kind = SL_COMMAND_MIX; /* a move that changes nothing here */
    } else {
        go(self);
    }
    sl_transport_apply(transport, sl_transport_move_for(transport, command, SL_SAMPLES(run)));
}

static void the_transport_waits_and_loops_as_the_model_does(void **state)
{
    int64_t loops = 0;
    int64_t waits = 0;
    int64_t ends = 0;
    for (uint64_t number = 1; number <= 1000; number++) {
        uint64_t seed = number;
        sl_cue cues[MOST_CUES];
        sl_manifest show;
        sl_playlist playlist = {0};
        sl_transport transport;
        sl_error err;
        make_cues(&show, cues, &seed);
        expect(sl_playlist_add(&playlist, &show, NULL, &err) &&
                   sl_playlist_heed_cues(&playlist, &err),
               &err);
        model self = {&show, .repeats = chance(&seed, 0, 3), SL_PLAYING};
        sl_transport_init(&transport, &playlist, SL_SAMPLES(0), playlist.length,
                          (sl_move){.state = SL_PLAYING, .repeats = self.repeats});
        stop_at_a_wait(&self);
        for (int64_t run = 0; run < LAST_RUN; run++, step(&self)) {
            if (run < LAST_RUN / 2) /* the rest shows what a long time alone comes to */
                give_at_random(&transport, &self, run, &seed);
            sl_segment segment = sl_transport_segment(&transport, SL_SAMPLES(run));
            assert_int_equal(segment.move.state, self.state);
            assert_int_equal(sl_segment_position(segment, SL_SAMPLES(run)).n, self.position);
            assert_true(segment.end.n > run);
        }
        loops += self.loops;
        waits += self.waits;
        ends += self.state == SL_ENDED;
        sl_playlist_free(&playlist);
    }
    assert_true(loops > 1000 && waits > 1000 && ends > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_transport_waits_and_loops_as_the_model_does)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
