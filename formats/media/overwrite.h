/* The one rule for writing where a file is already, for every command and the library:
 *
 * - Nothing that the job reads is ever replaced, through any link.
 * - Without force, only a writable file of the kind being written is replaced, or an empty one; and
 *   never a recording, or a show that does not open.
 *
 * Pipes and devices are simply written to. */
#ifndef SL_FORMATS_MEDIA_OVERWRITE_H
#define SL_FORMATS_MEDIA_OVERWRITE_H

#include "base/file_set.h"

typedef enum {
    SL_WRITES_SHOW,
    SL_WRITES_RECORDING, /* or what is saved of one; it replaces nothing without force */
    SL_WRITES_CAPTURE,
    SL_WRITES_WAV,
    SL_WRITES_ILD,
    SL_WRITES_FSEQ,
    SL_WRITES_CSV,
    SL_WRITES_MPEG_TS,
    SL_WRITES_AUX_MXF,
    SL_WRITES_PNG,
    SL_WRITES_REPORT,
} sl_written_kind;

/* Whether a file of that kind may be written at `path` by a job that reads `inputs`. Writing over
 * an input is an error of usage. */
bool sl_overwrite_check(const char *path, sl_written_kind kind, const sl_file_set *inputs,
                        bool force, sl_error *err);

#endif
