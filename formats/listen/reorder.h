/* Holds events for a moment, and gives them out in time order. Starts zeroed. */
#ifndef SL_FORMATS_LISTEN_REORDER_H
#define SL_FORMATS_LISTEN_REORDER_H

#include "formats/listen/listener.h"

typedef struct {
    sl_nanos time, duration;
    uint64_t serial;
    uint16_t track;
    uint8_t flags;
    size_t size;
    uint8_t payload[];
} sl_buffered_event;

typedef struct {
    sl_buffer heap; /* of sl_buffered_event pointers */
    uint64_t serial;
    size_t bytes;
} sl_reorder;

bool sl_reorder_add(sl_reorder *reorder, const sl_input_event *input_event, uint16_t track,
                    sl_error *err);

/* Removes the earliest, if it lies before `before` or too much is held, for the caller to free().
 */
sl_buffered_event *sl_reorder_take(sl_reorder *reorder, sl_nanos before);

void sl_reorder_free(sl_reorder *reorder);

/* The event for a held event, where `origin` is the time of sample 0. */
sl_event sl_buffered_to_event(const sl_buffered_event *buffered, sl_nanos origin, int rate);

#endif
