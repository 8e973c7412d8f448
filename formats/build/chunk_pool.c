#include "formats/build/chunk_pool.h"

#include <stdlib.h>

void sl_chunk_pool_give_back(sl_pooled_chunk **held)
{
    if (*held)
        (*held)->readers--;
    *held = NULL;
}

bool sl_chunk_pool_take(sl_chunk_pool *pool, const sl_show *show, size_t number,
                        sl_pooled_chunk **held, sl_error *err)
{
    sl_pooled_chunk *found = NULL;
    sl_pooled_chunk *spare = NULL;
    sl_chunk_pool_give_back(held);
    for (sl_pooled_chunk *at = pool->first; at && !found; at = at->next) {
        found = at->show == show && at->number == number ? at : NULL;
        spare = at->readers == 0 ? at : spare;
    }
    if (!found && !spare) {
        if (!(spare = sl_alloc(1, sizeof *spare, err)))
            return false;
        spare->next = pool->first;
        pool->first = spare;
    }
    if (!found) {
        spare->show = NULL;
        if (!sl_show_load(show, number, &spare->store, err))
            return false;
        spare->show = show;
        spare->number = number;
    }
    *held = found ? found : spare;
    (*held)->readers++;
    return true;
}

void sl_chunk_pool_free(sl_chunk_pool *pool)
{
    for (sl_pooled_chunk *next; pool->first; pool->first = next) {
        next = pool->first->next;
        sl_chunk_store_free(&pool->first->store);
        free(pool->first);
    }
}
