#include "engine/queue.h"

#include <stdlib.h>

bool sl_queue_init(sl_queue *queue, size_t count, size_t packet_size, sl_error *err)
{
    *queue = (sl_queue){0};
    queue->packets = sl_alloc_resident(count, sizeof *queue->packets, err);
    queue->spare = sl_alloc_resident(count, sizeof(sl_packet *), err);
    queue->heap = sl_alloc_resident(count, sizeof *queue->heap, err);
    queue->bytes = sl_alloc_resident(count, sl_max_size(packet_size, 1), err);
    if (!queue->packets || !queue->spare || !queue->heap || !queue->bytes)
        return false;
    for (size_t i = count; i-- > 0;) {
        queue->packets[i].bytes = sl_buffer_over(queue->bytes + i * packet_size, packet_size);
        sl_queue_give_back(queue, &queue->packets[i]);
    }
    return true;
}

void sl_queue_free(sl_queue *queue)
{
    free(queue->packets);
    free(queue->spare);
    free(queue->heap);
    free(queue->bytes);
    *queue = (sl_queue){0};
}

static bool precedes(const sl_queue_entry *a, const sl_queue_entry *b)
{
    if (a->due.ns != b->due.ns)
        return a->due.ns < b->due.ns;
    return a->order != b->order ? a->order < b->order : (int32_t)(a->serial - b->serial) < 0;
}

static void insert(sl_queue *queue, sl_queue_entry entry)
{
    size_t at = queue->waiting++;
    for (; at > 0 && precedes(&entry, &queue->heap[(at - 1) / 2]); at = (at - 1) / 2)
        queue->heap[at] = queue->heap[(at - 1) / 2];
    queue->heap[at] = entry;
}

sl_packet *sl_queue_add(sl_queue *queue, sl_nanos due, uint32_t order)
{
    if (queue->spare_count == 0)
        return NULL;
    sl_packet *packet = queue->spare[--queue->spare_count];
    *packet = (sl_packet){.due = due, .order = order, .bytes = packet->bytes};
    sl_buffer_clear(&packet->bytes);
    insert(queue, (sl_queue_entry){due, order, queue->serial++, packet});
    return packet;
}

void sl_queue_withdraw(sl_queue *queue, sl_nanos from)
{
    size_t count = queue->waiting;
    queue->waiting = 0;
    for (size_t i = 0; i < count; i++) {
        if (queue->heap[i].due.ns < from.ns)
            insert(queue, queue->heap[i]);
        else
            sl_queue_give_back(queue, queue->heap[i].packet);
    }
}

sl_packet *sl_queue_take(sl_queue *queue)
{
    sl_queue_entry *heap = queue->heap;
    sl_packet *first = heap[0].packet;
    sl_queue_entry last = heap[--queue->waiting];
    size_t at = 0;
    for (size_t child = 1; child < queue->waiting; at = child, child = 2 * at + 1) {
        child += child + 1 < queue->waiting && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return first;
}

void sl_queue_give_back(sl_queue *queue, sl_packet *packet)
{
    queue->spare[queue->spare_count++] = packet;
}
