/* Merges the sources of each universe, for the sACN and Art-Net receivers. For each slot the
 * highest priority wins, and among equals the highest level. When the last source is lost, its look
 * holds. */
#ifndef SL_FORMATS_LISTEN_DMX_MERGE_H
#define SL_FORMATS_LISTEN_DMX_MERGE_H

#include "base/table.h"
#include "formats/listen/receiver.h"
#include "formats/listen/shared_count.h"

enum { SL_SOURCES_A_UNIVERSE = 8, SL_MOST_DMX_SOURCES = 65536, SL_MOST_OTHER_CODES = 1024 };

typedef struct {
    uint8_t priority;
    uint16_t slots;
    uint8_t levels[SL_DMX_SLOTS];
} sl_dmx_look;

typedef struct {
    uint8_t id[16];
    sl_nanos levels_heard, slot_priorities_heard;
    uint8_t sequence;
    sl_universe_count count;
    uint64_t digest; /* of its latest packet */
    bool counted;    /* `sequence` is known */
    bool live, has_slot_priorities;
    sl_dmx_look look;
    uint8_t slot_priorities[SL_DMX_SLOTS];

    bool holding, synchronised; /* `held` waits for a sync packet */
    uint16_t sync_address;
    sl_dmx_look held;
} sl_dmx_source;

typedef struct {
    uint64_t number;
    sl_dmx_source *sources[SL_SOURCES_A_UNIVERSE];
    size_t count;
    bool had_slot_priorities;
} sl_dmx_merged;

typedef struct {
    sl_listener *listener;
    sl_nanos timeout;   /* after which a silent source is lost */
    sl_table universes; /* of sl_dmx_merged */
    size_t source_count;
    sl_table other_codes; /* the pairs of a universe and a start code that have been passed on */
} sl_dmx_merge;

sl_dmx_merge sl_dmx_merge_for(sl_listener *listener, sl_nanos timeout);
void sl_dmx_merge_free(sl_dmx_merge *merge);

/* Finds or admits a source. Beyond the limit, those with the highest priorities and
 * then the lowest IDs are kept, whatever order they came in; NULL for one that is refused.
 * `*universe` is valid until the next call. */
sl_dmx_source *sl_dmx_merge_source(sl_dmx_merge *merge, uint16_t number, const uint8_t id[16],
                                   uint8_t priority, sl_nanos now, sl_dmx_merged **universe);

/* Gives a source new levels: at once, or with `hold` at the next sl_dmx_merge_release(). */
void sl_dmx_merge_levels(sl_dmx_merge *merge, sl_dmx_merged *universe, sl_dmx_source *source,
                         uint8_t priority, sl_cursor levels, bool hold, sl_nanos now);

/* Acts on the levels held for a sync address; if `id` is not NULL, on that source's alone. */
void sl_dmx_merge_release(sl_dmx_merge *merge, uint16_t sync_address, const uint8_t *id,
                          sl_nanos now);

/* Takes a packet with another start code. */
void sl_dmx_merge_other(sl_dmx_merge *merge, sl_dmx_merged *universe, sl_dmx_source *source,
                        const sl_dmx_entry *entry, sl_nanos now);

void sl_dmx_merge_drop(sl_dmx_merge *merge, sl_dmx_merged *universe, sl_dmx_source *source,
                       sl_nanos now);
void sl_dmx_merge_tick(sl_dmx_merge *merge, sl_nanos now);

#endif
