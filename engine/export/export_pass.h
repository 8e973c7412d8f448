/* Feeds several exporters in one pass through a show. Each is given only its own tracks' events, so
 * the work grows with the show and not with the number of files. */
#ifndef SL_ENGINE_EXPORT_EXPORT_PASS_H
#define SL_ENGINE_EXPORT_EXPORT_PASS_H

#include <limits.h>

#include "engine/export/exporter.h"
#include "formats/show/reader.h"
#include "timeline/scheduler.h"

/* One file. Starts zeroed, and stays in one place in memory. */
typedef struct {
    /* Set by the caller. No two files of a pass share a track. */
    const sl_exporter *exporter;
    sl_selection selection;
    sl_exporting job; /* with its file open */
    char path[PATH_MAX];

    bool is_open, failed;
    sl_error error;
    sl_scheduler scheduler;
    sl_buffer events;
    sl_chunk chunk;
} sl_export_file;

/* Writes each file to its end, but commits none. One that fails keeps its own error, and the others
 * go on. False if the show cannot be read, or the work is cancelled. */
bool sl_export_pass(const sl_playlist *playlist, sl_export_file *files, size_t count,
                    sl_error *err);

void sl_export_file_close(sl_export_file *file);

#endif
