/* Lasers, DMX and transforms as cinema aux data. Each edit unit is one item that stands alone, so a
 * processor can start anywhere. docs/cinema.md lays it out. */
#ifndef SL_FORMATS_CINEMA_EFFECTS_H
#define SL_FORMATS_CINEMA_EFFECTS_H

#include "base/bytes.h"
#include "timeline/event.h"

/* From the experimental class: it is not registered. */
#define SL_EFFECTS_CODING "060e2b34.04010101.0f534c4b.46580100"

/* Begins an item's content, in an empty buffer. `manifest` is its JSON. */
void sl_effects_begin(sl_buffer *content, uint32_t unit, const char *manifest);

/* `start` is the first sample of the unit. */
void sl_effects_add(sl_buffer *content, const sl_event *event, sl_samples start);

/* Appends the item, as a triplet. */
bool sl_effects_pack(sl_buffer *out, sl_cursor content, sl_error *err);

/* An item in memory. Starts zeroed, and reuses its memory. */
typedef struct {
    sl_chunk chunk;
    int64_t unit;       /* in its own show */
    sl_cursor manifest; /* JSON */
    sl_buffer content, events;
} sl_effects;

/* Reading has two steps: the manifest that the first finds is needed for the second, which checks
 * every payload and fills in the chunk. */
bool sl_effects_unpack(sl_effects *effects, sl_cursor triplet, sl_error *err);
bool sl_effects_list(sl_effects *effects, const sl_manifest *manifest, sl_error *err);

void sl_effects_free(sl_effects *effects);

#endif
