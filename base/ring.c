#include "base/ring.h"

#include <stdlib.h>
#include <string.h>

bool sl_ring_init(sl_ring *ring, size_t capacity, size_t item_size, sl_error *err)
{
    ring->items = sl_alloc_resident(capacity, item_size, err);
    ring->item_size = item_size;
    ring->capacity = capacity;
    atomic_init(&ring->written, 0);
    atomic_init(&ring->read, 0);
    return ring->items != NULL;
}

void sl_ring_free(sl_ring *ring)
{
    free(ring->items);
    ring->items = NULL;
}

bool sl_ring_full(const sl_ring *ring)
{
    return atomic_load(&ring->written) - atomic_load(&ring->read) == ring->capacity;
}

bool sl_ring_push(sl_ring *ring, const void *item)
{
    if (sl_ring_full(ring))
        return false;
    size_t written = atomic_load(&ring->written);
    memcpy(ring->items + written % ring->capacity * ring->item_size, item, ring->item_size);
    atomic_store(&ring->written, written + 1);
    return true;
}

bool sl_ring_pop(sl_ring *ring, void *item)
{
    size_t read = atomic_load(&ring->read);
    if (read == atomic_load(&ring->written))
        return false;
    memcpy(item, ring->items + read % ring->capacity * ring->item_size, ring->item_size);
    atomic_store(&ring->read, read + 1);
    return true;
}
