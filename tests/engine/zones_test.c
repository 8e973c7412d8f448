/* One zone plays the same commands twice on the virtual clock: alone, and beside zones that get
 * commands at the last moment, each of which makes the outputs build again what they had built. */
#include <stdlib.h>

#include "engine/play/offline.h"
#include "tests/support/support.h"

enum { RATE = 48000, ZONES = 4, SHOWS_A_ZONE = 3, UNIVERSES_A_ZONE = 2, SECONDS = 60 };
enum { SACN, ARTNET, IDN_DMX, OUTPUTS };

typedef struct {
    sl_show *shows[ZONES][SHOWS_A_ZONE];
    sl_program *programs[ZONES][SHOWS_A_ZONE];
    sl_spec specs[OUTPUTS];
    sl_zone_route routes[OUTPUTS];
    sl_safe_levels safe;
    sl_settings settings;
    sl_offline offline;
    size_t watched;
    sl_buffer wire[OUTPUTS]; /* the times and bytes of the watched zone's packets */
    int64_t others;          /* how many packets the other zones have sent */
} rig;

/* Its frames come at 25 to 100 Hz, with pauses in which repeats and keep-alives go. */
static sl_show *make_show(size_t zone, uint64_t seed)
{
    draft show;
    int64_t step = chance(&seed, RATE / 100, RATE / 25);
    int64_t length = chance(&seed, RATE / 2, 3 * RATE);
    int64_t universes = chance(&seed, 1, UNIVERSES_A_ZONE);
    draft_begin(&show, (sl_timebase){RATE, {24, 1}}, &(sl_kind){SL_KIND_DMX}, 1);
    for (int64_t at = 0; at < length; at += chance(&seed, 0, 20) ? step : 30 * step) {
        for (int64_t i = 0; i < universes; i++) {
            uint8_t levels[] = {(uint8_t)chance(&seed, 0, 255), (uint8_t)chance(&seed, 1, 255)};
            uint16_t universe = (uint16_t)(1 + UNIVERSES_A_ZONE * (int64_t)zone + i);
            sl_dmx_write(&show.payload, &(sl_dmx_entry){universe, 0, 100, 2, levels});
        }
        draft_add(&show, (sl_event){.position = {at}});
    }
    return draft_finish(&show, SL_SAMPLES(length));
}

static int universe_in(size_t output, sl_cursor bytes)
{
    sl_take(&bytes, output == SACN ? 114 : output == ARTNET ? 14 : 6);
    return output == IDN_DMX ? (sl_get_u8(&bytes) & 0x3F) + 1 : sl_get_u8(&bytes);
}

static void take(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                 sl_cursor bytes)
{
    rig *self = context;
    if ((size_t)(universe_in(port->number, bytes) - 1) / UNIVERSES_A_ZONE != self->watched) {
        self->others++;
        return;
    }
    if (port->number == IDN_DMX) /* its count of datagrams is shared by all channels */
        sl_take(&bytes, 4);
    sl_put_be(&self->wire[port->number], (uint64_t)now.ns, 8);
    sl_put(&self->wire[port->number], bytes.at, bytes.left);
}

static void open_rig(rig *self, uint64_t seed)
{
    static const char *const specs[] = {"sacn:discovery=off", "artnet:latency=7ms",
                                        "idn-dmx:universes=1-8,latency=0"};
    sl_error err;
    for (size_t i = 0; i < OUTPUTS; i++) {
        expect(sl_spec_parse(&self->specs[i], specs[i], &err), &err);
        self->routes[i] = (sl_zone_route){(1U << ZONES) - 1, .is_zoned = true};
    }
    for (size_t zone = 0; zone < ZONES; zone++) {
        sl_safe_rule rule = {(uint16_t)(UNIVERSES_A_ZONE * (zone + 1)), 1, 1, 9,
                             SL_SAFE_ON_STOP | SL_SAFE_ON_PAUSE};
        expect(sl_safe_levels_add(&self->safe, rule, &err), &err);
        for (size_t i = 0; i < SHOWS_A_ZONE; i++) {
            self->shows[zone][i] = make_show(zone, 100 * seed + 10 * zone + i);
            self->programs[zone][i] = sl_program_make("a", &self->shows[zone][i], 1, false, &err);
            expect(self->programs[zone][i], &err);
        }
    }
    self->settings = (sl_settings){.outputs = self->specs,
                                   .output_count = OUTPUTS,
                                   .routes = self->routes,
                                   .log = &silent_log,
                                   .timing.lead_in = "0",
                                   .lights.safe = &self->safe,
                                   .mode = {.open_ended = true, .stay = true}};
    expect(sl_offline_open(&self->offline, &self->settings, NULL, (sl_sink){self, take}, &err),
           &err);
}

static void close_rig(rig *self)
{
    sl_offline_close(&self->offline);
    for (size_t zone = 0; zone < ZONES; zone++) {
        for (size_t i = 0; i < SHOWS_A_ZONE; i++) {
            sl_program_release(self->programs[zone][i]);
            sl_show_close(self->shows[zone][i]);
        }
    }
    for (size_t i = 0; i < OUTPUTS; i++) {
        sl_spec_free(&self->specs[i]);
        sl_buffer_free(&self->wire[i]);
    }
    sl_safe_levels_free(&self->safe);
    free(self);
}

static sl_command any_command(const rig *self, size_t zone, uint64_t *seed)
{
    static const sl_command_kind kinds[] = {SL_COMMAND_LOAD,  SL_COMMAND_LOAD, SL_COMMAND_LOAD,
                                            SL_COMMAND_PAUSE, SL_COMMAND_PLAY, SL_COMMAND_SKIP,
                                            SL_COMMAND_END,   SL_COMMAND_MIX};
    const sl_playlist *playlist =
        &self->programs[zone][chance(seed, 0, SHOWS_A_ZONE - 1)]->playlist;
    sl_command command = {kinds[chance(seed, 0, SL_COUNT(kinds) - 1)], .zone = zone};
    command.repeats = chance(seed, SL_REPEAT_FOREVER, 0);
    command.playlist = playlist;
    command.range.to = playlist->length;
    command.state = SL_PLAYING;
    command.position.n = chance(seed, 0, 1) * chance(seed, 0, RATE / 4);
    command.end_action = (sl_end_action)chance(seed, SL_END_HOLD, SL_END_RELEASE);
    command.fade.n = RATE / 2;
    command.crossfade.n = chance(seed, 0, 1) * chance(seed, 1, RATE);
    command.mix.dimmed[SL_MASTER_LIGHTS] = (uint16_t)(chance(seed, 0, 1) * 30000);
    command.mix.priority = (uint8_t)chance(seed, 0, 2);
    return command;
}

static rig *play(uint64_t seed, bool has_company)
{
    rig *self = calloc(1, sizeof *self);
    uint64_t own = seed;
    uint64_t others = ~seed;
    self->watched = seed % ZONES;
    open_rig(self, seed);
    for (int64_t millis = 0; millis < (int64_t)SECONDS * 1000; millis++) {
        sl_offline_run(&self->offline, SL_NANOS(millis * SL_MILLISECOND));
        if (chance(&own, 0, 700) == 0) {
            sl_command command = any_command(self, self->watched, &own);
            command.timed = true;
            command.at.n = (millis + 200) * RATE / 1000;
            sl_offline_command(&self->offline, command);
        }
        if (has_company && chance(&others, 0, 40) == 0) {
            size_t zone = (self->watched + (size_t)chance(&others, 1, ZONES - 1)) % ZONES;
            sl_offline_command(&self->offline, any_command(self, zone, &others));
        }
    }
    return self;
}

static void a_zone_sends_the_same_bytes_at_the_same_times_whatever_the_others_do(void **state)
{
    for (uint64_t seed = 1; seed <= 24; seed++) {
        rig *alone = play(seed, false);
        rig *beside = play(seed, true);
        assert_true(beside->others > alone->others + 10000);
        for (size_t i = 0; i < OUTPUTS; i++) {
            const sl_buffer *a = &alone->wire[i];
            const sl_buffer *b = &beside->wire[i];
            size_t same = 0;
            while (same < a->size && same < b->size && a->data[same] == b->data[same])
                same++;
            assert_true(a->size > 10000);
            if (same != a->size || same != b->size)
                fail_msg("seed %d: %s differs from byte %zu of %zu", (int)seed,
                         alone->specs[i].kind, same, a->size);
        }
        close_rig(alone);
        close_rig(beside);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_zone_sends_the_same_bytes_at_the_same_times_whatever_the_others_do)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
