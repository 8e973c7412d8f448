#include "assets/shows/builtin.h"
#include "formats/build/open.h"
#include "outputs/trace.h"
#include "tools/cli/console.h"
#include "tools/cli/live.h"
#include "tools/preview/window.h"

/* The pattern goes to every projector of a venue, whichever tracks it usually plays. */
static void forget_tracks(setup *setup)
{
    for (size_t i = 0; i < setup->venue.output_count; i++)
        sl_spec_remove(&setup->venue.outputs[i], "tracks");
}

static bool play(sl_show_source *show_source, const arguments *args, sl_error *err)
{
    const char *png = args->values[FLAG_PNG];
    setup setup = {0};
    bool ok = setup_read(&setup, args, err);
    setup_keep_lasers(&setup);
    forget_tracks(&setup);
    setup.settings.sync.clock = setup.settings.sync.reference = setup.settings.sync.group = NULL;
    ok = ok &&
         (png || setup.window || setup.settings.output_count > 0 ||
          sl_misuse(err, "name a laser output with --out SPEC or --venue FILE, or look at the "
                         "pattern with --png FILE")) &&
         setup_take_show(
             &setup, sl_show_from_source(show_source, "the test pattern", console_log(), err), err);
    if (ok && png)
        ok = live_watch_lasers(&setup, err) &&
             picture_write(&setup.settings, NULL, &(look){0}, png, err);
    else if (ok)
        ok = live_play(&setup, args, false, err);
    setup_free(&setup);
    return ok;
}

static bool run(const arguments *args, sl_error *err)
{
    const char *seconds = args->values[FLAG_SECONDS];
    int64_t projectors = 1;
    sl_show_source show_source = {0};
    bool ok = arguments_int(args, FLAG_PROJECTORS, 1, SL_MOST_PROJECTORS, &projectors, err) &&
              sl_pattern_source(&show_source, seconds ? seconds : "600", (int)projectors, err) &&
              (args->values[FLAG_OUTPUT_FILE] ? setup_write_show(&show_source, args, err)
                                              : play(&show_source, args, err));
    sl_show_source_free(&show_source);
    return ok;
}

const command pattern_command = {
    .name = "pattern",
    .usage = "--venue FILE | --out SPEC... | -o FILE",
    .summary = "shows a test pattern on every laser output, for lining up",
    .details = "It fills the projector's field and lasts ten minutes. Start with a small size=\n"
               "and a low colour_gain=.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_OUT, FLAG_VENUE, FLAG_ARM, FLAG_ARM_DELAY, FLAG_SECONDS,
                   FLAG_PROJECTORS, FLAG_PNG, FLAG_FORCE),
    .run = run,
};
