#include "engine/export/export_pass.h"

#include <stdlib.h>

static bool flush(sl_exporting *job, sl_error *err)
{
    bool ok = job->bytes.failed
                  ? sl_out_of_memory(err)
                  : sl_outfile_write(&job->file, job->bytes.data, job->bytes.size, err);
    sl_buffer_clear(&job->bytes);
    return ok;
}

static const sl_chunk *acquire(void *context, const sl_playlist_item *item, sl_samples position)
{
    return &((const sl_export_file *)context)->chunk;
}

static void release(void *context, const sl_chunk *chunk)
{
}

static void open_file(sl_export_file *file, const sl_transport *transport)
{
    sl_exporting *job = &file->job;
    job->selection = &file->selection;
    job->kind = file->selection.tracks[0].track->kind;
    file->is_open = (job->state = sl_alloc(1, file->exporter->state_size, &file->error)) != NULL;
    file->failed =
        !(file->is_open && file->exporter->open(job, &file->error) && flush(job, &file->error));
    sl_scheduler_init(&file->scheduler, transport, job->selection,
                      (sl_chunk_source){file, acquire, release}, job->from);
}

static void play_chunk(sl_export_file *file, const sl_chunk *whole)
{
    sl_samples until = {sl_min(whole->end.n, file->job.to.n)};
    file->chunk = *whole;
    file->chunk.events = (const void *)file->events.data;
    file->chunk.count = file->events.size / sizeof(sl_event);
    if (file->events.failed)
        file->failed = !sl_out_of_memory(&file->error);
    while (!file->failed && file->scheduler.run.n < until.n) {
        sl_cycle cycle;
        sl_scheduler_next(&file->scheduler, until, &cycle);
        file->failed = !(file->exporter->process(&file->job, &cycle, &file->error) &&
                         flush(&file->job, &file->error));
    }
    sl_scheduler_release(&file->scheduler);
    sl_buffer_clear(&file->events);
}

bool sl_export_pass(const sl_playlist *playlist, sl_export_file *files, size_t count, sl_error *err)
{
    const sl_show *show = playlist->items[0].file;
    const sl_exporting *first = &files->job;
    sl_export_file *owners[SL_MOST_TRACKS] = {0};
    sl_chunk_store store = {0};
    sl_transport transport;
    sl_transport_init(&transport, playlist, first->from, first->to,
                      (sl_move){.state = SL_PLAYING, .position = first->from});
    for (sl_export_file *file = files; file < files + count; file++) {
        open_file(file, &transport);
        for (size_t i = 0; i < file->selection.count; i++)
            owners[file->selection.tracks[i].track - show->manifest.tracks] = file;
    }
    bool ok = true;
    size_t last = sl_show_chunk_at(show, SL_SAMPLES(first->to.n - 1));
    for (size_t number = sl_show_chunk_at(show, first->from);
         ok && number <= last && (count > 1 || !files->failed); number++) {
        double done = (double)sl_max(show->chunks[number].start.n - first->from.n, 0) /
                      (double)(first->to.n - first->from.n);
        ok = sl_progress(first->log, "exporting", done, err) &&
             sl_show_load(show, number, &store, err);
        for (size_t i = 0; ok && i < store.chunk.count; i++)
            if (owners[store.chunk.events[i].track])
                sl_put(&owners[store.chunk.events[i].track]->events, &store.chunk.events[i],
                       sizeof(sl_event));
        for (size_t i = 0; ok && i < count; i++)
            play_chunk(&files[i], &store.chunk);
    }
    for (sl_export_file *file = files; ok && file < files + count; file++)
        file->failed =
            file->failed ||
            (file->exporter->finish && !file->exporter->finish(&file->job, &file->error)) ||
            !flush(&file->job, &file->error);
    sl_chunk_store_free(&store);
    return ok;
}

void sl_export_file_close(sl_export_file *file)
{
    if (file->is_open)
        file->exporter->close(&file->job);
    free(file->job.state);
    sl_buffer_free(&file->job.bytes);
    sl_outfile_close(&file->job.file);
    sl_selection_free(&file->selection);
    sl_buffer_free(&file->events);
    memset(file, 0, sizeof *file);
}
