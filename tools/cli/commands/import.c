#include "base/text.h"
#include "formats/wire/otp.h"
#include "formats/wire/sacn.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

static bool read_settings(const arguments *args, sl_source_settings *settings, sl_error *err)
{
    const char *laser = args->values[FLAG_LASER];
    const char *sequence = args->values[FLAG_SEQUENCE];
    return (!sequence || sl_parse_sequence_use(sequence, &settings->sequence, err) ||
            arguments_failed(FLAG_SEQUENCE, err)) &&
           arguments_ratio(args, FLAG_FPS, &settings->fps, err) &&
           arguments_ratio(args, FLAG_INTERPOLATE, &settings->interpolate, err) &&
           (!laser || sl_parse_laser_use(laser, &settings->laser, err) ||
            arguments_failed(FLAG_LASER, err)) &&
           arguments_int(args, FLAG_POINT_RATE, SL_SLOWEST_SCAN, SL_FASTEST_SCAN,
                         &settings->points_per_second, err) &&
           arguments_int(args, FLAG_UNIVERSE, 1, SL_SACN_LAST_UNIVERSE, &settings->universe, err) &&
           arguments_int(args, FLAG_SLOTS, 1, SL_DMX_SLOTS, &settings->slots, err) &&
           arguments_int(args, FLAG_SYSTEM, 1, SL_OTP_LAST_SYSTEM, &settings->system, err);
}

static bool run(const arguments *args, sl_error *err)
{
    if (!args->values[FLAG_OUTPUT_FILE])
        return sl_misuse(err, "name the show to write with -o FILE");
    sl_timebase base = {0};
    sl_source_settings settings = {0};
    sl_keys keys = {0};
    sl_show_source show_source = {.keys = &keys, args->values[FLAG_SKIP_MISSING] != NULL};
    bool ok = sl_keys_read(&keys, args->values[FLAG_KEYS], err) &&
              arguments_timebase(args, &base, err) && read_settings(args, &settings, err) &&
              sl_show_source_from_files(&show_source, args->files, args->file_count, base, settings,
                                        console_log(), err);
    if (args->values[FLAG_TITLE])
        sl_copy_name(show_source.manifest.title, sizeof show_source.manifest.title,
                     args->values[FLAG_TITLE]);
    ok = ok && setup_write_show(&show_source, args, err);
    sl_show_source_free(&show_source);
    sl_keys_free(&keys);
    return ok;
}

const command import_command = {
    .name = "import",
    .usage = "FILE... -o SHOW [OPTION...]",
    .summary = "makes a show of files that all start together",
    .details = "It reads .ild, laser WAV, FSEQ, OLA shows, packet captures, sound files, CSV of\n"
               "transforms or DMX, MPEG-TS, and cinema packages and their track files. To "
               "place\nfiles in time, use showlock build.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_FORCE, FLAG_TITLE, FLAG_RATE, FLAG_EDIT_RATE, FLAG_FPS,
                   FLAG_POINT_RATE, FLAG_LASER, FLAG_UNIVERSE, FLAG_SLOTS, FLAG_SYSTEM,
                   FLAG_INTERPOLATE, FLAG_SEQUENCE, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = SIZE_MAX,
    .run = run,
};
