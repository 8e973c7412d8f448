#include "formats/listen/reorder.h"

#include <stdlib.h>

enum { MOST_BYTES = 256 << 20 };

static bool precedes(const sl_held *a, const sl_held *b)
{
    return a->time.ns != b->time.ns ? a->time.ns < b->time.ns : a->serial < b->serial;
}

bool sl_reorder_add(sl_reorder *reorder, const sl_happening *happening, uint16_t track,
                    sl_error *err)
{
    sl_cursor payload = happening->payload;
    size_t at = reorder->heap.size / sizeof(sl_held *);
    sl_held *held = malloc(sizeof *held + payload.left);
    if (!held || !sl_extend(&reorder->heap, sizeof(sl_held *))) {
        free(held);
        return sl_out_of_memory(err);
    }
    *held = (sl_held){happening->time, happening->duration, reorder->serial++,
                      track,           happening->flags,    payload.left};
    sl_get(&payload, held->payload, held->size);
    reorder->bytes += sizeof *held + held->size;
    sl_held **heap = (void *)reorder->heap.data;
    for (; at > 0 && precedes(held, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = held;
    return true;
}

sl_held *sl_reorder_take(sl_reorder *reorder, sl_nanos before)
{
    sl_held **heap = (void *)reorder->heap.data;
    if (reorder->heap.size == 0 || (heap[0]->time.ns >= before.ns && reorder->bytes <= MOST_BYTES))
        return NULL;
    sl_held *first = heap[0];
    reorder->heap.size -= sizeof(sl_held *);
    reorder->bytes -= sizeof *first + first->size;
    size_t count = reorder->heap.size / sizeof(sl_held *);
    size_t at = 0;
    for (size_t child = 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && precedes(heap[child + 1], heap[child]);
        if (!precedes(heap[child], heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    return first;
}

void sl_reorder_free(sl_reorder *reorder)
{
    sl_held **heap = (void *)reorder->heap.data;
    for (size_t i = 0; i < reorder->heap.size / sizeof(sl_held *); i++)
        free(heap[i]);
    sl_buffer_free(&reorder->heap);
    *reorder = (sl_reorder){0};
}

sl_event sl_held_event(const sl_held *held, sl_nanos origin, int rate)
{
    sl_samples start = sl_samples_of(SL_NANOS(held->time.ns - origin.ns), rate);
    sl_samples end = sl_samples_of(SL_NANOS(held->time.ns + held->duration.ns - origin.ns), rate);
    return (sl_event){start,
                      (uint32_t)(held->duration.ns ? sl_max(end.n - start.n, 1) : 0),
                      .track = held->track,
                      .flags = held->flags,
                      .data = held->payload,
                      .size = held->size};
}
