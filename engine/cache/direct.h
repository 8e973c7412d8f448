/* The chunk source for offline work: it reads what is asked for there and then, and several
 * schedulers share what it has read. One thread. */
#ifndef SL_ENGINE_CACHE_DIRECT_H
#define SL_ENGINE_CACHE_DIRECT_H

#include "formats/show/reader.h"
#include "timeline/scheduler.h"

typedef struct sl_direct_reader_slot sl_direct_reader_slot;

typedef struct {
    sl_direct_reader_slot *slots;
    size_t count;
    bool failed; /* a chunk could not be read; `error` is the first such */
    sl_error error;
} sl_direct_reader;

/* For so many schedulers. Call sl_direct_reader_free() whatever the result. */
bool sl_direct_reader_init(sl_direct_reader *reader, size_t readers, sl_error *err);
void sl_direct_reader_free(sl_direct_reader *reader);

sl_chunk_source sl_direct_reader_source(sl_direct_reader *reader);

#endif
