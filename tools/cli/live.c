#include "tools/cli/live.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/play/player.h"
#include "system/card_list.h"

#include "engine/play/controls.h"
#include "engine/play/render.h"
#include "tools/cli/console.h"
#include "tools/cli/keyboard.h"
#include "tools/cli/report.h"
#include "tools/preview/window.h"

#define LONG_WAIT (10 * SL_SECOND)
#define NOTABLE_DARK (100 * SL_MILLISECOND)

enum { REFRESH_MS = 50 };

static void describe_outputs(sl_player *player, char *text, size_t size)
{
    sl_output_report report;
    int64_t faults = 0;
    char warning[sizeof report.warning] = "";
    for (size_t i = 0; sl_player_report(player, i, &report); i++) {
        faults += report.lost + report.underruns;
        if (report.fault[0])
            sl_append(text, size, "  %s DOWN", report.name);
        else if (report.warning[0])
            memcpy(warning, report.warning, sizeof warning);
    }
    if (faults)
        sl_append(text, size, "  %lld lost", (long long)faults);
    if (faults && *warning)
        sl_append(text, size, " (%s)", warning);
}

static void show_status(sl_player *player, sl_status status)
{
    static const char *const lasers[] = {"DARK", "ARMING", "ARMED"};
    const sl_playlist *playlist = sl_player_playlist(player);
    char text[256];
    sl_format(text, sizeof text, "%-7s %s / %s", sl_play_state_name(status.state),
              sl_time_text(status.position, playlist->rate).text,
              sl_time_text(playlist->length, playlist->rate).text);
    if (status.waiting.n)
        sl_format(text, sizeof text, "starting in %s",
                  sl_time_text(status.waiting, playlist->rate).text);
    if (status.all_stop)
        sl_append(text, sizeof text, "  ALL STOP");
    if (status.held_by)
        sl_append(text, sizeof text, "  %s until go (g)",
                  status.held_by->action == SL_CUE_WAITS ? "waits" : "loops");
    if (status.repeats)
        sl_append(text, sizeof text, "  loop");
    if (status.has_lasers)
        sl_append(text, sizeof text, "  lasers %s", lasers[status.lasers]);
    sl_append(text, sizeof text, "  %s clock %s", status.clock, sl_clock_state_name(status.lock));
    if (status.ptp && status.ptp != status.clock)
        sl_append(text, sizeof text, ", %s %s", status.ptp, sl_clock_state_name(status.ptp_lock));
    if (status.ptp)
        sl_append(text, sizeof text, " (%s)", sl_duration_text(status.ptp_error).text);
    if (status.signal[0])
        sl_append(text, sizeof text, "  %s", status.signal);
    if (status.group)
        sl_append(text, sizeof text, "  %s", status.group);
    describe_outputs(player, text, sizeof text);
    sl_samples at;
    const sl_cue *cue =
        sl_playlist_cue_beside(playlist, SL_SAMPLES(status.position.n + 1), -1, &at);
    if (cue)
        sl_append(text, sizeof text, "  [%s]", cue->name);
    console_status(text);
}

static void watch_in_terminal(sl_player *player)
{
    if (keyboard_open(console_arming()))
        sl_note(console_log(), "keys: %sa arm, b blackout, x all-stop, r reset, q quit",
                sl_player_core(player)->context.settings->sync.controller
                    ? ""
                    : "space play or pause, s stop, arrows skip, [ ] cues, g go, l loop, ");
    sl_laser_state lasers = sl_player_status(player).lasers;
    bool all_stop = false;
    for (bool going = true; going && !console_stopping();) {
        keystroke stroke = keyboard_next(REFRESH_MS);
        int key = stroke.key;
        sl_control control = sl_control_for_key(key);
        if (key == KEY_LEFT || key == KEY_RIGHT)
            control = key == KEY_LEFT ? SL_CONTROL_BACK : SL_CONTROL_ON;
        going = sl_control_apply(player, control, stroke.epoch);
        sl_status status = sl_player_status(player);
        if (going && !console_stopping() && status.has_lasers && status.lasers == SL_LASERS_DARK &&
            lasers != SL_LASERS_DARK)
            sl_note(console_log(), "blackout: lasers stay dark until they are armed again");
        if (status.all_stop != all_stop)
            sl_note(console_log(), status.all_stop ? "all-stop: nothing plays until r resets it"
                                                   : "the all-stop is reset");
        all_stop = status.all_stop;
        lasers = status.lasers;
        show_status(player, status);
        going &= !status.finished;
    }
    keyboard_close();
    console_status("");
}

/* A default card plays the first channels of a show that has more than it does. */
static bool describe_default_card(const setup *setup, char *spec, size_t size, char *name,
                                  size_t name_size, sl_error *err)
{
    int64_t channels = 2;
    for (size_t i = 0; i < setup->settings.show_count; i++) {
        const sl_manifest *show = &setup->shows[i]->manifest;
        for (size_t t = 0; t < show->track_count; t++)
            channels = sl_max(channels, show->tracks[t].first_channel + show->tracks[t].channels);
    }
    sl_card_info card;
    if (!sl_cards_begin(err))
        return false;
    bool found = sl_card_find(SL_CARD_PLAYS, NULL, &card, err);
    if (found) {
        sl_format(spec, size, "audio:channels=%d", (int)sl_min(channels, card.channels));
        sl_copy_name(name, name_size, card.name);
    }
    sl_cards_end();
    return found;
}

sl_player *live_open(setup *setup, bool try_sound, sl_error *err)
{
    sl_settings *settings = &setup->settings;
    char spec[32];
    char name[128];
    if (!try_sound || !setup_has(setup, SL_KIND_AUDIO))
        return sl_player_open(settings, err);
    if (describe_default_card(setup, spec, sizeof spec, name, sizeof name, err)) {
        if (!setup_add_output(setup, spec, false, err))
            return NULL;
        sl_player *player = sl_player_open(settings, err);
        if (player) {
            sl_note(settings->log, "sound: on the card '%s'", name);
            return player;
        }
        setup_drop_output(setup, settings->output_count - settings->dry_outputs - 1);
    }
    sl_error why = *err;
    sl_player *player = sl_player_open(settings, err);
    if (player)
        sl_note(settings->log, "sound: none (%s)", why.text);
    return player;
}

window *live_open_window(const look *look, sl_error *err)
{
    return window_open(look, (window_host){console_log(), console_stopping, console_last_warning},
                       err);
}

bool live_watch_lasers(setup *setup, sl_error *err)
{
    sl_settings *settings = &setup->settings;
    settings->mode.monitored = true;
    if (setup_has_laser_output(setup))
        return true;
    /* No real light can come of it, so there is nothing to wait for. */
    settings->mode.arm = true;
    settings->timing.arm_delay = "0";
    return setup_add_output(setup, "idn", true, err);
}

/* A show that goes to real equipment outlives its monitor, and even its display. When Xlib loses
 * that it calls exit(), so the rest of the show is played from an exit handler. */
static sl_player *monitored;

static void play_on_without_display(void)
{
    sl_error ignored;
    if (!monitored)
        return;
    sl_warn(console_log(), "the display is lost; the show plays on");
    watch_in_terminal(monitored);
    sl_player_stop(monitored);
    report_print(monitored, NULL, &ignored);
}

static bool watch(sl_player *player, window **window, bool outlives, sl_error *err)
{
    monitored = *window && outlives && atexit(play_on_without_display) == 0 ? player : NULL;
    window_outcome outcome = *window ? window_run(*window, player, NULL, err) : WINDOW_CLOSED;
    if (outcome == WINDOW_QUIT || (*window && !outlives)) {
        monitored = NULL;
        return outcome != WINDOW_FAILED;
    }
    if (*window)
        sl_note(console_log(), "%s; the show plays on",
                outcome == WINDOW_FAILED ? err->text : "the window is closed");
    monitored = NULL;
    window_close(*window);
    *window = NULL;
    watch_in_terminal(player);
    return true;
}

static void warn_of_the_start(sl_player *player, bool arm)
{
    const sl_core *core = sl_player_core(player);
    sl_status status = sl_player_status(player);
    int rate = sl_player_playlist(player)->rate;
    sl_nanos waiting = sl_nanos_of(status.waiting, rate);
    sl_nanos dark = {core->arm_delay.ns - waiting.ns};
    if (waiting.ns > LONG_WAIT)
        sl_note(console_log(), "the show starts in %s", sl_time_text(status.waiting, rate).text);
    if (status.has_lasers && !arm)
        sl_warn(console_log(), "lasers are not armed, and stay dark; add --arm, or press a");
    else if (status.has_lasers && !core->holds && !core->context.settings->sync.controller &&
             waiting.ns && dark.ns > NOTABLE_DARK)
        sl_warn(console_log(),
                "lasers are dark for the show's first %s, until the arming delay has passed; a "
                "longer --lead-in avoids that",
                sl_duration_text(dark).text);
}

static bool play(setup *setup, const arguments *args, window **window, bool try_sound,
                 sl_error *err)
{
    const char *stats = args->values[FLAG_STATS];
    sl_outfile stats_file = {0};
    sl_player *player = NULL;
    bool arm = setup->settings.mode.arm;
    setup->settings.mode.arm = false;
    bool ok = (!stats || sl_outfile_open(&stats_file, stats, err)) &&
              (player = live_open(setup, try_sound, err));
    if (ok) {
        console_guard(player, arm);
        warn_of_the_start(player, arm);
        ok = watch(player, window,
                   (!try_sound || args->values[FLAG_CONTROLLERS]) &&
                       setup->settings.output_count > setup->settings.dry_outputs,
                   err);
        setup->lasers = console_hand_over(player);
        sl_player_stop(player);
        ok = ok && report_print(player, stats ? &stats_file : NULL, err);
        console_guard(NULL, false);
    }
    sl_player_close(player);
    sl_outfile_close(&stats_file);
    return ok;
}

bool live_play(setup *setup, const arguments *args, bool try_sound, sl_error *err)
{
    const char *stats = args->values[FLAG_STATS];
    window *window = NULL;
    bool ok = (!stats || sl_settings_may_write(&setup->settings, stats, SL_WRITES_REPORT, err)) &&
              (!setup->window ||
               (live_watch_lasers(setup, err) && (window = live_open_window(&(look){0}, err)))) &&
              play(setup, args, &window, try_sound, err);
    window_close(window);
    return ok;
}
