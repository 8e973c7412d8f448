#include "engine/export/export.h"
#include "formats/show/payload.h"
#include "tools/cli/console.h"
#include "tools/cli/setup.h"

static void print_file(void *context, const char *path, const char *mapping)
{
    console_status("");
    printf("%s: %s\n", path, mapping);
}

static bool run(const arguments *args, sl_error *err)
{
    const char *const *values = args->values;
    if (!values[FLAG_OUTPUT_FILE])
        return sl_misuse(err, "name the file or folder to write with -o");
    setup setup = {0};
    sl_export_settings settings = {.tracks = values[FLAG_TRACKS],
                                   values[FLAG_FROM],
                                   values[FLAG_TO],
                                   .aux_mxf = values[FLAG_AUX_MXF] != NULL,
                                   values[FLAG_CODING],
                                   console_log(),
                                   print_file,
                                   .force = values[FLAG_FORCE] != NULL};
    bool ok = arguments_ratio(args, FLAG_FPS, &settings.fps, err) &&
              arguments_int(args, FLAG_SLOTS, 1, SL_DMX_SLOTS, &settings.slots, err) &&
              setup_open_shows(&setup, args, err);
    settings.show = ok ? setup.shows[0] : NULL;
    ok = ok && sl_export(&settings, values[FLAG_OUTPUT_FILE], err);
    setup_free(&setup);
    return ok;
}

const command export_command = {
    .name = "export",
    .usage = "SHOW -o FILE|FOLDER/ [OPTION...]",
    .summary = "takes tracks out as .ild, FSEQ, WAV, CSV, MPEG-TS or MXF",
    .details = "The file's extension gives the format. A folder gets a file for each track.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_TRACKS, FLAG_FROM, FLAG_TO, FLAG_FPS, FLAG_SLOTS,
                   FLAG_AUX_MXF, FLAG_CODING, FLAG_FORCE, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = 1,
    .run = run,
};
