/* Random commands to a service's outputs on the virtual clock. What each valve's receiver holds is
 * compared, every millisecond, with a model of the commands that knows nothing of the transport. */
#include <stdlib.h>

#include "engine/core/programs.h"
#include "engine/play/offline.h"
#include "tests/support/support.h"

#define FRAME (25 * SL_MILLISECOND)
#define PROMPTLY (2 * SL_MILLISECOND) /* the step of the comparison, and some to spare */

enum { RATE = 48000, LENGTH = RATE, UNIVERSE = 20, OPEN = 255, NONE = -1 };
enum { SACN, ARTNET, IDN_DMX, SLOW, OUTPUTS }; /* commands wait for the last, which has no valves */
enum { WET, SHORT, DRY, SHOWS }; /* they drive all of the valves, the first alone, and none */
enum { VALVE, FAR_VALVE, HELD_VALVE, VALVES };

static const uint8_t safe_level[VALVES] = {0, 7, 128};

typedef struct {
    int64_t from, ends; /* running samples */
    int show;
    sl_play_state state;
} stretch;

typedef struct {
    sl_show *shows[SHOWS];
    sl_program *made[SHOWS];
    sl_programs programs;
    sl_spec specs[OUTPUTS];
    sl_safe_levels safe;
    sl_settings settings;
    sl_offline offline;
    uint64_t seed;

    stretch before, latest;
    bool all_stop;
    int held[OUTPUTS][VALVES];    /* NONE until the first packet */
    int64_t safe_since[VALVES];   /* in nanoseconds; SL_NEVER while the show may open it */
    int64_t open_since[VALVES];   /* likewise */
    int64_t safe_seen, open_seen; /* comparisons that were made */
} rig;

static sl_show *make_show(uint16_t universe, uint16_t slots)
{
    static const uint8_t open[VALVES] = {OPEN, OPEN, OPEN};
    draft show;
    draft_begin(&show, (sl_timebase){RATE, {24, 1}}, &(sl_kind){SL_KIND_DMX}, 1);
    sl_dmx_write(&show.payload, &(sl_dmx_entry){universe, 0, 100, slots, open});
    draft_add(&show, (sl_event){0});
    return draft_finish(&show, SL_SAMPLES(LENGTH));
}

static int byte_at(sl_cursor bytes, size_t offset)
{
    sl_take(&bytes, offset);
    return bytes.left ? sl_get_u8(&bytes) : NONE;
}

/* Where the levels of the valves' universe start in a packet; 0 if it has none. */
static size_t levels_in(size_t output, sl_cursor bytes)
{
    if (output == SACN)
        return byte_at(bytes, 114) == UNIVERSE ? 126 : 0;
    if (output == ARTNET)
        return byte_at(bytes, 14) == UNIVERSE ? 18 : 0;
    if (byte_at(bytes, 7) != 0x18) /* levels, in discrete mode */
        return 0;
    return 16 + (byte_at(bytes, 6) & 0x40 ? 4 + 4 * (size_t)byte_at(bytes, 12) : 0);
}

static void take(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                 sl_cursor bytes)
{
    rig *self = context;
    size_t at = port->number == SLOW ? 0 : levels_in(port->number, bytes);
    for (size_t valve = 0; at && valve < VALVES; valve++)
        self->held[port->number][valve] = byte_at(bytes, at + valve);
}

static stretch stretch_at(const rig *self, int64_t run)
{
    stretch found = run >= self->latest.from ? self->latest : self->before;
    if (found.state == SL_PLAYING && run >= found.ends)
        found.state = SL_ENDED;
    return found;
}

static bool is_open(const rig *self, size_t valve)
{
    stretch now = stretch_at(self, sl_samples_of(self->offline.now, RATE).n);
    bool is_driven = now.show == WET || (now.show == SHORT && valve == VALVE);
    return is_driven && !self->all_stop &&
           (now.state == SL_PLAYING || (now.state == SL_PAUSED && valve == HELD_VALVE));
}

static void compare(rig *self)
{
    int64_t now = self->offline.now.ns;
    for (size_t valve = 0; valve < VALVES; valve++) {
        bool open = is_open(self, valve);
        self->safe_since[valve] = open ? SL_NEVER : sl_min(self->safe_since[valve], now);
        self->open_since[valve] = open ? sl_min(self->open_since[valve], now) : SL_NEVER;
        for (size_t output = 0; output < SLOW; output++) {
            bool is_safe = !open && now - self->safe_since[valve] >= PROMPTLY;
            bool is_shown = open && now - self->open_since[valve] >= 2 * FRAME;
            if ((is_safe || is_shown) &&
                self->held[output][valve] != (open ? OPEN : safe_level[valve]))
                fail_msg("%s has valve %zu at %d, %d ms after it was to %s (show %d, state %d)",
                         self->specs[output].kind, valve, self->held[output][valve],
                         (int)((now - (open ? self->open_since : self->safe_since)[valve]) /
                               SL_MILLISECOND),
                         open ? "open" : "shut", self->latest.show, (int)self->latest.state);
            self->safe_seen += is_safe;
            self->open_seen += is_shown;
        }
    }
}

static void run_for(rig *self, int64_t millis)
{
    for (int64_t i = 0; i < millis; i++) {
        sl_offline_run(&self->offline, SL_NANOS(self->offline.now.ns + SL_MILLISECOND));
        compare(self);
    }
}

/* Takes only the command's sample from the player, and waits for that. */
static void give(rig *self, sl_command command, int show, sl_play_state state)
{
    int64_t run = sl_offline_command(&self->offline, command).run.n;
    int64_t now = sl_samples_of(self->offline.now, RATE).n;
    self->before = self->latest;
    self->latest = (stretch){state == SL_PLAYING ? run : now, /* only a start may wait */
                             command.repeats ? SL_NEVER : run + LENGTH, show, state};
    while (sl_samples_of(self->offline.now, RATE).n <= run)
        run_for(self, 1);
}

static void load(rig *self, sl_end_action action, sl_play_state state)
{
    int show = (int)chance(&self->seed, 0, SHOWS - 1);
    give(self,
         (sl_command){SL_COMMAND_LOAD, .repeats = chance(&self->seed, SL_REPEAT_FOREVER, 0),
                      .playlist = &self->made[show]->playlist, .range.to = {LENGTH}, .state = state,
                      .end_action = action, .fade = {RATE / 2}},
         show, state);
}

static void act(rig *self, sl_end_action action)
{
    sl_arming *arming = self->offline.core.context.gate.arming;
    stretch soon = stretch_at(self, sl_samples_of(self->offline.now, RATE).n + RATE / 2);
    int64_t choice = chance(&self->seed, 0, 6);
    if (choice <= 2) {
        load(self, action, choice ? SL_PLAYING : SL_STOPPED);
    } else if (choice <= 4 && soon.state == SL_PLAYING) {
        give(self, (sl_command){.kind = SL_COMMAND_PAUSE}, soon.show, SL_PAUSED);
    } else if (choice == 4 && self->latest.state != SL_PLAYING) { /* it stays as it is */
        give(self, (sl_command){SL_COMMAND_SEEK, .position = {RATE / 2}}, soon.show, soon.state);
    } else {
        self->all_stop = choice == 6;
        if (self->all_stop)
            sl_offline_all_stop(&self->offline);
        run_for(self, chance(&self->seed, 0, 200));
        give(self, (sl_command){.kind = SL_COMMAND_END}, soon.show, SL_ENDED);
        assert_true(sl_arming_reset(arming, sl_arming_read(arming).epoch));
        self->all_stop = false;
    }
}

static void open_rig(rig *self)
{
    static const char *const specs[] = {"sacn:discovery=off", "artnet:master=off",
                                        "idn-dmx:universes=20,latency=0", "otp:latency=200ms"};
    sl_error err;
    for (size_t valve = 0; valve < VALVES; valve++) {
        sl_safe_rule rule = {UNIVERSE, (uint16_t)valve, (uint16_t)valve, safe_level[valve],
                             SL_SAFE_ON_STOP | (valve == HELD_VALVE ? 0 : SL_SAFE_ON_PAUSE)};
        expect(sl_safe_levels_add(&self->safe, rule, &err), &err);
        self->safe_since[valve] = self->open_since[valve] = SL_NEVER;
    }
    memset(self->held, 0xFF, sizeof self->held);
    self->before = self->latest = (stretch){.show = DRY, .state = SL_STOPPED};
    for (size_t i = 0; i < OUTPUTS; i++)
        expect(sl_spec_parse(&self->specs[i], specs[i], &err), &err);
    self->settings = (sl_settings){.outputs = self->specs,
                                   .output_count = OUTPUTS,
                                   .log = &silent_log,
                                   .timing.lead_in = "0",
                                   .lights.safe = &self->safe,
                                   .mode = {.open_ended = true, .stay = true}};
    expect(sl_offline_open(&self->offline, &self->settings, NULL, (sl_sink){self, take}, &err),
           &err);
    for (int i = 0; i < SHOWS; i++) {
        self->shows[i] = make_show(i == DRY ? 1 : UNIVERSE, i == SHORT ? 1 : VALVES);
        self->made[i] = sl_program_make("a", &self->shows[i], 1, false, &err);
        expect(self->made[i] &&
                   sl_programs_load(&self->programs, &self->offline.core, self->made[i], 1, &err),
               &err);
    }
    sl_offline_run(&self->offline, SL_NANOS(FRAME));
}

static void close_rig(rig *self)
{
    sl_programs_collect(&self->programs, &self->offline.core, NULL);
    sl_offline_close(&self->offline);
    for (size_t i = 0; i < SHOWS; i++) {
        sl_program_release(self->made[i]);
        sl_show_close(self->shows[i]);
    }
    for (size_t i = 0; i < OUTPUTS; i++)
        sl_spec_free(&self->specs[i]);
    sl_safe_levels_free(&self->safe);
    free(self);
}

static void safe_levels_arrive_within_a_frame_and_stay(void **state)
{
    for (sl_end_action action = SL_END_HOLD; action <= SL_END_RELEASE; action++) {
        rig *self = calloc(1, sizeof *self);
        self->seed = action + 1;
        open_rig(self);
        for (int i = 0; i < 1000; i++) {
            act(self, action);
            run_for(self, chance(&self->seed, 0, 1) ? chance(&self->seed, 0, 40)
                                                    : chance(&self->seed, 0, 1300));
        }
        assert_true(self->safe_seen > 100000 && self->open_seen > 100000);
        close_rig(self);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(safe_levels_arrive_within_a_frame_and_stay)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
