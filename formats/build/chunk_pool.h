/* The chunks that the tracks of a build are reading, so that each is unpacked once. One thread. */
#ifndef SL_FORMATS_BUILD_CHUNK_POOL_H
#define SL_FORMATS_BUILD_CHUNK_POOL_H

#include "formats/show/reader.h"

typedef struct sl_pooled_chunk {
    struct sl_pooled_chunk *next;
    const sl_show *show; /* NULL if it holds nothing */
    size_t number, readers;
    sl_chunk_store store;
} sl_pooled_chunk;

/* Starts zeroed. */
typedef struct {
    sl_pooled_chunk *first;
} sl_chunk_pool;

/* Puts that chunk in the place of `*held`, which may be NULL. */
bool sl_chunk_pool_take(sl_chunk_pool *pool, const sl_show *show, size_t number,
                        sl_pooled_chunk **held, sl_error *err);
void sl_chunk_pool_give_back(sl_pooled_chunk **held);

void sl_chunk_pool_free(sl_chunk_pool *pool);

#endif
