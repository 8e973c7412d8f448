#include "base/text.h"
#include "engine/play/fetched.h"
#include "engine/play/render.h"
#include "outputs/output.h"
#include "tools/cli/console.h"
#include "tools/cli/live.h"

typedef struct {
    setup *setup;
    const arguments *args;
} job;

static bool run_show(void *context, sl_laser_state *lasers, bool *stop, sl_error *err)
{
    const job *self = context;
    console_status("");
    bool ok = live_play(self->setup, self->args, false, err);
    *lasers = self->setup->lasers;
    *stop = console_stopping();
    return ok;
}

static bool follow(setup *setup, const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    sl_timebase base =
        sl_timebase_at(setup->settings.show_count ? setup->shows[0]->manifest.base.rate : 48000);
    sl_follow_settings settings = {
        .input = values[FLAG_IN],
        .reference = setup->settings.sync.reference,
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
        .ports = &setup->claims.udp,
    };
    setup->settings.claims = &setup->claims;
    if (!arguments_timebase(args, &base, err) ||
        !arguments_int(args, FLAG_CHANNEL, 1, SL_MOST_CHANNELS, &settings.channel, err))
        return false;
    settings.rate = base.rate;
    if (!settings.timecode && sl_follow_input_is_artnet(settings.input))
        settings.timecode = "auto";
    setup->settings.sync.clock = setup->settings.sync.group =
        NULL; /* a venue's are for when it leads */
    sl_follower *follower = sl_follower_open(&settings, err);
    bool ok = follower != NULL;
    if (ok)
        setup->settings.sync.controller = sl_follower_controller(follower);
    if (ok && settings.offline)
        ok = sl_render(&setup->settings, values[FLAG_PCAP], NULL, err);
    else if (ok)
        ok = settings.fetches
                 ? sl_play_fetched(follower, &setup->settings, run_show, &(job){setup, args}, err)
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
        setup_read_for(&setup, args, SL_VENUE_FOLLOWED, err) &&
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
    .details = "INPUT is audio:..., avtp:..., artnet-timecode:iface=... or a sound file. It\n"
               "plays the show whose UUID the signal names; with no show, the effects that it\n"
               "fetches as aux data. With --pcap, a file is followed offline. Keys: a arm,\n"
               "b or Esc blackout, x all-stop, r reset, q quit.",
    .flags = TAKES(FLAG_IN, FLAG_OUT, FLAG_VENUE, CONTROLLER_FLAGS, FLAG_PCAP, FLAG_ARM,
                   FLAG_ARM_DELAY, FLAG_REFERENCE, FLAG_STATS, FLAG_CHANNEL, FLAG_DELAY, FLAG_DCS,
                   FLAG_SERVER, FLAG_CA, FLAG_OLD_TLS, FLAG_LTC, FLAG_OFFSET, FLAG_FREEWHEEL,
                   FLAG_CODING, FLAG_RATE, FLAG_AT_END, FLAG_FORCE, PACKAGE_FLAGS),
    .most_files = SIZE_MAX,
    .run = run,
};
