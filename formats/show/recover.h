/* Makes a whole show of one that is cut off or damaged. */
#ifndef SL_FORMATS_SHOW_RECOVER_H
#define SL_FORMATS_SHOW_RECOVER_H

#include "base/file.h"
#include "base/log.h"
#include "timeline/time.h"

typedef struct {
    int rate;
    sl_samples duration; /* of what was written */
    size_t chunks, gaps;
    uint64_t lost_bytes;
    bool cut_off;
} sl_recovery;

/* Copies every chunk that passes its CRC, and warns of each gap. Across a gap lasers are dark,
 * sound is silent and levels hold. The caller commits `to`. */
bool sl_show_recover(const char *path, sl_outfile *to, sl_recovery *result, const sl_log *log,
                     sl_error *err);

#endif
