#include "tools/cli/arguments.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "timeline/manifest.h"

static const flag_info flags[FLAG_COUNT] = {
    [FLAG_OUTPUT_FILE] = {"-o", "FILE", "the file to write"},
    [FLAG_IN] = {"--in", "SPEC", "an input, as kind[:key=value,...]"},
    [FLAG_DURATION] = {"--duration", "TIME", "end after this long"},
    [FLAG_TRIGGER] = {"--trigger", "WHEN",
                      "start now (default), at the first change, or when a slot reaches a level: "
                      "now, change or UNIVERSE/SLOT=LEVEL"},
    [FLAG_FORCE] = {"--force", NULL,
                    "replace a file that is otherwise kept: a recording, a read-only file, or one "
                    "of another kind"},
    [FLAG_OUT] = {"--out", "SPEC", "an output, as kind[:key=value,...]; repeatable"},
    [FLAG_VENUE] = {"--venue", "FILE", "read outputs, clock and laser limits from this YAML file"},
    [FLAG_CONTROLLERS] = {"--controllers", "FILE",
                          "send pixels where xlights_networks.xml or co-universes.json says"},
    [FLAG_IFACE] = {"--iface", "NAME",
                    "the network for those of the controllers that are multicast"},
    [FLAG_PLUGIN] = {"--plugin", "FILE", "load an external output; repeatable"},
    [FLAG_SHOWS] = {"--shows", "DIR", "the folder of .show files"},
    [FLAG_COMMANDS] = {"--commands", "FILE",
                       "with --shows: lines of TIME COMMAND, each given on its sample"},
    [FLAG_ZONE] = {"--zone", "NAME", "the zone that the command is for; otherwise the first"},
    [FLAG_LISTEN] = {"--listen", "ADDR:PORT", "for the panel and the API (127.0.0.1:8480)"},
    [FLAG_CONNECT] = {"--connect", "ADDR:PORT", "where serve listens (127.0.0.1:8480)"},
    [FLAG_TOKEN_FILE] = {"--token-file", "FILE",
                         "holds the token; a service that has one asks every client for it"},
    [FLAG_STATE] = {"--state", "DIR",
                    "for the log, and what a restart takes up (.showlock among the shows)"},
    [FLAG_PCAP] = {"--pcap", "FILE", "write the packets, stamped with their send times"},
    [FLAG_WAV] = {"--wav", "FILE", "write the programme channels and then the sync signal"},
    [FLAG_FROM] = {"--from", "TIME", "start here"},
    [FLAG_TO] = {"--to", "TIME", "end here"},
    [FLAG_LENGTH] = {"--length", "TIME", "cut each file short, or loop it for this long"},
    [FLAG_TAKE] = {"--take", "SHOW", "replace the range from --from to --to by that of this show"},
    [FLAG_LOOP] = {"--loop", "[N]", "play N times in all, or without end"},
    [FLAG_ARM] = {"--arm", NULL, "let lasers emit, once the arming delay has passed"},
    [FLAG_ARM_DELAY] = {"--arm-delay", "TIME", "between arming and light (2 s; offline, 0)"},
    [FLAG_CLOCK] = {"--clock", "SPEC",
                    "the master: system, audio, ptp4l, ptpd or phc (audio if a card is used); see "
                    "showlock help clocks"},
    [FLAG_REFERENCE] = {"--reference", "SPEC",
                        "PTP time for AVTP stamps, while another clock is master"},
    [FLAG_GROUP] = {"--group", "URL", "play in step with other machines; see showlock help group"},
    [FLAG_START_AT] = {"--start-at", "SECONDS",
                       "the PTP or Unix time of sample 0; if past, join in progress"},
    [FLAG_LEAD_IN] = {"--lead-in", "TIME", "open streams this long before the first sample (2 s)"},
    [FLAG_STATS] = {"--stats", "FILE", "also write the closing report as JSON"},
    [FLAG_AT_END] = {"--at-end", "ACTION",
                     "what lights do after a show: hold (the default), fade, zero or release"},
    [FLAG_OUTPUT_OFFSET] =
        {"--output-offset", "TIME",
         "from a sync packet until its picture leaves the server, -500ms to 500ms (0)"},
    [FLAG_SCREEN_OFFSET] =
        {"--screen-offset", "TIME",
         "from a sync packet until its picture is on the screen, up to 500ms (0)"},
    [FLAG_CHANNEL] =
        {"--channel", "N",
         "the input's channel; otherwise a sync signal is looked for, and timecode is on 1"},
    [FLAG_DELAY] = {"--delay", "TIME",
                    "play this long after the signal, up to 500ms (its screen offset)"},
    [FLAG_DCS] = {"--dcs", "ADDR[:PORT]", "the cinema server, for ST 430-10 (port 4170)"},
    [FLAG_SERVER] = {"--server", "URL", "where aux data is fetched; otherwise where --dcs says"},
    [FLAG_CA] = {"--ca", "FILE", "who vouches for an https server (the system's list)"},
    [FLAG_OLD_TLS] = {"--old-tls", NULL, "accept TLS 1.0, which ST 430-14 names"},
    [FLAG_LTC] =
        {"--ltc", "RATE",
         "the signal is timecode: auto, 23.976, 24, 25, 29.97 (drop-frame), 29.97nd or 30"},
    [FLAG_OFFSET] = {"--offset", "TIME", "the timecode at which the show starts (0)"},
    [FLAG_FREEWHEEL] = {"--freewheel", "TIME", "play on this long when timecode drops out (0.5)"},
    [FLAG_AUX_MXF] = {"--aux-mxf", NULL,
                      "wrap lasers, DMX and transforms as a cinema aux data track file"},
    [FLAG_CODING] = {"--coding", "UL", "the label of effects as aux data (showlock's own)"},
    [FLAG_KEYS] = {"--keys", "FILE", "content keys, one to a line: ID KEY"},
    [FLAG_SKIP_MISSING] = {"--skip-missing", NULL,
                           "go on without a package's missing sound or aux data"},
    [FLAG_AT] = {"--at", "TIME", "the moment to show; the window opens there, paused"},
    [FLAG_PNG] = {"--png", "FILE", "write one picture, with no need of a display"},
    [FLAG_SIZE] = {"--size", "WxH[@SCALE]", "of the window or picture (1280x800)"},
    [FLAG_SHOW] = {"--show", "A+B", "start with these on: moves, no-masks, levels, help"},
    [FLAG_HERE] = {"--here", NULL, "use this machine's sound card and display beside the outputs"},
    [FLAG_SECONDS] = {"--seconds", "N", "how long it lasts"},
    [FLAG_PROJECTORS] = {"--projectors", "N",
                         "so many laser tracks, for outputs with several services"},
    [FLAG_TITLE] = {"--title", "TEXT", "the show's title (taken from a file's name)"},
    [FLAG_RATE] = {"--rate", "HZ", "the sample rate: 48000 (default) or 96000"},
    [FLAG_EDIT_RATE] = {"--edit-rate", "RATE",
                        "such as 25 or 30000/1001 (that of the aux data, or 24)"},
    [FLAG_FPS] =
        {"--fps", "RATE",
         "frames a second of .ild (30), and of FSEQ that is written (the show's own, or 40)"},
    [FLAG_POINT_RATE] = {"--points-per-second", "N", ".ild: the scan rate (30000)"},
    [FLAG_LASER] = {"--laser", "POLARITY", "sound files are laser WAV: positive or negative"},
    [FLAG_UNIVERSE] = {"--universe", "N", "FSEQ: the first universe (1)"},
    [FLAG_SLOTS] = {"--slots", "N", "FSEQ: channels in each universe (512; 510 for RGB pixels)"},
    [FLAG_SONG] = {"--song", "FILE|off",
                   "FSEQ: its sound file, in place of the one that it names; or none"},
    [FLAG_LAYOUT] = {"--layout", "HOW",
                     "FSEQ: compact starts at the first universe (default); absolute keeps the "
                     "numbers of channels; sparse does so and leaves gaps out"},
    [FLAG_UNCOMPRESSED] = {"--uncompressed", NULL, "FSEQ: for players that cannot unpack zstd"},
    [FLAG_SYSTEM] = {"--system", "N", "transforms: the OTP system (1)"},
    [FLAG_INTERPOLATE] = {"--interpolate", "RATE",
                          "tables: fill in so many rows a second between those given"},
    [FLAG_SEQUENCE] =
        {"--sequence", "check|ignore",
         "captures: ignore takes packets as they come, for a sender that counts wrongly"},
    [FLAG_TOLERANCE] = {"--tolerance", "TIME",
                        "what is further than this from its time is late (10ms)"},
    [FLAG_SCAN] = {"--scan", "IFACE|ADDR",
                   "look for projectors there; otherwise on this machine alone"},
    [FLAG_JSON] = {"--json", NULL, "print JSON"},
    [FLAG_TRACKS] = {"--tracks", "A+B", "only these tracks"},
    [FLAG_FULL] = {"--full", NULL, "print every point, level and sample"},
};

const flag_info *flag_info_of(flag flag)
{
    return &flags[flag];
}

bool arguments_failed(flag flag, sl_error *err)
{
    err->kind = SL_ERROR_USAGE;
    return sl_fail_at(err, "%s", flags[flag].name);
}

bool command_takes(const command *command, flag wanted)
{
    const flag *at = command->flags;
    while (*at != FLAG_COUNT && *at != wanted)
        at++;
    return *at == wanted;
}

static bool find_flag(const command *command, const char *word, flag *found, sl_error *err)
{
    char name[64];
    sl_format(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    for (char *at = name; (at = strchr(at, '_'));)
        *at = '-';
    sl_hint hint = sl_hint_for(name);
    for (*found = 0; *found < FLAG_COUNT; ++*found) {
        if (!command_takes(command, *found))
            continue;
        if (strcmp(name, flags[*found].name) == 0 ||
            (*found == FLAG_OUTPUT_FILE && strcmp(name, "--output") == 0))
            return true;
        sl_hint_offer(&hint, flags[*found].name);
    }
    return sl_misuse(err, "%s has no option %s; %s", command->name, name, sl_hint_advice(&hint));
}

static bool is_number(const char *word)
{
    return word && *word && !word[strspn(word, "0123456789")];
}

/* Reads the flag at `words`, which ends with NULL. Returns how many words it took, or 0. */
static int read_flag(arguments *args, const command *command, char **words, sl_error *err)
{
    flag flag = FLAG_COUNT;
    if (!find_flag(command, words[0], &flag, err))
        return 0;
    const char *form = flags[flag].form;
    const char *equals = strchr(words[0], '=');
    bool takes_next = form && !equals && (form[0] != '[' || is_number(words[1]));
    const char *value = equals ? equals + 1 : "";
    if (takes_next)
        value = words[1] && strncmp(words[1], "--", 2) != 0 ? words[1] : "";
    if (equals && !form)
        return sl_misuse(err, "%s takes no value", flags[flag].name);
    if (form && form[0] != '[' && !*value)
        return sl_misuse(err, "%s needs a value: %s %s", flags[flag].name, flags[flag].name, form);
    if (flag == FLAG_OUT)
        args->specs[args->spec_count++] = value;
    else if (flag == FLAG_IN && command_takes(command, FLAG_TRIGGER))
        args->inputs[args->input_count++] = value;
    else if (flag == FLAG_PLUGIN)
        args->plugins[args->plugin_count++] = value;
    else if (args->values[flag] && form)
        return sl_misuse(err, "%s is given twice", flags[flag].name);
    args->values[flag] = value;
    return 1 + takes_next;
}

bool arguments_read(arguments *args, const command *command, int count, char **words, sl_error *err)
{
    *args = (arguments){.files = sl_alloc((size_t)count, sizeof(char *), err),
                        .specs = sl_alloc((size_t)count, sizeof(char *), err),
                        .inputs = sl_alloc((size_t)count, sizeof(char *), err),
                        .plugins = sl_alloc((size_t)count, sizeof(char *), err)};
    if (!args->files || !args->specs || !args->inputs || !args->plugins)
        return false;
    bool only_files = false;
    for (int i = 0, taken = 1; i < count; i += taken) {
        taken = 1;
        if (only_files || words[i][0] != '-' || !words[i][1] || isdigit((unsigned char)words[i][1]))
            args->files[args->file_count++] = words[i];
        else if (strcmp(words[i], "--") == 0)
            only_files = true;
        else if (strcmp(words[i], "--help") == 0 || strcmp(words[i], "-h") == 0)
            return args->help = true;
        else if (!(taken = read_flag(args, command, words + i, err)))
            return false;
    }
    if (args->file_count < command->fewest_files)
        return sl_misuse(err, "name a file: showlock %s %s", command->name, command->usage);
    if (args->file_count > command->most_files)
        return sl_misuse(err, "'%s' is one word too many: showlock %s %s",
                         args->files[command->most_files], command->name, command->usage);
    return true;
}

void arguments_free(arguments *args)
{
    free(args->files);
    free(args->specs);
    free(args->inputs);
    free(args->plugins);
}

bool arguments_int(const arguments *args, flag flag, int64_t low, int64_t high, int64_t *value,
                   sl_error *err)
{
    return !args->values[flag] || sl_parse_int(args->values[flag], low, high, value, err) ||
           arguments_failed(flag, err);
}

bool arguments_ratio(const arguments *args, flag flag, sl_ratio *ratio, sl_error *err)
{
    return !args->values[flag] || sl_parse_ratio(args->values[flag], ratio, err) ||
           arguments_failed(flag, err);
}

bool arguments_timebase(const arguments *args, sl_timebase *base, sl_error *err)
{
    int64_t rate = 48000;
    if (!arguments_int(args, FLAG_RATE, 0, INT32_MAX, &rate, err) ||
        !arguments_ratio(args, FLAG_EDIT_RATE, &base->edit_rate, err))
        return false;
    base->rate = (int)rate;
    if (!sl_timebase_check(sl_timebase_at(base->rate), err))
        return arguments_failed(FLAG_RATE, err);
    return !base->edit_rate.num || sl_timebase_check(*base, err) ||
           arguments_failed(FLAG_EDIT_RATE, err);
}
