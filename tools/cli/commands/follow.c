#include "base/text.h"
#include "engine/follow/follower.h"
#include "outputs/output.h"
#include "tools/cli/console.h"
#include "tools/cli/live.h"

/* Each show that is fetched gets a player of its own, which takes the lasers over as they were. */
static bool play_what_is_fetched(setup *setup, const arguments *args, sl_error *err)
{
    sl_follower *follower = setup->settings.follower;
    for (size_t i = 0; i < setup->settings.output_count; i++)
        if (!sl_driver_check(&setup->settings.outputs[i], err))
            return false;
    for (bool more = true; more && !console_stopping(); more = sl_follower_has_more(follower)) {
        sl_show *show = NULL;
        if (!sl_follower_await(follower, &show, err))
            return err->kind == SL_ERROR_CANCELLED;
        if (!show)
            break;
        sl_note(console_log(), "follow: the effects are those of '%s'", show->manifest.title);
        if (!setup_take_show(setup, show, err) || !live_play(setup, args, false, err))
            return false;
        sl_show_close(setup->shows[--setup->settings.show_count]);
        setup->settings.arm = setup->lasers != SL_LASERS_DARK;
        setup->settings.arm_delay =
            setup->lasers == SL_LASERS_ARMED ? "0" : setup->settings.arm_delay;
    }
    return true;
}

static bool follow(setup *setup, const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    sl_timebase base =
        sl_timebase_at(setup->settings.show_count ? setup->shows[0]->manifest.base.rate : 48000);
    sl_follow_settings settings = {
        .input = values[FLAG_IN],
        .reference = setup->settings.reference,
        .delay = values[FLAG_DELAY],
        .timecode = values[FLAG_LTC],
        .offset = values[FLAG_OFFSET],
        .freewheel = values[FLAG_FREEWHEEL],
        .dcs = values[FLAG_DCS],
        .fetches = args->file_count == 0,
        .server = values[FLAG_SERVER],
        .coding = values[FLAG_CODING],
        .keys = values[FLAG_KEYS],
        .ca = values[FLAG_CA],
        .old_tls = values[FLAG_OLD_TLS] != NULL,
        .offline = values[FLAG_PCAP] != NULL,
        .log = console_log(),
    };
    if (!arguments_timebase(args, &base, err) ||
        !arguments_int(args, FLAG_CHANNEL, 1, SL_MOST_CHANNELS, &settings.channel, err))
        return false;
    settings.rate = base.rate;
    setup->settings.clock = setup->settings.group = NULL; /* a venue's are for when it leads */
    sl_follower *follower = setup->settings.follower = sl_follower_open(&settings, err);
    bool ok = follower != NULL;
    if (ok && settings.offline)
        ok = sl_render(&setup->settings, values[FLAG_PCAP], NULL, err);
    else if (ok)
        ok = settings.fetches ? play_what_is_fetched(setup, args, err)
                              : live_play(setup, args, false, err);
    ok = ok && (console_stopping() || sl_follower_finish(follower, err));
    sl_follower_close(follower);
    return ok;
}

static bool run(const arguments *args, sl_error *err)
{
    if (!args->values[FLAG_IN])
        return sl_misuse(err, "name the signal's input, as in --in audio:device=USB, --in "
                              "avtp:iface=eth2 or --in sync.wav");
    setup setup = {0};
    bool ok =
        setup_read(&setup, args, err) &&
        (!args->values[FLAG_PCAP] || setup_add_usual_outputs(&setup, err)) &&
        (setup.window || setup.settings.output_count > 0 ||
         sl_misuse(err,
                   "nothing is sent unless an output is named: add --out SPEC or --venue FILE")) &&
        setup_open_shows(&setup, args, err) && follow(&setup, args, err);
    setup_free(&setup);
    return ok;
}

const command follow_command = {
    .name = "follow",
    .usage = "[SHOW...] --in INPUT --out SPEC... [OPTION...]",
    .summary = "plays in step with a cinema server's sync signal, or timecode",
    .details = "INPUT is audio:..., avtp:... or a sound file. It plays the show whose UUID the\n"
               "signal names; with no show, the effects that it fetches as aux data. With\n"
               "--pcap, a file is followed offline. Keys: a arm, b or Esc blackout, q quit.",
    .flags = TAKES(FLAG_IN, FLAG_OUT, FLAG_VENUE, FLAG_PCAP, FLAG_ARM, FLAG_ARM_DELAY,
                   FLAG_REFERENCE, FLAG_STATS, FLAG_CHANNEL, FLAG_DELAY, FLAG_DCS, FLAG_SERVER,
                   FLAG_CA, FLAG_OLD_TLS, FLAG_LTC, FLAG_OFFSET, FLAG_FREEWHEEL, FLAG_CODING,
                   FLAG_RATE, FLAG_FORCE, PACKAGE_FLAGS),
    .most_files = SIZE_MAX,
    .run = run,
};
