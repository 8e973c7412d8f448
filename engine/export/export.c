#include "engine/export/export.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>

#include "base/text.h"
#include "engine/cache/direct.h"
#include "engine/export/aux_mxf.h"
#include "engine/export/cut.h"
#include "engine/export/export_list.h"
#include "engine/export/exporter.h"

/* In a folder, each track goes to the first that takes its kind. */
static const sl_exporter *const exporters[] = {&sl_ild_exporter, &sl_fseq_exporter,
                                               &sl_wav_exporter, &sl_csv_exporter, &sl_ts_exporter};

typedef struct {
    const sl_export_settings *settings;
    sl_playlist playlist;
    sl_samples from, to;
} range;

typedef struct {
    sl_export_list list;
    size_t kept; /* files that are not an earlier export's */
} folder;

static bool flush(sl_exporting *job, sl_error *err)
{
    bool ok = job->bytes.failed
                  ? sl_out_of_memory(err)
                  : sl_outfile_write(&job->file, job->bytes.data, job->bytes.size, err);
    sl_buffer_clear(&job->bytes);
    return ok;
}

static bool play(const range *range, const sl_exporter *exporter, sl_exporting *job, sl_error *err)
{
    sl_direct_reader reader = {0};
    sl_transport transport;
    sl_scheduler scheduler;
    sl_transport_init(&transport, &range->playlist, job->from, job->to,
                      (sl_move){.state = SL_PLAYING, .position = job->from});
    bool ok = sl_direct_reader_init(&reader, 1, err);
    sl_scheduler_init(&scheduler, &transport, job->selection, sl_direct_reader_source(&reader),
                      job->from);
    while (ok && scheduler.run.n < job->to.n) {
        sl_cycle cycle;
        sl_scheduler_next(&scheduler, job->to, &cycle);
        if (reader.failed)
            *err = reader.error;
        ok = !reader.failed && exporter->process(job, &cycle, err) && flush(job, err) &&
             sl_progress(job->log, "exporting",
                         (double)(cycle.end.n - job->from.n) / (double)(job->to.n - job->from.n),
                         err);
    }
    sl_scheduler_release(&scheduler);
    sl_direct_reader_free(&reader);
    return ok;
}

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

/* `into` is NULL for a file on its own. */
static bool write_file(const range *range, const sl_exporter *exporter, const char *tracks,
                       const char *path, folder *into, sl_error *err)
{
    const sl_export_settings *settings = range->settings;
    sl_selection selection = {0};
    sl_exporting job = {&selection,    .from = range->from, range->to,    range->playlist.rate,
                        settings->fps, settings->slots,     settings->log};
    bool ok = sl_overwrite_check(path, exporter->written, &settings->show->inputs, settings->force,
                                 err) &&
              sl_selection_init(&selection, &range->playlist, exporter->kinds, tracks, err) &&
              check_tracks(exporter, &selection, path, err) &&
              sl_outfile_open(&job.file, path, err) &&
              (job.state = sl_alloc(1, exporter->state_size, err));
    if (ok) {
        job.kind = selection.tracks[0].track->kind;
        ok = exporter->open(&job, err) && flush(&job, err) && play(range, exporter, &job, err) &&
             (!exporter->finish || exporter->finish(&job, err)) && flush(&job, err) &&
             commit(settings, &job, path, into, err);
        exporter->close(&job);
    }
    free(job.state);
    sl_buffer_free(&job.bytes);
    sl_outfile_close(&job.file);
    sl_selection_free(&selection);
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

static bool write_folder(const range *range, const char *where, sl_error *err)
{
    const sl_export_settings *settings = range->settings;
    sl_selection all = {0};
    folder into = {0};
    bool ok = sl_selection_init(&all, &range->playlist, ~0U, range->settings->tracks, err) &&
              check_folder(range->settings, &all, where, err);
    sl_export_list_read(&into.list, where);
    for (size_t i = 0; ok && i < all.count; i++) {
        const sl_track *track = all.tracks[i].track;
        const sl_exporter *exporter = exporter_for(track);
        if (!exporter) {
            sl_warn(range->settings->log,
                    "track '%s' is left out: aux data stays in the MXF file that it came from",
                    track->name);
            continue;
        }
        char path[PATH_MAX];
        name_file(path, sizeof path, where, track, i + 1, exporter->extension);
        bool may_write = sl_overwrite_check(path, exporter->written, &settings->show->inputs,
                                            settings->force, err);
        if (may_write)
            ok = write_file(range, exporter, track->name, path, &into, err);
        else
            sl_warn(settings->log, "%s", err->text);
        into.kept += !may_write;
    }
    sl_export_list_free(&into.list);
    sl_selection_free(&all);
    return ok &&
           (into.kept == 0 ||
            sl_fail(
                err,
                "%zu track%s not written; choose another folder, or replace the files with `force`",
                into.kept, into.kept == 1 ? " was" : "s were"));
}

static bool write_path(const range *range, const char *path, sl_error *err)
{
    struct stat status;
    const char *extension = strrchr(path, '.');
    bool is_show = extension && strcasecmp(extension, ".show") == 0;
    if (range->settings->take && !is_show)
        return sl_misuse(err, "`take` makes a show, so -o should end with .show");
    if (is_show && !range->settings->aux_mxf && !range->settings->coding)
        return sl_export_cut(range->settings, range->from, range->to, path, err);
    if (range->settings->aux_mxf || (extension && strcasecmp(extension, ".mxf") == 0))
        return sl_export_aux_mxf(range->settings, &range->playlist, range->from, range->to, path,
                                 err);
    if (range->settings->coding)
        return sl_misuse(err, "`coding` applies to `aux_mxf` only");
    if ((*path && path[strlen(path) - 1] == '/') ||
        (stat(path, &status) == 0 && S_ISDIR(status.st_mode)))
        return write_folder(range, path, err);
    for (size_t i = 0; extension && i < SL_COUNT(exporters); i++)
        if (strcasecmp(extension, exporters[i]->extension) == 0)
            return write_file(range, exporters[i], range->settings->tracks, path, NULL, err);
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
