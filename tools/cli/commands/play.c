#include "tools/cli/live.h"

static bool run(const arguments *args, sl_error *err)
{
    setup setup = {0};
    bool ok =
        setup_read_for(&setup, args, SL_VENUE_PLAYED, err) &&
        (setup.window || setup.settings.output_count > 0 ||
         sl_misuse(err,
                   "nothing is sent unless an output is named: add --out SPEC or --venue FILE, "
                   "or look at the show with showlock preview")) &&
        setup_open_shows(&setup, args, err) &&
        live_play(&setup, args, args->values[FLAG_CONTROLLERS] && !setup_has_sound_output(&setup),
                  err);
    setup_free(&setup);
    return ok;
}

const command play_command = {
    .name = "play",
    .usage = "SHOW... --out SPEC... [OPTION...]",
    .summary = "plays shows live, as one gapless timeline",
    .details = "\nKeys: space play or pause, s stop, arrows skip 5 s, , . one frame, [ ] cues,\n"
               "g go, l loop, a arm, b or Esc blackout, x all-stop, r reset, q quit. SIGUSR1\n"
               "is blackout too, and SIGUSR2 all-stop.",
    .flags = TAKES(PLAYING_FLAGS, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = SIZE_MAX,
    .run = run,
};
