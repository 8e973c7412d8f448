/* Events, and the chunks in which they reach the scheduler. */
#ifndef SL_TIMELINE_EVENT_H
#define SL_TIMELINE_EVENT_H

#include "timeline/manifest.h"

enum {
    SL_EVENT_RESTATED = 1,   /* repeats, at the start of a chunk, what already holds */
    SL_EVENT_CLIP_START = 2, /* the first event of a clip */
};

/* An event either lasts (an audio block, a laser wave) or changes a state that then holds. */
typedef struct {
    sl_samples position;
    uint32_t length; /* in samples; 0 for a change of state */
    uint32_t age;    /* restated lasting events: how long before `position` they began */
    uint16_t track;
    uint8_t flags;
    const uint8_t *data; /* laid out by the track's kind */
    size_t size;
} sl_event;

/* A stretch of a show that stands alone: it opens with the complete state. */
typedef struct {
    sl_samples start, end;
    const sl_event *events; /* by position */
    size_t count;
    uint32_t longest; /* the greatest event length */
} sl_chunk;

#endif
