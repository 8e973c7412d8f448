#include "engine/cache/direct.h"

#include <stdlib.h>

struct sl_direct_reader_slot {
    sl_chunk_store store; /* first, so that a chunk leads back to its slot */
    const sl_show *show;
    size_t chunk, readers;
    bool damaged;
};

bool sl_direct_reader_init(sl_direct_reader *reader, size_t readers, sl_error *err)
{
    *reader =
        (sl_direct_reader){.slots = sl_alloc(readers + 1, sizeof(sl_direct_reader_slot), err)};
    reader->count = reader->slots ? readers + 1 : 0;
    return reader->slots != NULL;
}

void sl_direct_reader_free(sl_direct_reader *reader)
{
    for (size_t i = 0; i < reader->count; i++)
        sl_chunk_store_free(&reader->slots[i].store);
    free(reader->slots);
    *reader = (sl_direct_reader){0};
}

static sl_direct_reader_slot *slot_for(sl_direct_reader *reader, const sl_show *show, size_t chunk)
{
    for (size_t i = 0; i < reader->count; i++)
        if (reader->slots[i].show == show && reader->slots[i].chunk == chunk)
            return &reader->slots[i];
    sl_direct_reader_slot *slot = reader->slots;
    while (slot->readers > 0) /* there is one more slot than there are readers */
        slot++;
    sl_error error;
    slot->show = show;
    slot->chunk = chunk;
    slot->damaged = !sl_show_load(show, chunk, &slot->store, &error);
    if (slot->damaged && !reader->failed)
        reader->error = error;
    reader->failed |= slot->damaged;
    return slot;
}

static const sl_chunk *acquire(void *context, const sl_playlist_item *item, sl_samples position)
{
    sl_direct_reader *reader = context;
    const sl_show *show = item->file;
    if (!show)
        return NULL;
    sl_direct_reader_slot *slot = slot_for(reader, show, sl_show_chunk_at(show, position));
    if (slot->damaged)
        return NULL;
    slot->readers++;
    return &slot->store.chunk;
}

static void release(void *context, const sl_chunk *chunk)
{
    ((sl_direct_reader_slot *)chunk)->readers--;
}

sl_chunk_source sl_direct_reader_source(sl_direct_reader *reader)
{
    return (sl_chunk_source){reader, acquire, release};
}
