#include "engine/export/export.h"
#include "formats/build/open.h"
#include "formats/options/option.h"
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
    int layout = 0;
    if (values[FLAG_LAYOUT] && !sl_parse_choice(values[FLAG_LAYOUT], SL_FSEQ_LAYOUTS, &layout, err))
        return arguments_failed(FLAG_LAYOUT, err);
    settings.fseq = (sl_fseq_settings){(sl_fseq_layout)layout, values[FLAG_UNCOMPRESSED] != NULL,
                                       values[FLAG_SONG]};
    bool ok = arguments_ratio(args, FLAG_FPS, &settings.fps, err) &&
              arguments_int(args, FLAG_SLOTS, 1, SL_DMX_SLOTS, &settings.slots, err) &&
              setup_open_shows(&setup, args, err);
    settings.show = ok ? setup.shows[0] : NULL;
    sl_show *take =
        ok && values[FLAG_TAKE] ? sl_show_open(values[FLAG_TAKE], console_log(), err) : NULL;
    settings.take = take;
    ok = ok && (take || !values[FLAG_TAKE]) && sl_export(&settings, values[FLAG_OUTPUT_FILE], err);
    sl_show_close(take);
    setup_free(&setup);
    return ok;
}

const command export_command = {
    .name = "export",
    .usage = "SHOW -o FILE|FOLDER/ [OPTION...]",
    .summary = "cuts a show, or takes tracks out as .ild, FSEQ, WAV and more",
    .details = "The file's extension gives the format: .show, .ild, .fseq, .wav, .csv, .ts "
               "or\n.mxf. A folder gets a file for each track.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_TRACKS, FLAG_FROM, FLAG_TO, FLAG_TAKE, FLAG_FPS,
                   FLAG_SLOTS, FLAG_SONG, FLAG_LAYOUT, FLAG_UNCOMPRESSED, FLAG_AUX_MXF, FLAG_CODING,
                   FLAG_FORCE, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = 1,
    .run = run,
};
