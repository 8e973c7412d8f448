#include "formats/listen/reorder.h"

#include <stdlib.h>

enum { MOST_BYTES = 256 << 20 };

static bool precedes(const sl_buffered_event *a, const sl_buffered_event *b)
{
    return a->time.ns != b->time.ns ? a->time.ns < b->time.ns : a->serial < b->serial;
}

bool sl_reorder_add(sl_reorder *reorder, const sl_input_event *input_event, uint16_t track,
                    sl_error *err)
{
    sl_cursor payload = input_event->payload;
    size_t at = reorder->heap.size / sizeof(sl_buffered_event *);
    sl_buffered_event *buffered = malloc(sizeof *buffered + payload.left);
    if (!buffered || !sl_extend(&reorder->heap, sizeof(sl_buffered_event *))) {
        free(buffered);
        return sl_out_of_memory(err);
    }
    *buffered =
        (sl_buffered_event){input_event->time,  input_event->duration, reorder->serial++, track,
                            input_event->flags, payload.left};
    sl_get(&payload, buffered->payload, buffered->size);
    reorder->bytes += sizeof *buffered + buffered->size;
    sl_buffered_event **heap = (void *)reorder->heap.data;
    for (; at > 0 && precedes(buffered, heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = buffered;
    return true;
}

sl_buffered_event *sl_reorder_take(sl_reorder *reorder, sl_nanos before)
{
    sl_buffered_event **heap = (void *)reorder->heap.data;
    if (reorder->heap.size == 0 || (heap[0]->time.ns >= before.ns && reorder->bytes <= MOST_BYTES))
        return NULL;
    sl_buffered_event *first = heap[0];
    reorder->heap.size -= sizeof(sl_buffered_event *);
    reorder->bytes -= sizeof *first + first->size;
    size_t count = reorder->heap.size / sizeof(sl_buffered_event *);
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
    sl_buffered_event **heap = (void *)reorder->heap.data;
    for (size_t i = 0; i < reorder->heap.size / sizeof(sl_buffered_event *); i++)
        free(heap[i]);
    sl_buffer_free(&reorder->heap);
    *reorder = (sl_reorder){0};
}

sl_event sl_buffered_to_event(const sl_buffered_event *buffered, sl_nanos origin, int rate)
{
    sl_samples start = sl_samples_of(SL_NANOS(buffered->time.ns - origin.ns), rate);
    sl_samples end =
        sl_samples_of(SL_NANOS(buffered->time.ns + buffered->duration.ns - origin.ns), rate);
    return (sl_event){start,
                      (uint32_t)(buffered->duration.ns ? sl_max(end.n - start.n, 1) : 0),
                      .track = buffered->track,
                      .flags = buffered->flags,
                      .data = buffered->payload,
                      .size = buffered->size};
}
