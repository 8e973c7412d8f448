/* The chunk supply for offline work: it reads what is asked for there and then, and several
 * schedulers share what it has read. One thread. */
#ifndef SL_ENGINE_CACHE_DIRECT_H
#define SL_ENGINE_CACHE_DIRECT_H

#include "formats/show/reader.h"
#include "timeline/scheduler.h"

typedef struct sl_shelf_slot sl_shelf_slot;

typedef struct {
    sl_show *const *shows;
    sl_shelf_slot *slots;
    size_t count;
    bool failed; /* a chunk could not be read; `error` is the first such */
    sl_error error;
} sl_shelf;

/* For so many schedulers. Call sl_shelf_free() whatever the result. */
bool sl_shelf_init(sl_shelf *shelf, sl_show *const *shows, size_t readers, sl_error *err);
void sl_shelf_free(sl_shelf *shelf);

sl_supply sl_shelf_supply(sl_shelf *shelf);

#endif
