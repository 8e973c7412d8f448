#include "formats/show/recover.h"

#include "base/text.h"
#include "formats/media/overwrite.h"
#include "timeline/timetext.h"
#include "tools/cli/arguments.h"
#include "tools/cli/console.h"

static void print_result(const char *path, const sl_recovery *result)
{
    printf("%s: %s, from %zu whole chunk%s\n", path,
           sl_time_text(result->duration, result->rate).text, result->chunks,
           sl_plural((int64_t)result->chunks));
    if (result->gaps)
        printf(
            "Lost: %zu damaged stretch%s, where lasers are dark, sound is silent and levels hold\n",
            result->gaps, result->gaps == 1 ? "" : "es");
    if (result->cut_off)
        printf("Lost: whatever followed %s, where the file was cut off\n",
               sl_time_text(result->duration, result->rate).text);
    if (!result->gaps && !result->cut_off)
        printf("Nothing was lost\n");
}

static bool run(const arguments *args, sl_error *err)
{
    const char *path = args->values[FLAG_OUTPUT_FILE];
    if (!path)
        return sl_misuse(err, "name the show to write with -o FILE");
    sl_outfile file = {0};
    sl_recovery result = {0};
    sl_file_set inputs = {0};
    bool ok = sl_file_set_add(&inputs, args->files[0], err) &&
              sl_overwrite_check(path, SL_WRITES_RECORDING, &inputs,
                                 args->values[FLAG_FORCE] != NULL, err) &&
              sl_outfile_open(&file, path, err) &&
              sl_show_recover(args->files[0], &file, &result, console_log(), err) &&
              sl_outfile_commit(&file, err);
    console_status("");
    if (ok)
        print_result(path, &result);
    sl_outfile_close(&file);
    sl_file_set_free(&inputs);
    return ok;
}

const command recover_command = {
    .name = "recover",
    .usage = "SHOW -o SHOW",
    .summary = "makes a whole show of one that is cut off or damaged",
    .details = "It keeps every chunk that passes its CRC, and says what was lost.",
    .flags = TAKES(FLAG_OUTPUT_FILE, FLAG_FORCE),
    .fewest_files = 1,
    .most_files = 1,
    .run = run,
};
