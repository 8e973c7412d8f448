#include "assets/shows/builtin.h"
#include "engine/open.h"
#include "tools/cli/console.h"
#include "tools/cli/live.h"
#include "tools/preview/window.h"

static bool play(sl_recipe *recipe, const arguments *args, sl_error *err)
{
    setup setup = {0};
    bool ok =
        setup_read(&setup, args, err) &&
        setup_take_show(&setup, sl_show_from_recipe(recipe, "the demo", console_log(), err), err);
    bool here = setup.settings.output_count == 0 && !setup.window;
    if (ok && here) {
        sl_error why;
        setup.window = window_is_possible(&why);
        setup.settings.unhurried = true;
        setup.settings.lead_in = setup.settings.lead_in ? setup.settings.lead_in : "0";
        sl_note(console_log(), setup.window ? "picture: in a window" : "picture: none (%s)",
                why.text);
        sl_note(console_log(), "network: nothing is sent; --out names outputs");
    }
    ok = ok && live_play(&setup, args, here, err);
    setup_free(&setup);
    return ok;
}

static bool run(const arguments *args, sl_error *err)
{
    const char *seconds = args->values[FLAG_SECONDS];
    sl_recipe recipe = {0};
    bool ok = sl_demo_recipe(&recipe, seconds ? seconds : "20", err) &&
              (args->values[FLAG_OUTPUT_FILE] ? setup_write_show(&recipe, args, err)
                                              : play(&recipe, args, err));
    sl_recipe_free(&recipe);
    return ok;
}

const command demo_command = {
    .name = "demo",
    .usage = "[-o FILE] [--seconds N] [--out SPEC...]",
    .summary = "plays the built-in show, or writes it",
    .details = "It lasts 20 s and has every kind of track. Without --out it uses a sound card\n"
               "and a display where there are any, and sends nothing.",
    .flags = TAKES(OUTPUT_FILE) | TAKES(SECONDS) | TAKES_PLAYING,
    .run = run,
};
