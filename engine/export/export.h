/* Takes tracks out of a show, as files that other programs read. */
#ifndef SL_ENGINE_EXPORT_EXPORT_H
#define SL_ENGINE_EXPORT_EXPORT_H

#include "engine/export/exporter.h"
#include "engine/settings.h"

typedef struct {
    const sl_show *show;
    const char *tracks;    /* a+b; NULL for all that the format can hold */
    const char *from, *to; /* times or cues; NULL for the start and the end */
    sl_ratio fps;          /* .ild and FSEQ; zero for the default */
    int64_t slots;         /* FSEQ; likewise */
    bool aux_mxf;          /* whatever the extension */
    const char *coding;    /* aux data MXF; NULL for the default */
    const sl_log *log;
    /* Told of each file once it is whole. */
    void (*wrote)(void *context, const char *path, const char *mapping);
    void *context;
    const sl_show *take; /* for a show: what replaces the range in it; or NULL */
    sl_fseq_settings fseq;
    bool force; /* replace files that are otherwise kept */
} sl_export_settings;

/* The extension of `path` gives the format. A folder, which is made if the path ends with '/', gets
 * a file for each track; of the files there, only those of an earlier export are replaced. */
bool sl_export(const sl_export_settings *settings, const char *path, sl_error *err);

#endif
