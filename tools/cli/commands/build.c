#include "tools/cli/console.h"
#include "tools/cli/setup.h"

static bool is_text(const char *path, sl_error *err)
{
    sl_file_type type = SL_FILE_MEDIA;
    const sl_importer *importer = NULL;
    if (!sl_identify(path, &type, &importer, err))
        return sl_fail_at(err, "%s", path);
    return importer == &sl_csv_importer ||
           sl_fail(err, "%s: byte 0: this is not a show source (YAML)%s", path,
                   type == SL_FILE_SHOW ? " but a show"
                                        : "; to make a show of it, use showlock import");
}

static bool run(const arguments *args, sl_error *err)
{
    if (!args->values[FLAG_OUTPUT_FILE])
        return sl_misuse(err, "name the show to write with -o FILE");
    sl_keys keys = {0};
    sl_show_source show_source = {.keys = &keys, args->values[FLAG_SKIP_MISSING] != NULL};
    bool ok = is_text(args->files[0], err) && sl_keys_read(&keys, args->values[FLAG_KEYS], err) &&
              sl_show_source_from_yaml(&show_source, args->files[0], console_log(), err) &&
              setup_write_show(&show_source, args, err);
    sl_show_source_free(&show_source);
    sl_keys_free(&keys);
    return ok;
}

const command build_command = {
    .name = "build",
    .usage = "YAML -o SHOW",
    .summary = "makes a show from a show source, which places files in time",
    .details = "\n  title: Harbour lights\n"
               "  tracks:\n"
               "    - {name: music, file: music.wav}\n"
               "    - {name: front, file: intro.ild, start: 1.5, length: 20, loop: true}\n"
               "    - {name: pixels, file: tree.fseq, universe: 1, slots: 510}\n"
               "  cues:\n"
               "    - {name: storm, at: \"0:12\"}\n"
               "    - {name: hold, at: 20, do: loop storm}    # or do: wait; until go",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_FORCE, PACKAGE_FLAGS),
    .fewest_files = 1,
    .most_files = 1,
    .run = run,
};
