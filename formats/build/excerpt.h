/* A range of one track of a show, moved to another time. It begins with all that held at the
 * range's start, and events that last are cut to it. */
#ifndef SL_FORMATS_BUILD_EXCERPT_H
#define SL_FORMATS_BUILD_EXCERPT_H

#include "formats/build/chunk_pool.h"
#include "formats/show/track_state.h"

typedef struct {
    /* Set by the caller; the rest starts zeroed. */
    sl_chunk_pool *pool;
    const sl_show *show;
    const sl_track *track; /* one of the show's; NULL for an excerpt with nothing in it */
    sl_samples from, to;
    sl_samples start; /* where `from` is put */

    /* The next event. Where its size is 0, there is none before its position. */
    sl_event event;
    bool has_ended;

    sl_pooled_chunk *chunk;
    size_t index;
    sl_track figures;
    sl_track_state opening;
    size_t opening_next;
    bool is_opening, is_first_chunk;
    sl_buffer trimmed;
} sl_excerpt;

/* Gives it its first event. It must not move afterwards. Close it whatever the result. */
bool sl_excerpt_open(sl_excerpt *excerpt, sl_error *err);
bool sl_excerpt_advance(sl_excerpt *excerpt, sl_error *err);
void sl_excerpt_close(sl_excerpt *excerpt);

static inline sl_samples sl_excerpt_end(const sl_excerpt *excerpt)
{
    return SL_SAMPLES(excerpt->start.n + excerpt->to.n - excerpt->from.n);
}

#endif
