/* Packets that are made and wait for their time. All but init and free is real-time safe. */
#ifndef SL_ENGINE_QUEUE_H
#define SL_ENGINE_QUEUE_H

#include "outputs/packet.h"

typedef struct {
    sl_nanos due;
    uint32_t order, serial;
    sl_packet *packet;
} sl_queue_entry;

typedef struct {
    sl_packet *packets, **spare;
    uint8_t *bytes;
    sl_queue_entry *heap;
    size_t waiting, spare_count;
    uint32_t serial;
} sl_queue;

/* Call sl_queue_free() whatever the result. */
bool sl_queue_init(sl_queue *queue, size_t count, size_t packet_size, sl_error *err);
void sl_queue_free(sl_queue *queue);

/* Queues an empty packet for the caller to fill. NULL if all are in use. */
sl_packet *sl_queue_add(sl_queue *queue, sl_nanos due, uint32_t order);

/* When the first packet is due; SL_NEVER if none waits. */
static inline sl_nanos sl_queue_due(const sl_queue *queue)
{
    return queue->waiting ? queue->heap[0].due : SL_NANOS(SL_NEVER);
}

/* Withdraws every packet that is due at `from` or later. */
void sl_queue_withdraw(sl_queue *queue, sl_nanos from);

/* Removes the first packet, which stays the caller's until it is given back. */
sl_packet *sl_queue_take(sl_queue *queue);
void sl_queue_give_back(sl_queue *queue, sl_packet *packet);

#endif
