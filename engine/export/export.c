#include "engine/export/export.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/text.h"
#include "engine/export/aux_mxf.h"
#include "engine/export/cut.h"
#include "engine/export/export_list.h"
#include "engine/export/export_pass.h"

/* In a folder, each track goes to the first that takes its kind. */
static const sl_exporter *const exporters[] = {&sl_ild_exporter, &sl_fseq_exporter,
                                               &sl_wav_exporter, &sl_csv_exporter, &sl_ts_exporter};

enum { FILES_AT_ONCE = 256 }; /* well within the usual limit of descriptors */

typedef struct {
    const sl_export_settings *settings;
    sl_playlist playlist;
    sl_samples from, to;
    char song[PATH_MAX]; /* the sound file that an FSEQ goes with; or empty */
} range;

typedef struct {
    sl_export_list list;
    size_t kept; /* files that are not an earlier export's */
} folder;

static bool check_tracks(const sl_exporter *exporter, const sl_selection *selection,
                         const char *path, sl_error *err)
{
    if (selection->count == 0)
        return sl_misuse(
            err,
            "%s: no track can be written as %s; with -o FOLDER/ each gets the format that suits it",
            path, exporter->extension);
    sl_kind kind = selection->tracks[0].track->kind;
    if ((size_t)selection->lane_count[kind] == selection->count &&
        ((kind != SL_KIND_LASER && kind != SL_KIND_VIDEO) || selection->count == 1))
        return true;
    sl_misuse(err, "%s: one %s file cannot hold all of", path, exporter->extension);
    for (size_t i = 0; i < selection->count; i++)
        sl_append(err->text, sizeof err->text, "%s '%s'", i ? "," : "",
                  selection->tracks[i].track->name);
    sl_append(err->text, sizeof err->text,
              "; choose with `tracks`, or write them all with -o FOLDER/");
    return false;
}

/* In a folder, a file that has to be kept does not stop the others. */
static bool commit(const sl_export_settings *settings, sl_exporting *job, const char *path,
                   folder *into, sl_error *err)
{
    if (into && !settings->force && !sl_export_list_allows(&into->list, path, &job->file)) {
        sl_warn(settings->log, "%s is kept: export did not write it, or it was changed since",
                path);
        into->kept++;
        return true;
    }
    bool is_file = job->file.draft != NULL;
    if (!sl_outfile_commit(&job->file, err))
        return false;
    settings->wrote(settings->context, path, job->mapping);
    return !into || !is_file || sl_export_list_add(&into->list, path, err);
}

/* Fills in a file that has its exporter and its path. */
static bool open_file(const range *range, const char *tracks, sl_export_file *file, sl_error *err)
{
    const sl_export_settings *settings = range->settings;
    file->job = (sl_exporting){.from = range->from,
                               range->to,
                               range->playlist.rate,
                               settings->fps,
                               settings->slots,
                               settings->log,
                               settings->fseq};
    if (!file->job.fseq.song)
        file->job.fseq.song = range->song;
    return sl_selection_init(&file->selection, &range->playlist, file->exporter->kinds, tracks,
                             err) &&
           check_tracks(file->exporter, &file->selection, file->path, err) &&
           sl_outfile_open(&file->job.file, file->path, err);
}

/* Those that are whole are kept, even if another fails. `into` is NULL for a file on its own. */
static bool write_files(const range *range, sl_export_file *files, size_t count, folder *into,
                        sl_error *err)
{
    if (count && !sl_export_pass(&range->playlist, files, count, err))
        return false;
    bool ok = true;
    for (sl_export_file *file = files; file < files + count; file++) {
        bool is_done =
            !file->failed && commit(range->settings, &file->job, file->path, into, &file->error);
        if (ok && !is_done)
            *err = file->error;
        ok &= is_done;
    }
    return ok;
}

static bool write_file(const range *range, const sl_exporter *exporter, const char *path,
                       sl_error *err)
{
    const sl_export_settings *settings = range->settings;
    sl_export_file file = {.exporter = exporter};
    sl_format(file.path, sizeof file.path, "%s", path);
    bool ok = sl_overwrite_check(path, exporter->written, &settings->show->inputs, settings->force,
                                 err) &&
              open_file(range, settings->tracks, &file, err) &&
              write_files(range, &file, 1, NULL, err);
    sl_export_file_close(&file);
    return ok;
}

static bool is_unsafe(char letter)
{
    return strchr("/\\:*?\"<>|", letter) != NULL;
}

/* A name that had to be changed gets the track's number, so that two cannot become one. */
static void name_file(char *to, size_t size, const char *where, const sl_track *track,
                      size_t number, const char *extension)
{
    char stem[SL_NAME_SIZE + 16];
    bool changed = false;
    sl_copy_name(stem, SL_NAME_SIZE, track->name);
    for (char *at = stem; *at; at++) {
        if (is_unsafe(*at) || (at == stem && *at == '.')) {
            *at = '_';
            changed = true;
        }
    }
    if (changed)
        sl_append(stem, sizeof stem, "+%zu", number);
    sl_format(to, size, "%s%s%s%s", where, where[strlen(where) - 1] == '/' ? "" : "/", stem,
              extension);
}

/* NULL for aux data. */
static const sl_exporter *exporter_for(const sl_track *track)
{
    for (size_t i = 0; i < SL_COUNT(exporters); i++)
        if (exporters[i]->kinds & SL_KIND_BIT(track->kind))
            return exporters[i];
    return NULL;
}

/* Nothing is written if any file is an input. */
static bool check_folder(const sl_export_settings *settings, const sl_selection *all,
                         const char *where, sl_error *err)
{
    for (size_t i = 0; i < all->count; i++) {
        const sl_exporter *exporter = exporter_for(all->tracks[i].track);
        char path[PATH_MAX];
        if (!exporter)
            continue;
        name_file(path, sizeof path, where, all->tracks[i].track, i + 1, exporter->extension);
        if (!sl_overwrite_check(path, exporter->written, &settings->show->inputs, true, err))
            return false;
    }
    return mkdir(where, 0777) == 0 || errno == EEXIST ||
           sl_fail(err, "%s: cannot make the folder: %s", where, strerror(errno));
}

/* False for a track that is left out, which is warned of. */
static bool choose_file(const sl_export_settings *settings, const sl_selection *all, size_t index,
                        const char *where, sl_export_file *file, folder *into)
{
    const sl_track *track = all->tracks[index].track;
    sl_error why;
    if (!(file->exporter = exporter_for(track))) {
        sl_warn(settings->log,
                "track '%s' is left out: aux data stays in the MXF file that it came from",
                track->name);
        return false;
    }
    name_file(file->path, sizeof file->path, where, track, index + 1, file->exporter->extension);
    if (sl_overwrite_check(file->path, file->exporter->written, &settings->show->inputs,
                           settings->force, &why))
        return true;
    sl_warn(settings->log, "%s", why.text);
    into->kept++;
    return false;
}

static bool write_folder(const range *range, const char *where, sl_error *err)
{
    sl_selection all = {0};
    folder into = {0};
    sl_export_file *files = sl_alloc(FILES_AT_ONCE, sizeof *files, err);
    bool ok = files &&
              sl_selection_init(&all, &range->playlist, ~0U, range->settings->tracks, err) &&
              check_folder(range->settings, &all, where, err);
    sl_export_list_read(&into.list, where);
    for (size_t next = 0; ok && next < all.count;) {
        size_t count = 0;
        for (; ok && next < all.count && count < FILES_AT_ONCE; next++)
            if (choose_file(range->settings, &all, next, where, &files[count], &into))
                ok = open_file(range, all.tracks[next].track->name, &files[count++], err);
        ok = ok && write_files(range, files, count, &into, err);
        ok = sl_export_list_write(&into.list, ok ? err : &(sl_error){0}) && ok;
        while (count > 0)
            sl_export_file_close(&files[--count]);
    }
    free(files);
    sl_export_list_free(&into.list);
    sl_selection_free(&all);
    return ok &&
           (into.kept == 0 ||
            sl_fail(
                err,
                "%zu track%s not written; choose another folder, or replace the files with `force`",
                into.kept, into.kept == 1 ? " was" : "s were"));
}

/* In a folder, the first sound track's file. Otherwise the file that the track was made from, as
 * long as that still starts with the sequence. */
static void choose_song(range *range, bool is_folder)
{
    const sl_manifest *show = &range->settings->show->manifest;
    const char *tracks = range->settings->tracks;
    for (size_t i = 0, number = 0; i < show->track_count && !range->song[0]; i++) {
        const sl_track *track = &show->tracks[i];
        bool is_written = !tracks || sl_track_is_listed(show, tracks, track->name);
        number += is_written;
        if (track->kind == SL_KIND_AUDIO && is_folder && is_written)
            name_file(range->song, sizeof range->song, "/", track, number,
                      sl_wav_exporter.extension);
        else if (track->kind == SL_KIND_AUDIO && range->from.n == 0 &&
                 !strchr(track->origin, ';') && !strstr(track->origin, ", from ") &&
                 !strstr(track->origin, ", track ") &&
                 strncmp(track->origin, SL_RECORDED_FROM, strlen(SL_RECORDED_FROM)) != 0 &&
                 strchr(track->origin, '.')) {
            const char *dot = strchr(track->origin, '.');
            sl_format(range->song, sizeof range->song, "%.*s",
                      (int)(dot - track->origin + (int)strcspn(dot, ",")), track->origin);
        }
    }
}

static bool write_path(range *range, const char *path, sl_error *err)
{
    struct stat status;
    const char *extension = strrchr(path, '.');
    bool is_show = extension && strcasecmp(extension, ".show") == 0;
    if (range->settings->take && !is_show)
        return sl_misuse(err, "`take` makes a show, so -o should end with .show");
    sl_fseq_settings fseq = range->settings->fseq;
    if ((fseq.layout || fseq.is_uncompressed || fseq.song) && extension &&
        !strchr(extension, '/') && strcasecmp(extension, sl_fseq_exporter.extension) != 0)
        return sl_misuse(err, "`song`, `layout` and `uncompressed` apply to FSEQ only");
    if (is_show && !range->settings->aux_mxf && !range->settings->coding)
        return sl_export_cut(range->settings, range->from, range->to, path, err);
    if (range->settings->aux_mxf || (extension && strcasecmp(extension, ".mxf") == 0))
        return sl_export_aux_mxf(range->settings, &range->playlist, range->from, range->to, path,
                                 err);
    if (range->settings->coding)
        return sl_misuse(err, "`coding` applies to `aux_mxf` only");
    bool is_folder = (*path && path[strlen(path) - 1] == '/') ||
                     (stat(path, &status) == 0 && S_ISDIR(status.st_mode));
    choose_song(range, is_folder);
    if (is_folder)
        return write_folder(range, path, err);
    for (size_t i = 0; extension && i < SL_COUNT(exporters); i++)
        if (strcasecmp(extension, exporters[i]->extension) == 0)
            return write_file(range, exporters[i], path, err);
    return sl_misuse(
        err,
        "-o: '%s' should end with .show, .ild, .fseq, .wav, .csv, .ts or .mxf, or with / for a "
        "folder of all tracks",
        path);
}

bool sl_export(const sl_export_settings *settings, const char *path, sl_error *err)
{
    range range = {.settings = settings};
    bool ok = sl_playlist_add(&range.playlist, &settings->show->manifest, (sl_show *)settings->show,
                              err) &&
              sl_playlist_parse_range(&range.playlist, settings->from, settings->to, &range.from,
                                      &range.to, err) &&
              write_path(&range, path, err);
    sl_playlist_free(&range.playlist);
    return ok;
}
