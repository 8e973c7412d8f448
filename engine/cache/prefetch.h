/* The chunk source for live playback. One thread reads some seconds ahead and keeps the chunks
 * packed; another unpacks those that are about to play. Schedulers take them without a lock. */
#ifndef SL_ENGINE_CACHE_PREFETCH_H
#define SL_ENGINE_CACHE_PREFETCH_H

#include "engine/settings.h"
#include "timeline/scheduler.h"
#include "timeline/transport_set.h"

typedef struct sl_prefetch sl_prefetch;

/* `playlist` is the transport's own. */
sl_prefetch *sl_prefetch_open(sl_playlist *playlist, const sl_transport_set *transports,
                              const sl_log *log, sl_error *err);

/* Ends its threads, after which the playlist may go. Takes NULL too. */
void sl_prefetch_stop(sl_prefetch *prefetch);

/* Takes NULL too. Every chunk must have been released. */
void sl_prefetch_close(sl_prefetch *prefetch);

/* Its functions are real-time safe. */
sl_chunk_source sl_prefetch_source(sl_prefetch *prefetch);

/* The rest is for ordinary threads. */

/* Gives a playlist's items their keys, before anything plays it. It shares their shows until
 * sl_prefetch_collect() finds that nobody else has them. */
bool sl_prefetch_add(sl_prefetch *prefetch, sl_playlist *playlist, sl_error *err);
void sl_prefetch_collect(sl_prefetch *prefetch);

/* Says where the clock is, and where the transport will take it. Schedulers work from `behind`
 * before the clock to `ahead` after it. */
void sl_prefetch_follow(sl_prefetch *prefetch, const sl_transport_set *transports, sl_samples now,
                        sl_samples behind, sl_samples ahead);

/* The oldest moves that it may still look at. */
sl_serials sl_prefetch_oldest(sl_prefetch *prefetch);

/* As sl_transport_forget(), for its own copy. */
void sl_prefetch_forget(sl_prefetch *prefetch, const sl_serials *oldest);

/* Loads a position before anything else, and waits for it no longer than `timeout`. */
void sl_prefetch_demand(sl_prefetch *prefetch, const sl_playlist *playlist, sl_samples position,
                        sl_nanos timeout);

/* Keeps the openings of these playlists at hand, as far as there is room, in place of any others.
 */
void sl_prefetch_keep(sl_prefetch *prefetch, sl_playlist *const *playlists, size_t count);

/* How many times a chunk could not be read. */
int64_t sl_prefetch_failures(const sl_prefetch *prefetch);

#endif
