#include "engine/port/queue.h"

#include <stdlib.h>

bool sl_queue_init(sl_queue *queue, size_t count, size_t packet_size, sl_error *err)
{
    *queue = (sl_queue){.capacity = count};
    queue->line = sl_alloc_resident(count, sizeof *queue->line, err);
    queue->packets = sl_alloc_resident(count, sizeof *queue->packets, err);
    queue->spare = sl_alloc_resident(count, sizeof(sl_packet *), err);
    queue->heap = sl_alloc_resident(count, sizeof *queue->heap, err);
    queue->bytes = sl_alloc_resident(count, sl_max_size(packet_size, 1), err);
    if (!queue->line || !queue->packets || !queue->spare || !queue->heap || !queue->bytes)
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
    free(queue->line);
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

static sl_queue_entry *in_line(const sl_queue *queue, size_t place)
{
    size_t at = queue->head + place;
    return &queue->line[at < queue->capacity ? at : at - queue->capacity];
}

static void insert(sl_queue *queue, sl_queue_entry entry)
{
    size_t at = queue->heaped++;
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
    sl_queue_entry entry = {due, order, queue->serial++, packet};
    if (queue->lined && precedes(&entry, in_line(queue, queue->lined - 1)))
        insert(queue, entry);
    else
        *in_line(queue, queue->lined++) = entry;
    return packet;
}

const sl_queue_entry *sl_queue_first(const sl_queue *queue)
{
    const sl_queue_entry *lined = queue->lined ? in_line(queue, 0) : NULL;
    return queue->heaped && (!lined || precedes(queue->heap, lined)) ? queue->heap : lined;
}

size_t sl_queue_withdraw_some(sl_queue *queue, sl_nanos from, sl_packet_test *is_void,
                              const sl_output *output)
{
    size_t spare = queue->spare_count;
    size_t lined = queue->lined;
    while (queue->lined && in_line(queue, queue->lined - 1)->due.ns >= from.ns)
        queue->lined--;
    for (size_t i = queue->lined; i < lined; i++) {
        sl_queue_entry entry = *in_line(queue, i);
        if (!is_void || is_void(output, entry.packet))
            sl_queue_give_back(queue, entry.packet);
        else
            *in_line(queue, queue->lined++) = entry;
    }
    size_t count = queue->heaped;
    queue->heaped = 0;
    for (size_t i = 0; i < count; i++) {
        if (queue->heap[i].due.ns >= from.ns &&
            (!is_void || is_void(output, queue->heap[i].packet)))
            sl_queue_give_back(queue, queue->heap[i].packet);
        else
            insert(queue, queue->heap[i]);
    }
    return queue->spare_count - spare;
}

size_t sl_queue_withdraw(sl_queue *queue, sl_nanos from)
{
    return sl_queue_withdraw_some(queue, from, NULL, NULL);
}

sl_packet *sl_queue_take(sl_queue *queue)
{
    assert(sl_queue_first(queue));
    sl_queue_entry *heap = queue->heap;
    const sl_queue_entry *next = sl_queue_first(queue);
    sl_packet *first = next->packet;
    if (next != heap) {
        queue->head = (size_t)(in_line(queue, 1) - queue->line);
        queue->lined--;
        return first;
    }
    sl_queue_entry last = heap[--queue->heaped];
    size_t at = 0;
    for (size_t child = 1; child < queue->heaped; at = child, child = 2 * at + 1) {
        child += child + 1 < queue->heaped && precedes(&heap[child + 1], &heap[child]);
        if (!precedes(&heap[child], &last))
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return first;
}

void sl_queue_give_back(sl_queue *queue, sl_packet *packet)
{
    assert(queue->spare_count < queue->capacity);
    queue->spare[queue->spare_count++] = packet;
}

void sl_queue_move(sl_queue *queue, sl_queue *larger)
{
    assert(larger->spare_count >= queue->capacity);
    while (sl_queue_first(queue)) {
        sl_packet *packet = sl_queue_take(queue);
        sl_packet *copy = sl_queue_add(larger, packet->due, packet->order);
        sl_buffer bytes = copy->bytes;
        sl_put(&bytes, packet->bytes.data, packet->bytes.size);
        *copy = *packet;
        copy->bytes = bytes;
        sl_queue_give_back(queue, packet);
    }
}
