/* Opens anything that can be played as a show. Ordinary threads. */
#ifndef SL_FORMATS_BUILD_OPEN_H
#define SL_FORMATS_BUILD_OPEN_H

#include "formats/build/show_source.h"
#include "formats/show/reader.h"

/* Opens a show file. Anything else that can be made into a show is, in scratch space. */
sl_show *sl_show_open(const char *path, const sl_log *log, sl_error *err);

/* What a cinema package or an FSEQ may need. */
typedef struct {
    const char *keys;  /* a file of content keys for encrypted sound, or NULL */
    bool skip_missing; /* go on without assets that are not there */
    const char *song;  /* as in a show source */
} sl_opening;

sl_show *sl_show_open_with(const char *path, sl_opening opening, const sl_log *log, sl_error *err);

/* Builds a show source in scratch space, and opens the result. */
sl_show *sl_show_from_source(sl_show_source *show_source, const char *name, const sl_log *log,
                             sl_error *err);

#endif
