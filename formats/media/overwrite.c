#include "formats/media/overwrite.h"

#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "base/unpacking_stream.h"
#include "formats/cinema/track_file.h"
#include "formats/media/source.h"
#include "formats/show/reader.h"

enum { HEAD_SIZE = 512 };

static const struct {
    const char *noun;
    const sl_importer *importer; /* that reads it, or NULL */
} kinds[] = {
    [SL_WRITES_SHOW] = {"a show", NULL},
    [SL_WRITES_CAPTURE] = {"a packet capture", &sl_capture_importer},
    [SL_WRITES_WAV] = {"a WAV sound file", &sl_sound_importer},
    [SL_WRITES_ILD] = {"an ILDA file", &sl_ild_importer},
    [SL_WRITES_FSEQ] = {"an FSEQ file", &sl_fseq_importer},
    [SL_WRITES_CSV] = {"a table that starts with a time column", &sl_csv_importer},
    [SL_WRITES_MPEG_TS] = {"an MPEG transport stream", &sl_mpeg_ts_importer},
    [SL_WRITES_AUX_MXF] = {"an aux data track file", &sl_mxf_importer},
    [SL_WRITES_PNG] = {"a PNG picture", NULL},
    [SL_WRITES_REPORT] = {"a report of showlock's", NULL},
};

static bool refuse(const char *path, const char *why, sl_error *err)
{
    return sl_fail(err, "%s %s; choose another name, or replace it with `force`", path, why);
}

/* Any other show can be made again. NULL if this one can. */
static const char *why_show_is_kept(const char *path)
{
    sl_error ignored;
    sl_infile file;
    sl_show *show = sl_infile_open(&file, path, &ignored)
                        ? sl_show_read(file, path, &(sl_log){0}, &ignored)
                        : NULL;
    const char *why =
        show ? NULL : "is a show that does not open, and showlock recover may save it";
    for (size_t i = 0; show && i < show->manifest.track_count; i++)
        if (strncmp(show->manifest.tracks[i].origin, SL_RECORDED_FROM, strlen(SL_RECORDED_FROM)) ==
            0)
            why = "is a recording";
    sl_show_close(show);
    return why;
}

static bool holds_aux_data(const sl_infile *file)
{
    sl_track_file track = {0};
    bool holds =
        sl_track_file_read(&track, file, true, &(sl_error){0}) && track.kind == SL_KIND_AUX;
    sl_track_file_free(&track);
    return holds;
}

/* Some importers take more than the one format that is written. */
static bool has_format(const sl_infile *file, const char *head, sl_written_kind kind)
{
    switch (kind) {
    case SL_WRITES_WAV:
        return (memcmp(head, "RIFF", 4) == 0 || memcmp(head, "RF64", 4) == 0) &&
               memcmp(head + 8, "WAVE", 4) == 0;
    case SL_WRITES_CSV:
        return strncasecmp(head + strspn(head, "\xEF\xBB\xBF\""), "time", 4) == 0 &&
               strpbrk(head, ",;\t") != NULL;
    case SL_WRITES_CAPTURE:
        return !sl_is_packed(sl_cursor_over(head, 4)) &&
               sl_capture_importer.recognises(sl_cursor_over(head, 4));
    case SL_WRITES_FSEQ:
        return memcmp(head, "PSEQ", 4) == 0 || memcmp(head, "FSEQ", 4) == 0;
    case SL_WRITES_AUX_MXF:
        return holds_aux_data(file);
    case SL_WRITES_PNG:
        return memcmp(head, "\x89PNG", 4) == 0;
    case SL_WRITES_REPORT:
        return head[0] == '{' && strstr(head, "\"unreadable_chunks\"") != NULL;
    default:
        return kinds[kind].importer != NULL;
    }
}

static bool check_content(const char *path, sl_written_kind kind, sl_error *err)
{
    sl_file_type type = SL_FILE_MEDIA;
    const sl_importer *importer = NULL;
    sl_infile file;
    char head[HEAD_SIZE + 1] = "";
    if (!sl_identify(path, &type, &importer, err) || !sl_infile_open(&file, path, err))
        return refuse(path, "exists, and cannot be read", err);
    bool is_alike =
        type == SL_FILE_MEDIA && (!kinds[kind].importer || importer == kinds[kind].importer) &&
        sl_infile_read(&file, 0, head, sl_min_size(file.size, HEAD_SIZE), "its start", err) &&
        has_format(&file, head, kind);
    sl_infile_close(&file);
    const char *why = type == SL_FILE_SHOW ? why_show_is_kept(path) : NULL;
    if (why || importer == &sl_ola_importer)
        return refuse(path, why ? why : "is a recording of OLA's", err);
    char text[96];
    sl_format(text, sizeof text, "exists, and is not %s", kinds[kind].noun);
    return is_alike || (type == SL_FILE_SHOW && kind == SL_WRITES_SHOW) || refuse(path, text, err);
}

bool sl_overwrite_check(const char *path, sl_written_kind kind, const sl_file_set *inputs,
                        bool force, sl_error *err)
{
    struct stat status;
    if (sl_file_set_has(inputs, path))
        return sl_misuse(err, "%s is an input; choose another name", path);
    if (force || stat(path, &status) != 0)
        return true;
    if (kind == SL_WRITES_RECORDING)
        return refuse(path, "exists already", err);
    if (!S_ISREG(status.st_mode))
        return true;
    /* access() lets root write anything. */
    if (!(status.st_mode & (S_IWUSR | S_IWGRP | S_IWOTH)) || access(path, W_OK) != 0)
        return refuse(path, "is read-only", err);
    return status.st_size == 0 || check_content(path, kind, err);
}
