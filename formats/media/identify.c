/* Tells a file by its content. This is the one place that lists every importer. */
#include <strings.h>
#include <sys/stat.h>

#include "base/lines.h"
#include "formats/cinema/xml.h"
#include "formats/media/csv_rows.h"
#include "formats/media/source.h"
#include "formats/show/mcap.h"

/* Sound comes last: libsndfile knows too many formats to list, so it is simply tried. */
static const sl_importer *const importers[] = {
    &sl_ild_importer,       &sl_fseq_importer,    &sl_mxf_importer,
    &sl_laser_wav_importer, &sl_capture_importer, &sl_mpeg_ts_importer,
    &sl_ola_importer,       &sl_csv_importer,     &sl_sound_importer,
};

static bool starts_a_source_key(const char *line)
{
    static const char *const keys[] = {"tracks",   "title", "rate",   "edit_rate",
                                       "duration", "cues",  "package"};
    line += strspn(line, " \t{\"'");
    for (size_t i = 0; i < SL_COUNT(keys); i++) {
        size_t length = strlen(keys[i]);
        if (strncasecmp(line, keys[i], length) == 0 &&
            line[length + strspn(line + length, " \"'")] == ':')
            return true;
    }
    return false;
}

/* A table may have "Title: ..." above its header, so the header decides if there is one. */
static bool is_show_source(const sl_infile *file)
{
    sl_lines lines;
    sl_error ignored;
    char *line = NULL;
    bool keyed = false;
    sl_lines_init(&lines, file);
    while (lines.number < 200 && sl_lines_next(&lines, &line, &ignored) && line) {
        if (starts_a_source_key(line)) {
            keyed = true;
        } else if (!strpbrk(line, ":#") && strpbrk(line, ",;\t") && strcasestr(line, "time")) {
            keyed = false;
            break;
        }
    }
    sl_lines_free(&lines);
    return keyed;
}

bool sl_identify(const char *path, sl_file_type *type, const sl_importer **importer, sl_error *err)
{
    sl_infile file;
    uint8_t bytes[512];
    struct stat status;
    *type = SL_FILE_PACKAGE;
    *importer = NULL;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode)) {
        *importer = sl_is_drone_folder(path) ? &sl_drone_importer : NULL;
        *type = *importer ? SL_FILE_MEDIA : SL_FILE_PACKAGE;
        return true;
    }
    if (!sl_infile_open(&file, path, err))
        return false;
    sl_cursor head = sl_cursor_over(bytes, sl_min_size(file.size, sizeof bytes));
    bool ok = head.left ? sl_infile_read(&file, 0, bytes, head.left, "its start", err)
                        : sl_fail(err, "the file is empty");
    *type = SL_FILE_MEDIA;
    for (size_t i = 0; ok && !*importer && i < SL_COUNT(importers); i++)
        if (importers[i]->recognises(head))
            *importer = importers[i];
    if (ok && sl_starts_with(head, SL_MCAP_MAGIC, sl_min_size(head.left, SL_MCAP_MAGIC_SIZE)))
        *type = SL_FILE_SHOW;
    else if (ok && sl_xml_recognises(head))
        *type = SL_FILE_PACKAGE;
    else if (*importer == &sl_csv_importer && is_show_source(&file))
        *type = SL_FILE_SHOW_SOURCE;
    sl_infile_close(&file);
    return ok;
}
