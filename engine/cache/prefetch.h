/* The chunk source for live playback. One thread reads some seconds ahead and keeps the chunks
 * packed; another unpacks those that are about to play. Schedulers take them without a lock. */
#ifndef SL_ENGINE_CACHE_PREFETCH_H
#define SL_ENGINE_CACHE_PREFETCH_H

#include "engine/settings.h"
#include "timeline/scheduler.h"

typedef struct sl_prefetch sl_prefetch;

/* Schedulers work from `behind` before the clock to `ahead` after it. */
sl_prefetch *sl_prefetch_open(const sl_settings *settings, const sl_transport *transport,
                              sl_samples behind, sl_samples ahead, sl_error *err);

/* Ends its threads, after which the playlist may go. Takes NULL too. */
void sl_prefetch_stop(sl_prefetch *prefetch);

/* Takes NULL too. Every chunk must have been released. */
void sl_prefetch_close(sl_prefetch *prefetch);

/* Its functions are real-time safe. */
sl_chunk_source sl_prefetch_source(sl_prefetch *prefetch);

/* The rest is for ordinary threads. */

/* Says where the clock is, and where the transport will take it. */
void sl_prefetch_follow(sl_prefetch *prefetch, const sl_transport *transport, sl_samples now);

/* Loads a timeline position before anything else, and waits for it no longer than `timeout`. */
void sl_prefetch_demand(sl_prefetch *prefetch, sl_samples position, sl_nanos timeout);

/* Keeps what plays from a timeline position on at hand for good, as far as there is room. */
void sl_prefetch_keep(sl_prefetch *prefetch, sl_samples position);

/* How many times a chunk could not be read. */
int64_t sl_prefetch_failures(const sl_prefetch *prefetch);

#endif
