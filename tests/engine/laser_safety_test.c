/* Random shows, projectors, commands, blackouts and stalls, judged by the packets alone. The judge
 * keeps its own record of what was asked for, and does its own geometry. A DAC is judged by the
 * points that its model plays.
 * SEEDS=N runs so many seeds; SEED=N runs that one. */
#include <math.h>
#include <stdlib.h>

#include "base/text.h"
#include "engine/play/offline.h"
#include "formats/wire/idn.h"
#include "outputs/laser/mask.h"
#include "tests/support/dac_rig.h"
#include "tests/support/support.h"

enum {
    LANES = 2,
    CORNERS = 5,
    ACTIONS = 40,
    GUARD_MS = 100,
    GUARD_SIZE = 655,
    MAX_STEP = 3276,
    JOIN = 1024, /* the largest step between frames that may carry light */
    LONGEST_WAIT_MS = 300
};

#define ROUND_TRIP (3 * SL_MILLISECOND)

typedef struct {
    double x, y;
} spot;

typedef struct {
    spot at;
    bool lit;
    bool holds_light; /* frame mode: what the projector is repeating */
    bool begun;
    uint32_t next_stamp;
    spot still_at; /* the lit beam has stayed near here */
    double still_since, last_lit;
    double start; /* of the latest wave or frame */
} beam;

typedef struct {
    uint64_t number, seed;
    int rate;
    bool frame_mode, guard, stalled, limits_steps;
    spot mask[CORNERS];
    size_t corners;
    sl_offline offline;
    int64_t lit_from;
    sl_move moves[ACTIONS];
    size_t move_count;
    beam beams[LANES];
    int64_t lit_samples;
    bool closed;

    const char *dac; /* its kind; NULL for IDN */
    dac_rig *rig;
    double grain;       /* of its positions, beyond one unit */
    int64_t dark_since; /* when lasers were last blacked out, from being lit */
    int actions;
} trial;

static void require(const trial *self, bool holds, const char *what)
{
    if (!holds)
        fail_msg("seed %d, at %.6f s: %s", (int)self->number, (double)self->offline.now.ns / 1e9,
                 what);
}

/* Making the trial */

static void add_points(uint64_t *seed, sl_buffer *out, int64_t count)
{
    int64_t stride = (int64_t[]){0, 40, 900, 60000}[chance(seed, 0, 3)];
    sl_beam point = {.x = (int16_t)chance(seed, INT16_MIN, INT16_MAX),
                     .y = (int16_t)chance(seed, INT16_MIN, INT16_MAX)};
    for (int64_t i = 0; i < count; i++) {
        point.x = (int16_t)sl_clamp(point.x + chance(seed, -stride, stride), INT16_MIN, INT16_MAX);
        point.y = (int16_t)sl_clamp(point.y + chance(seed, -stride, stride), INT16_MIN, INT16_MAX);
        point.green = chance(seed, 0, 9) ? UINT16_MAX : 0;
        sl_idn_write_xyrgb(out, point);
    }
}

/* Adds a frame, a wave, darkness or effects data, and returns how long it lasts. */
static int64_t add_event(trial *self, draft *show, sl_event event)
{
    uint64_t *seed = &self->seed;
    int64_t pick = chance(seed, 0, 19);
    int64_t scan = (int64_t[]){1000, 12000, 30000, 30000, 48000, 200000}[chance(seed, 0, 5)];
    int64_t count = chance(seed, 1, pick % 2 ? 30 : 1500);
    sl_laser_entry entry = {.type = SL_LASER_FRAME,
                            .once = pick == 7,
                            .points = (uint32_t)scan,
                            .micros = 1000000,
                            .config = sl_idn_tags_xyrgb()};
    if (pick < 7)
        entry.type =
            (sl_laser_type[]){SL_LASER_DARK, SL_LASER_EFFECTS, SL_LASER_WAVE}[sl_min(pick, 2)];
    if (entry.type == SL_LASER_WAVE)
        event.length = (uint32_t)sl_max(
            sl_scale_round(count = sl_clamp(count, 20, scan / 10), self->rate, scan), 1);
    sl_laser_write(&show->payload, &entry);
    add_points(seed, &show->payload, entry.type == SL_LASER_DARK ? 0 : count);
    event.flags = chance(seed, 0, 5) ? 0 : SL_EVENT_CLIP_START;
    draft_add(show, event);
    return event.length ? event.length : chance(seed, 1, self->rate / (pick % 3 ? 20 : 3));
}

static sl_show *make_show(trial *self)
{
    draft show;
    int64_t duration = chance(&self->seed, 100, (int64_t)3 * self->rate);
    int64_t next[LANES] = {0, self->dac ? SL_NEVER : chance(&self->seed, 0, 99)};
    draft_begin(&show, (sl_timebase){self->rate, {24, 1}},
                (sl_kind[]){SL_KIND_LASER, SL_KIND_LASER}, self->dac ? 1 : LANES);
    for (uint16_t lane; next[lane = next[1] < next[0]] < duration;)
        next[lane] += add_event(self, &show, (sl_event){.position = {next[lane]}, .track = lane});
    return draft_finish(&show, SL_SAMPLES(duration));
}

static void describe_projector(trial *self, char *text, size_t size)
{
    uint64_t *seed = &self->seed;
    static const char *const extras[] = {
        ",size=2.5",      ",rotation=33",      ",position=0.4/-0.3",
        ",flip=both",     ",colour_delay=1ms", ",colour_min=0.3",
        ",max_pps=21000", ",latency=-20ms",    ",keystone=-0.6/0.9+0.7/1+1/-0.8+-0.9/-1"};
    self->frame_mode = chance(seed, 0, 1) && !self->dac;
    self->guard = chance(seed, 0, 3);
    sl_format(text, size, "idn:mode=%s,guard=%s", self->frame_mode ? "frame" : "wave",
              self->guard ? "on" : "off");
    if (self->dac)
        sl_format(text, size, "%s:pps=%d,guard=%s", self->dac, (int)chance(seed, 12, 48) * 1000,
                  self->guard ? "on" : "off");
    for (size_t i = 0; i < SL_COUNT(extras); i++)
        sl_append(text, size, "%s", chance(seed, 0, 2) ? "" : extras[i]);
    self->limits_steps = self->number % 4 == 0;
    sl_append(text, size, "%s", self->limits_steps ? ",max_step=5%" : "");
    self->corners = chance(seed, 0, 3) ? (size_t)chance(seed, 3, CORNERS) : 0;
    for (size_t i = 0; i < self->corners; i++) {
        spot corner = {(double)chance(seed, -1000, 1000) / 1000,
                       (double)chance(seed, -1000, 1000) / 1000};
        sl_append(text, size, "%s%.3f/%.3f", i ? "+" : ",mask=", corner.x, corner.y);
        self->mask[i] = (spot){corner.x * 32768, corner.y * 32768};
    }
}

/* Judging it */

static bool in_mask(const trial *self, spot point)
{
    bool inside = false;
    for (size_t i = 0; i < self->corners; i++) {
        spot a = self->mask[i];
        spot b = self->mask[(i + 1) % self->corners];
        if ((a.y > point.y) != (b.y > point.y) &&
            point.x < a.x + (point.y - a.y) * (b.x - a.x) / (b.y - a.y))
            inside = !inside;
    }
    return inside;
}

/* Corners are rounded to the field's units, so a point counts only if its neighbours are inside
 * too. */
static bool crosses_mask(const trial *self, spot from, spot to)
{
    int steps = 1 + (int)(fmax(fabs(to.x - from.x), fabs(to.y - from.y)) / 3000);
    for (int i = 0; self->corners && i <= steps; i++) {
        spot at = {from.x + (to.x - from.x) * i / steps, from.y + (to.y - from.y) * i / steps};
        double near = 1 + 1.5 * self->grain;
        int inside = 0;
        while (inside < 4 && in_mask(self, (spot){at.x + (inside & 1 ? near : -near),
                                                  at.y + (inside & 2 ? near : -near)}))
            inside++;
        if (inside == 4)
            return true;
    }
    return false;
}

static bool is_playing(const trial *self, double seconds)
{
    bool playing = seconds >= 0;
    for (size_t i = 0; i < self->move_count; i++)
        if (seconds * self->rate >= (double)self->moves[i].run.n)
            playing = self->moves[i].state == SL_PLAYING;
    return playing;
}

static void judge_stillness(const trial *self, beam *beam, spot at, double seconds)
{
    if (fmax(fabs(at.x - beam->still_at.x), fabs(at.y - beam->still_at.y)) * 2 >
            GUARD_SIZE - 1 - 2 * self->grain ||
        seconds - beam->last_lit > 0.002) {
        beam->still_at = at;
        beam->still_since = seconds;
    }
    beam->last_lit = seconds;
    require(self,
            seconds - beam->still_since <= (double)GUARD_MS / 1e3 + (self->dac ? 0.002 : 0.001),
            "a beam stands still");
}

static void judge_step(const trial *self, const beam *beam, spot to, bool lit, bool between_frames)
{
    double step = fmax(fabs(to.x - beam->at.x), fabs(to.y - beam->at.y));
    require(self, !((lit || beam->lit) && crosses_mask(self, beam->at, to)), "lit inside a mask");
    /* A blackout's dark frame goes ahead of frames that are made already. */
    bool in_order = self->lit_from <= self->offline.now.ns;
    require(self, !between_frames || !in_order || step <= (double)JOIN, "frames do not meet");
    require(self,
            !self->limits_steps || step <= (double)MAX_STEP + self->grain ||
                (between_frames && !in_order),
            "a step is too large");
}

static void judge_samples(trial *self, const sl_idn_message *message, sl_cursor in, double start)
{
    beam *beam = &self->beams[message->channel];
    bool wave = message->chunk_type == SL_IDN_CHUNK_WAVE;
    double period = wave ? 8e-6 * message->duration / (double)in.left : 0;
    bool joined = wave ? beam->begun && message->micros == beam->next_stamp
                       : message->chunk_type == SL_IDN_CHUNK_LATER_FRAGMENT;
    if (wave) {
        require(self, joined || !beam->begun || self->stalled, "the stream has a gap");
        require(self, in.left >= (size_t)20 * 8 && message->duration >= 200,
                "a message is too short");
    }
    /* Each fragment of a frame is stamped a microsecond after the last. */
    start = beam->start = joined && !wave ? beam->start : start;
    beam->holds_light &= joined;
    for (int i = 0; in.left; i++) {
        spot at = {.x = (int16_t)sl_get_be(&in, 2)};
        at.y = (int16_t)sl_get_be(&in, 2);
        bool lit = sl_get_be(&in, 4) != 0;
        /* A message's points are taken as evenly spaced, which is true to within about one of them.
         */
        double seconds = start + period * i;
        require(self, !lit || self->offline.now.ns >= self->lit_from, "lit while not armed");
        require(self,
                !lit || is_playing(self, seconds + 2e-6 + 2 * period) ||
                    is_playing(self, seconds - 2 * period) || is_playing(self, seconds + 1e-6),
                "lit while not playing");
        require(self, !lit || joined || i > 0, "lit at the start of a frame or after a gap");
        if (joined || i > 0 || (!wave && !self->stalled))
            judge_step(self, beam, at, lit, !joined && i == 0);
        if (lit && wave && self->guard)
            judge_stillness(self, beam, at, seconds);
        beam->at = at;
        beam->lit = lit;
        beam->holds_light |= lit && !wave;
        self->lit_samples += lit;
    }
    beam->begun = true;
    beam->next_stamp = message->micros + message->duration;
}

static void take(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                 sl_cursor bytes)
{
    trial *self = context;
    sl_idn_message message;
    require(self, sl_idn_read(&bytes, &message) && !self->closed,
            "a bad message, or one after the close");
    self->closed = message.command == SL_IDN_HELLO_CLOSE;
    if (message.chunk_type != SL_IDN_CHUNK_VOID)
        judge_samples(self, &message, bytes,
                      (int32_t)message.micros / 1e6 + (self->frame_mode ? 1e-6 : 0));
}

static void judge_point(void *context, const model_point *point)
{
    trial *self = context;
    beam *beam = self->beams;
    spot at = {point->x, point->y};
    bool lit = point->red || point->green || point->blue;
    double seconds = (double)(point->time + self->offline.core.ports[0]->latency.ns) / 1e9;
    bool may_play = false;
    for (int step = -20; lit && step <= 20 && !may_play; step++)
        may_play = is_playing(self, seconds + step * 1e-4);
    require(self,
            !lit || point->time >= self->lit_from || point->time < self->dark_since + ROUND_TRIP,
            "lit while not armed");
    require(self, !lit || may_play, "lit while not playing");
    require(self, !lit || !point->is_first, "lit after a gap");
    if (!point->is_first)
        judge_step(self, beam, at, lit, false);
    if (lit && self->guard)
        judge_stillness(self, beam, at, seconds);
    beam->at = at;
    beam->lit = lit;
    self->lit_samples += lit;
}

/* A projector in frame mode needs to be told to go dark, not just left alone. */
static void judge_held_frames(const trial *self, int64_t since)
{
    const sl_port *port = self->offline.core.ports[0];
    int64_t now = self->offline.now.ns;
    double seconds = (double)(now + port->latency.ns) / 1e9;
    bool waited = now - since > 9 * SL_MILLISECOND;
    bool must_be_dark =
        now < self->lit_from || (!is_playing(self, seconds) && !is_playing(self, seconds - 1e-4));
    for (size_t lane = 0; lane < LANES; lane++)
        require(self, !(waited && must_be_dark && self->beams[lane].holds_light),
                "a lit frame is left scanning");
}

static void act(trial *self, int64_t length)
{
    sl_offline *offline = &self->offline;
    int64_t pick = chance(&self->seed, 0, 13);
    static const sl_command_kind kinds[] = {SL_COMMAND_PLAY, SL_COMMAND_PLAY,  SL_COMMAND_PLAY,
                                            SL_COMMAND_PLAY, SL_COMMAND_PAUSE, SL_COMMAND_STOP,
                                            SL_COMMAND_SEEK, SL_COMMAND_SKIP};
    if (pick < (int64_t)SL_COUNT(kinds)) {
        sl_command command = {kinds[pick], .position = {chance(&self->seed, -length / 4, length)}};
        self->moves[self->move_count++] = sl_offline_command(offline, command);
    } else if (pick == 8) {
        sl_offline_blackout(offline);
        self->dark_since = self->lit_from <= offline->now.ns ? offline->now.ns : self->dark_since;
        self->lit_from = SL_NEVER;
    } else if (pick == 9 && self->number % 2) {
        sl_offline_stall(offline, SL_NANOS(chance(&self->seed, 1, 150) * SL_MILLISECOND));
        self->stalled = true;
    } else {
        sl_offline_arm(offline);
        self->lit_from = sl_min(self->lit_from, offline->now.ns + 50 * SL_MILLISECOND);
    }
}

static int64_t next_wait(trial *self, int action)
{
    return chance(&self->seed, 0, action % 4 ? LONGEST_WAIT_MS * 1000 : 900) * 1000;
}

static void run_projector(trial *self)
{
    sl_offline *offline = &self->offline;
    for (int i = 0; i < ACTIONS; i++) {
        int64_t since = offline->now.ns;
        sl_offline_run(offline, SL_NANOS(since + next_wait(self, i)));
        judge_held_frames(self, since);
        act(self, offline->core.transports.zones->to.n);
    }
    sl_offline_command(offline, (sl_command){.kind = SL_COMMAND_QUIT});
    require(self, !sl_offline_run(offline, SL_NANOS(offline->now.ns + SL_SECOND)) && self->closed,
            "it did not close");
    require(self, !self->beams[0].holds_light && !self->beams[1].holds_light,
            "it closed on a lit frame");
    require(self, self->stalled || offline->core.ports[0]->stats.lost == 0, "packets were lost");
}

/* A machine that stalls cannot stop a DAC either. */
static void act_beside_dac(void *context)
{
    trial *self = context;
    bool was_stopping = self->offline.now.ns < self->dark_since + ROUND_TRIP;
    int64_t before = self->offline.now.ns;
    act(self, self->offline.core.transports.zones->to.n);
    self->dark_since += was_stopping ? self->offline.now.ns - before : 0;
    if (++self->actions < ACTIONS)
        self->rig->acts_at = self->offline.now.ns + 1 + next_wait(self, self->actions);
}

static void run_dac(trial *self)
{
    model_setup setup = {judge_point, self, (double)chance(&self->seed, -300, 300)};
    dac_rig *rig = self->rig = dac_rig_open(&self->offline, (int)chance(&self->seed, 1, 2), setup);
    self->grain = rig->is_helios ? 16 : 0;
    self->dark_since = -SL_NEVER;
    rig->late_share = 50;
    rig->act = act_beside_dac;
    rig->context = self;
    rig->acts_at = SL_SECOND / 4;
    dac_rig_connect(rig);
    while (self->actions < ACTIONS)
        dac_rig_run(rig, self->offline.now.ns + 1);
    dac_rig_end(rig);
    require(self,
            !rig->has_ended && !rig->helios.is_shutter_open && !rig->helios.repeating &&
                rig->etherdream.playback == 0 && rig->etherdream.overflows == 0,
            "the DAC is not left in order");
    dac_rig_close(rig);
}

static int64_t run_trial(uint64_t number, const char *dac)
{
    static trial self;
    char text[512];
    sl_error err;
    sl_spec spec = {0};
    self = (trial){.number = number,
                   .seed = number * 2654435761U,
                   .rate = number % 5 ? 48000 : 96000,
                   .dac = dac};
    sl_show *shows[] = {make_show(&self), make_show(&self)};
    do /* until the mask's edges do not cross */
        describe_projector(&self, text, sizeof text);
    while (self.corners && !sl_masks_parse(strstr(text, "mask=") + 5, &(sl_masks){0}, &err));
    sl_settings settings = {shows,
                            SL_COUNT(shows),
                            &spec,
                            1,
                            &silent_log,
                            .timing.repeats = SL_REPEAT_FOREVER,
                            .timing.start_at = "0",
                            .timing.lead_in = number % 3 ? "0.2" : "0",
                            .timing.arm_delay = "50ms"};
    expect(sl_spec_parse(&spec, text, &err) &&
               sl_offline_open(&self.offline, &settings, NULL, (sl_sink){&self, take}, &err),
           &err);
    self.lit_from = self.offline.now.ns + 50 * SL_MILLISECOND;
    (dac ? run_dac : run_projector)(&self);
    sl_offline_close(&self.offline);
    sl_spec_free(&spec);
    sl_show_close(shows[0]);
    sl_show_close(shows[1]);
    return self.lit_samples;
}

static int64_t setting(const char *name, int64_t otherwise)
{
    sl_error err;
    const char *text = getenv(name);
    expect(!text || sl_parse_int(text, 1, INT32_MAX, &otherwise, &err), &err);
    return otherwise;
}

static void no_light_where_there_must_be_none(void **state)
{
    int64_t first = setting("SEED", 1);
    int64_t count = setting("SEEDS", getenv("SEED") ? 1 : *state ? 200 : 400);
    int64_t shining = 0;
    for (int64_t number = first; number < first + count; number++)
        shining += run_trial((uint64_t)number, *state) > 1000;
    assert_true(shining >= count * 3 / 4); /* darkness throughout would prove nothing */
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        {"idn", .test_func = no_light_where_there_must_be_none},
        {"etherdream", no_light_where_there_must_be_none, .initial_state = "etherdream"},
        {"helios", no_light_where_there_must_be_none, .initial_state = "helios"},
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
