#include "assets/shows/builtin.h"
#include "formats/build/open.h"
#include "tools/cli/console.h"
#include "tools/cli/live.h"
#include "tools/preview/window.h"

#define PICTURE_AT "5.1"

/* The lasers are drawn as they would look, even while the real ones are dark. */
static bool use_display(setup *setup, const arguments *args, sl_error *err)
{
    const char *png = args->values[FLAG_PNG];
    sl_settings *settings = &setup->settings;
    sl_error why;
    setup->window = window_is_possible(&why);
    if (setup->window) {
        sl_note(settings->log, "picture: in a window");
        return !setup_has_laser_output(setup) || settings->mode.arm ||
               setup_add_output(setup, "idn", true, err);
    }
    sl_spec laser = {.kind = "idn"};
    sl_settings still = {settings->shows,
                         1,
                         &laser,
                         1,
                         settings->log,
                         .inputs = settings->inputs,
                         .force = settings->force,
                         .mode.monitored = true};
    const char *at = args->values[FLAG_SECONDS] ? NULL : PICTURE_AT;
    if (png && picture_write(&still, at, &(look){0}, png, &why))
        sl_note(settings->log, "picture: there is no display, so one is left in %s", png);
    else
        sl_note(settings->log, "picture: none (%s)", why.text);
    return true;
}

static bool play(sl_show_source *show_source, const arguments *args, sl_error *err)
{
    setup setup = {0};
    bool ok = setup_read(&setup, args, err) &&
              setup_take_show(
                  &setup, sl_show_from_source(show_source, "the demo", console_log(), err), err);
    bool sends = setup.settings.output_count > 0;
    bool here = args->values[FLAG_HERE] || (!sends && !setup.window);
    ok = ok && (!here || use_display(&setup, args, err));
    if (ok && !sends) {
        sl_note(console_log(), "network: nothing is sent; --out names outputs");
        setup.settings.mode.quiet_rt = true;
        setup.settings.timing.lead_in =
            setup.settings.timing.lead_in ? setup.settings.timing.lead_in : "0";
    }
    ok = ok && live_play(&setup, args, here, err);
    setup_free(&setup);
    return ok;
}

static bool run(const arguments *args, sl_error *err)
{
    const char *seconds = args->values[FLAG_SECONDS];
    sl_show_source show_source = {0};
    bool ok = sl_demo_source(&show_source, seconds ? seconds : "20", err) &&
              (args->values[FLAG_OUTPUT_FILE] ? setup_write_show(&show_source, args, err)
                                              : play(&show_source, args, err));
    sl_show_source_free(&show_source);
    return ok;
}

const command demo_command = {
    .name = "demo",
    .usage = "[-o FILE] [--seconds N] [--out SPEC...]",
    .summary = "plays the built-in show, or writes it",
    .details = "It lasts 20 s and has every kind of track. Without --out it uses a sound card\n"
               "and a display where there are any, and sends nothing.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_SECONDS, FLAG_HERE, FLAG_PNG, PLAYING_FLAGS),
    .run = run,
};
