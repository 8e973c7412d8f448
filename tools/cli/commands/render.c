#include "engine/play/render.h"
#include "service/offline/render.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

static void print_notice(void *context, const sl_notice *notice, int rate)
{
    console_status("");
    printf("%s\t%s\t%s\t%s\n", sl_time_text(notice->run, rate).text, sl_notice_name(notice->kind),
           notice->subject, notice->text);
}

static bool render_venue(const arguments *args, sl_error *err)
{
    static const flag unused[] = {FLAG_FROM,          FLAG_LOOP,          FLAG_LEAD_IN,
                                  FLAG_OUTPUT_OFFSET, FLAG_SCREEN_OFFSET, FLAG_KEYS,
                                  FLAG_SKIP_MISSING};
    const char *const *values = args->values;
    for (size_t i = 0; i < SL_COUNT(unused); i++)
        if (values[unused[i]])
            return sl_misuse(err, "%s does not go with --shows", flag_info_of(unused[i])->name);
    if (args->file_count)
        return sl_misuse(err, "with --shows, the schedule and --commands say what plays");
    if (!values[FLAG_TO])
        return sl_misuse(err, "a venue never ends by itself; say how long with --to TIME");
    sl_service_settings settings = {.shows = values[FLAG_SHOWS],
                                    .venue = values[FLAG_VENUE],
                                    .controllers = values[FLAG_CONTROLLERS],
                                    .iface = values[FLAG_IFACE],
                                    .outputs = args->specs,
                                    .output_count = args->spec_count,
                                    .plugins = args->plugins,
                                    .plugin_count = args->plugin_count,
                                    .arm_delay = values[FLAG_ARM_DELAY],
                                    .at_end = values[FLAG_AT_END],
                                    .log = console_log()};
    sl_venue_rendering rendering = {values[FLAG_COMMANDS], values[FLAG_TO],
                                    values[FLAG_START_AT], values[FLAG_PCAP],
                                    values[FLAG_WAV],      values[FLAG_FORCE] != NULL,
                                    .tell = print_notice};
    sl_venue venue = {0};
    bool ok = !settings.venue || setup_enter_venue(&venue, settings.venue, err);
    sl_venue_free(&venue);
    return ok && sl_render_venue(&settings, &rendering, err);
}

static bool run(const arguments *args, sl_error *err)
{
    const char *pcap = args->values[FLAG_PCAP];
    const char *wav = args->values[FLAG_WAV];
    if (args->values[FLAG_SHOWS])
        return render_venue(args, err);
    if (args->values[FLAG_COMMANDS])
        return sl_misuse(err, "--commands goes with --shows DIR");
    if (args->file_count == 0)
        return sl_misuse(err, "name the shows to render, or a venue's folder with --shows DIR");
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
        "It opens no socket, and lasers are armed. Without --out, --pcap gets sacn, idn\nand otp. "
        "With --shows DIR and --to TIME in place of SHOW, it runs a whole venue\n"
        "as serve would, and lists what starts, ends and passes a cue.",
    .flags = TAKES(RANGE_FLAGS, PACKAGE_FLAGS, FLAG_PCAP, FLAG_WAV, FLAG_SHOWS, FLAG_COMMANDS),
    .most_files = SIZE_MAX,
    .run = run,
};
