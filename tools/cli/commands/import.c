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

static bool copy_flag(const arguments *args, flag flag, char *to, size_t size, sl_error *err)
{
    const char *text = args->values[flag] ? args->values[flag] : "";
    sl_format(to, size, "%s", text);
    return strlen(text) < size || sl_fail(err, "it is too long") || arguments_failed(flag, err);
}

/* Each file gets the same. */
static bool edit_clips(const arguments *args, sl_show_source *show_source, sl_error *err)
{
    const char *const *values = args->values;
    sl_clip_edit edit = {0};
    sl_samples length = {0};
    bool has_show = false;
    if (values[FLAG_LOOP] && (*values[FLAG_LOOP] || !values[FLAG_LENGTH]))
        return sl_misuse(err, "say how long it loops, as in --loop --length 60");
    if (values[FLAG_LENGTH] &&
        !(sl_parse_time(values[FLAG_LENGTH], show_source->manifest.base, &length, err) &&
          (length.n > 0 || sl_fail(err, "it must be more than 0"))))
        return arguments_failed(FLAG_LENGTH, err);
    if (!copy_flag(args, FLAG_FROM, edit.from, sizeof edit.from, err) ||
        !copy_flag(args, FLAG_TO, edit.to, sizeof edit.to, err))
        return false;
    if (show_source->manifest.reel_count && (length.n || edit.from[0] || edit.to[0]))
        return sl_misuse(err, "a package is imported whole; cut it with export -o PART.show");
    for (size_t i = 0; !show_source->manifest.reel_count && i < show_source->track_count; i++) {
        sl_clip *clip = show_source->tracks[i].clips;
        clip->edit = edit;
        clip->length = length;
        clip->loop = values[FLAG_LOOP] != NULL;
        has_show |= clip->is_show;
        if (clip->is_show &&
            !copy_flag(args, FLAG_TRACKS, clip->edit.tracks, sizeof edit.tracks, err))
            return false;
    }
    return has_show || !values[FLAG_TRACKS] || sl_misuse(err, "--tracks applies to shows only");
}

static bool run(const arguments *args, sl_error *err)
{
    if (!args->values[FLAG_OUTPUT_FILE])
        return sl_misuse(err, "name the show to write with -o FILE");
    sl_timebase base = {0};
    sl_source_settings settings = {0};
    sl_keys keys = {0};
    sl_show_source show_source = {
        .keys = &keys, args->values[FLAG_SKIP_MISSING] != NULL, .song = args->values[FLAG_SONG]};
    bool ok = sl_keys_read(&keys, args->values[FLAG_KEYS], err) &&
              arguments_timebase(args, &base, err) && read_settings(args, &settings, err);
    base.rate = args->values[FLAG_RATE] ? base.rate : 0; /* a package or a show has its own */
    ok = ok && sl_show_source_from_files(&show_source, args->files, args->file_count, base,
                                         settings, console_log(), err);
    if (args->values[FLAG_TITLE])
        sl_copy_name(show_source.manifest.title, sizeof show_source.manifest.title,
                     args->values[FLAG_TITLE]);
    ok = ok && edit_clips(args, &show_source, err) && setup_write_show(&show_source, args, err);
    sl_show_source_free(&show_source);
    sl_keys_free(&keys);
    return ok;
}

const command import_command = {
    .name = "import",
    .usage = "FILE... -o SHOW [OPTION...]",
    .summary = "makes a show of files that all start together",
    .details = "It reads shows, .ild, laser WAV, FSEQ, OLA shows, packet captures, sound files,\n"
               "CSV of transforms or DMX, folders of drones' tables, MPEG-TS, and cinema\n"
               "packages and their track files. To place files in time, use showlock build.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_FORCE, FLAG_TITLE, FLAG_RATE, FLAG_EDIT_RATE, FLAG_FPS,
                   FLAG_POINT_RATE, FLAG_LASER, FLAG_UNIVERSE, FLAG_SLOTS, FLAG_SONG, FLAG_SYSTEM,
                   FLAG_INTERPOLATE, FLAG_SEQUENCE, FLAG_TRACKS, FLAG_FROM, FLAG_TO, FLAG_LENGTH,
                   FLAG_LOOP, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = SIZE_MAX,
    .run = run,
};
