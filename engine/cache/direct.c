#include "engine/cache/direct.h"

#include <stdlib.h>

struct sl_shelf_slot {
    sl_chunk_store store; /* first, so that a chunk leads back to its slot */
    const sl_show *show;
    size_t chunk, readers;
    bool damaged;
};

bool sl_shelf_init(sl_shelf *shelf, sl_show *const *shows, size_t readers, sl_error *err)
{
    *shelf = (sl_shelf){.shows = shows, .slots = sl_alloc(readers + 1, sizeof(sl_shelf_slot), err)};
    shelf->count = shelf->slots ? readers + 1 : 0;
    return shelf->slots != NULL;
}

void sl_shelf_free(sl_shelf *shelf)
{
    for (size_t i = 0; i < shelf->count; i++)
        sl_chunk_store_free(&shelf->slots[i].store);
    free(shelf->slots);
    *shelf = (sl_shelf){0};
}

static sl_shelf_slot *slot_for(sl_shelf *shelf, const sl_show *show, size_t chunk)
{
    for (size_t i = 0; i < shelf->count; i++)
        if (shelf->slots[i].show == show && shelf->slots[i].chunk == chunk)
            return &shelf->slots[i];
    sl_shelf_slot *slot = shelf->slots;
    while (slot->readers > 0) /* there is one more slot than there are readers */
        slot++;
    sl_error error;
    slot->show = show;
    slot->chunk = chunk;
    slot->damaged = !sl_show_load(show, chunk, &slot->store, &error);
    if (slot->damaged && !shelf->failed)
        shelf->error = error;
    shelf->failed |= slot->damaged;
    return slot;
}

static const sl_chunk *acquire(void *context, size_t item, sl_samples position)
{
    sl_shelf *shelf = context;
    const sl_show *show = shelf->shows[item];
    sl_shelf_slot *slot = slot_for(shelf, show, sl_show_chunk_at(show, position));
    if (slot->damaged)
        return NULL;
    slot->readers++;
    return &slot->store.chunk;
}

static void release(void *context, const sl_chunk *chunk)
{
    ((sl_shelf_slot *)chunk)->readers--;
}

sl_supply sl_shelf_supply(sl_shelf *shelf)
{
    return (sl_supply){shelf, acquire, release};
}
