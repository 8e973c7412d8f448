/* A lock-free queue of equal-sized items between one writing and one reading thread. */
#ifndef SL_BASE_RING_H
#define SL_BASE_RING_H

#include <stdatomic.h>

#include "base/error.h"

typedef struct {
    uint8_t *items;
    size_t item_size, capacity;
    atomic_size_t written, read;
} sl_ring;

bool sl_ring_init(sl_ring *ring, size_t capacity, size_t item_size, sl_error *err);
void sl_ring_free(sl_ring *ring);

/* Writer's thread, real-time safe. Pushing to a full ring is false and changes nothing. */
bool sl_ring_full(const sl_ring *ring);
bool sl_ring_push(sl_ring *ring, const void *item);

/* Reader's thread, real-time safe. False when the ring is empty. */
bool sl_ring_pop(sl_ring *ring, void *item);

#endif
