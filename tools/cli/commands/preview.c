#include <limits.h>

#include "base/text.h"
#include "engine/play/player.h"
#include "formats/options/option.h"
#include "tools/cli/console.h"
#include "tools/cli/live.h"
#include "tools/preview/window.h"

static bool read_size(const char *text, look *look, sl_error *err)
{
    char numbers[64];
    double values[3] = {0};
    sl_format(numbers, sizeof numbers, "%s", text);
    for (char *at = numbers; (at = strpbrk(at, "xX@"));)
        *at = ' ';
    if (sl_parse_numbers(numbers, 1, 4096, values, 3, err) < 2 || values[0] < 640 ||
        values[1] < 420 || values[2] > 4)
        return sl_fail(
            err, "'%s' is not a size from 640x420 to 4096x4096, with a scale of up to @4", text);
    look->width = (int)values[0];
    look->height = (int)values[1];
    look->scale = values[2];
    return true;
}

static bool read_switches(const char *text, look *look, sl_error *err)
{
    static const char *const names[] = {"moves", "no-masks", "levels", "help"};
    bool *switches[] = {&look->moves, &look->hide_masks, &look->levels, &look->help};
    for (size_t length; *text; text += length + (text[length] != '\0')) {
        length = strcspn(text, "+,");
        size_t i = 0;
        while (i < SL_COUNT(names) &&
               (strlen(names[i]) != length || strncmp(names[i], text, length) != 0))
            i++;
        if (i == SL_COUNT(names))
            return sl_fail(err, "'%.*s' is not moves, no-masks, levels or help", (int)length, text);
        *switches[i] = true;
    }
    return true;
}

static bool read_look(const arguments *args, look *look, sl_error *err)
{
    const char *size = args->values[FLAG_SIZE];
    const char *switches = args->values[FLAG_SHOW];
    return (!size || read_size(size, look, err) || arguments_failed(FLAG_SIZE, err)) &&
           (!switches || read_switches(switches, look, err) || arguments_failed(FLAG_SHOW, err));
}

/* Of a venue only the projectors matter here, and nothing is sent to them. */
static bool prepare(setup *setup, const arguments *args, sl_error *err)
{
    if (!setup_read(setup, args, err))
        return false;
    setup_keep_lasers(setup);
    sl_settings *settings = &setup->settings;
    settings->dry_outputs = settings->output_count;
    settings->timing.lead_in = settings->timing.arm_delay = "0";
    settings->sync.clock = settings->sync.reference = settings->sync.group = NULL;
    settings->mode.arm = settings->mode.stay = settings->mode.quiet_rt = true;
    return live_watch_lasers(setup, err) && setup_open_shows(setup, args, err);
}

/* With --at it waits there; otherwise it plays. */
static sl_player *start(setup *setup, const char *at, sl_error *err)
{
    setup->settings.mode.paused = at != NULL;
    sl_player *player = live_open(setup, true, err);
    sl_command seek = {.kind = SL_COMMAND_SEEK};
    if (!player || !at)
        return player;
    if (sl_playlist_parse_position(sl_player_playlist(player), at, &seek.position, err)) {
        sl_player_command(player, seek);
        return player;
    }
    arguments_failed(FLAG_AT, err);
    sl_player_close(player);
    return NULL;
}

/* Sets up a dropped file, and finds out whether it can play before the present show is given up. */
static bool prepare_dropped(setup *next, const arguments *args, const char *path, sl_error *err)
{
    arguments one = *args;
    one.files = &path;
    one.file_count = 1;
    sl_core trial = {0};
    bool ok =
        prepare(next, &one, err) && sl_core_open(&trial, &next->settings, true, NULL, NULL, err);
    sl_core_close(&trial);
    return ok;
}

static bool watch(window *window, setup *current, const arguments *args, sl_error *err)
{
    char dropped[PATH_MAX];
    sl_player *player = start(current, args->values[FLAG_AT], err);
    window_outcome outcome = WINDOW_FAILED;
    while (player) {
        console_guard(player, false);
        outcome = window_run(window, player, dropped, err);
        console_guard(NULL, false);
        if (outcome != WINDOW_DROPPED)
            break;
        setup next = {0};
        if (!prepare_dropped(&next, args, dropped, err)) {
            sl_warn(console_log(), "%s", err->text);
            setup_free(&next);
            continue;
        }
        sl_player_close(player);
        setup_free(current);
        *current = next;
        player = start(current, NULL, err);
    }
    bool ok = player && outcome != WINDOW_FAILED;
    sl_player_close(player);
    return ok;
}

static bool run(const arguments *args, sl_error *err)
{
    const char *png = args->values[FLAG_PNG];
    look look = {0};
    setup setup = {0};
    window *window = NULL;
    bool ok = read_look(args, &look, err) && prepare(&setup, args, err);
    if (ok && png)
        ok = picture_write(&setup.settings, args->values[FLAG_AT], &look, png, err);
    else if (ok)
        ok = (window = live_open_window(&look, err)) && watch(window, &setup, args, err);
    window_close(window);
    setup_free(&setup);
    return ok;
}

const command preview_command = {
    .name = "preview",
    .usage = "SHOW... [--at TIME] [--png FILE] [--venue FILE]",
    .summary = "shows a show in a window, with its sound, or writes one picture",
    .details = "Nothing is sent. Laser outputs from --venue or --out lend their sizes, masks and\n"
               "guards to the picture. H in the window lists the keys.",
    .flags = TAKES(FLAG_AT, FLAG_PNG, FLAG_SIZE, FLAG_SHOW, FLAG_VENUE, FLAG_OUT, FLAG_LOOP,
                   FLAG_FORCE, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = SIZE_MAX,
    .run = run,
};
