#include "engine/play/render.h"
#include "tools/cli/setup.h"

static bool run(const arguments *args, sl_error *err)
{
    const char *pcap = args->values[FLAG_PCAP];
    const char *wav = args->values[FLAG_WAV];
    if (!pcap && !wav)
        return sl_misuse(err, "say what to write: --pcap FILE, --wav FILE or both");
    setup setup = {0};
    bool ok = setup_read_for(&setup, args, SL_VENUE_RENDERED, err) &&
              setup_open_shows(&setup, args, err) &&
              (!pcap || setup_add_usual_outputs(&setup, err));
    setup.settings.timing.arm_delay =
        args->values[FLAG_ARM_DELAY]; /* a venue's delay is for its room */
    ok = ok && sl_render(&setup.settings, pcap, wav, err);
    setup_free(&setup);
    return ok;
}

const command render_command = {
    .name = "render",
    .usage = "SHOW... [--out SPEC...] [--pcap FILE] [--wav FILE]",
    .summary = "plays shows offline, into a packet capture and a sound file",
    .details =
        "It opens no socket, and lasers are armed. Without --out, --pcap gets sacn, idn\nand otp.",
    .flags = TAKES(RANGE_FLAGS, PACKAGE_FLAGS, FLAG_PCAP, FLAG_WAV),
    .fewest_files = 1,
    .most_files = SIZE_MAX,
    .run = run,
};
