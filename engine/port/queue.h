/* Packets that are made and wait for their time. All but init and free is real-time safe. */
#ifndef SL_ENGINE_PORT_QUEUE_H
#define SL_ENGINE_PORT_QUEUE_H

#include "outputs/output.h"

typedef struct {
    sl_nanos due;
    uint32_t order, serial;
    sl_packet *packet;
} sl_queue_entry;

typedef struct {
    sl_packet *packets, **spare;
    uint8_t *bytes;
    /* Most packets are made in their order, and go round `line`. The rest wait in a heap. */
    sl_queue_entry *line, *heap;
    size_t capacity, head, lined, heaped, spare_count;
    uint32_t serial;
} sl_queue;

/* Call sl_queue_free() whatever the result. */
bool sl_queue_init(sl_queue *queue, size_t count, size_t packet_size, sl_error *err);
void sl_queue_free(sl_queue *queue);

/* Queues an empty packet for the caller to fill. NULL if all are in use. */
sl_packet *sl_queue_add(sl_queue *queue, sl_nanos due, uint32_t order);

/* The packet that is next; NULL if none waits. */
const sl_queue_entry *sl_queue_first(const sl_queue *queue);

/* When that is due; SL_NEVER if none waits. */
static inline sl_nanos sl_queue_due(const sl_queue *queue)
{
    const sl_queue_entry *first = sl_queue_first(queue);
    return first ? first->due : SL_NANOS(SL_NEVER);
}

/* Withdraws every packet that is due at `from` or later, and says how many. */
size_t sl_queue_withdraw(sl_queue *queue, sl_nanos from);

/* The same for only those that are void; a NULL test takes all. */
size_t sl_queue_withdraw_some(sl_queue *queue, sl_nanos from, sl_packet_test *is_void,
                              const sl_output *output);

/* Moves every packet that waits into a larger queue, which is empty. None may have been taken. */
void sl_queue_move(sl_queue *queue, sl_queue *larger);

/* Removes the first packet, which stays the caller's until it is given back. */
sl_packet *sl_queue_take(sl_queue *queue);
void sl_queue_give_back(sl_queue *queue, sl_packet *packet);

#endif
