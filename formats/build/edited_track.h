/* Plays a track whose clips are cut, faded or taken from shows, as one stream of events. Every clip
 * has its show by now, and has been placed. */
#ifndef SL_FORMATS_BUILD_EDITED_TRACK_H
#define SL_FORMATS_BUILD_EDITED_TRACK_H

#include "formats/build/pass.h"

typedef struct {
    /* Set by the caller; the rest starts zeroed. */
    const sl_show_source_track *plan;
    sl_chunk_pool *pool;
    sl_kind kind;
    int64_t channels;
    bool has_fades;
    sl_samples show_end;
    sl_samples limit; /* nothing is given from here on */

    size_t clip;        /* of the next pass */
    int64_t pass_count; /* of that clip, so far */
    sl_pass passes[SL_MOST_PASSES];
    sl_samples reached;   /* sound has been given up to here */
    sl_samples next_step; /* of a DMX fade */
    bool is_at_edge;      /* that step is one at which a fade starts or ends */
    bool starts_clip;
    sl_buffer payload;
    int64_t clipped;
} sl_edited_track;

/* Gives the next event, valid until the next call. Where its size is 0, there is none before its
 * position; at the end, that is SL_NEVER. */
bool sl_edited_track_next(sl_edited_track *track, sl_event *event, sl_error *err);

void sl_edited_track_close(sl_edited_track *track);

#endif
