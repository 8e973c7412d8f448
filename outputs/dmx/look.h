/* What one zone gives one universe: its tracks, what its earlier shows have left, and a cross-fade
 * between two shows. All but adding and freeing is real-time safe. */
#ifndef SL_OUTPUTS_DMX_LOOK_H
#define SL_OUTPUTS_DMX_LOOK_H

#include <stdatomic.h>

#include "formats/show/payload.h"
#include "timeline/cycle.h"

/* What one track says of the universe. */
typedef struct sl_dmx_layer {
    struct sl_dmx_layer *_Atomic next;
    size_t deck;
    int lane;
    bool present, muted;
    uint8_t priority;
    uint16_t slots;
    sl_samples changed; /* when it last came or went */
    /* In its event during a step. After that in `kept`, or in the universe if that shows them as
     * they are, which spares most universes a copy. */
    const uint8_t *levels;
    sl_slot_set named; /* the channels that the track drives, as far as it has them */
    uint8_t kept[SL_DMX_SLOTS];
} sl_dmx_layer;

/* The last look of a show that no longer drives the universe. It holds or fades, as `at_end` says.
 */
typedef struct {
    uint16_t slots; /* 0 for none */
    uint8_t priority;
    sl_ending ending;
    sl_samples from, until; /* the latter is SL_NEVER until a show drives all its channels again */
    sl_slot_set named;
    uint8_t levels[SL_DMX_SLOTS];
} sl_dmx_remains;

typedef struct sl_dmx_zone_remains {
    struct sl_dmx_zone_remains *_Atomic next;
    size_t zone;
    sl_dmx_remains now, before; /* the latter is for a rewind */
} sl_dmx_zone_remains;

/* All that feeds one universe. It starts zeroed. */
typedef struct {
    sl_dmx_layer *_Atomic layers;
    sl_dmx_zone_remains *_Atomic remains; /* of each zone that has a layer */
    sl_zones remaining;                   /* those whose remains may be there */
} sl_dmx_sources;

/* What a zone's cycles have last said. */
typedef struct {
    uint16_t lights, level; /* the master level; and with the fade of the ending */
    uint16_t cover;         /* as for that ending */
    uint16_t faded, outgoing_level;
    uint8_t priority;
    bool closing;
    unsigned safe_when;
    sl_ending ending;
} sl_dmx_zone;

typedef struct {
    sl_dmx_zone zones[SL_MOST_ZONES];
    const sl_safe_levels *safe; /* or NULL */
    size_t first_zone;
    bool is_zoned;
    uint8_t start_code;
    int rate;
} sl_dmx_conditions;

/* Levels on their way through the merge. */
typedef struct {
    bool present;
    uint8_t priority;
    uint16_t slots;
    sl_slot_set named;            /* by its tracks */
    sl_slot_set driven;           /* by those that are not muted */
    uint8_t levels[SL_DMX_SLOTS]; /* the first `slots` */
} sl_dmx_look;

/* One ordinary thread may call this while a real-time thread uses the sources. */
bool sl_dmx_sources_add(sl_dmx_sources *sources, size_t deck, int lane, sl_error *err);
void sl_dmx_sources_free(sl_dmx_sources *sources);

/* NULL if there is none. */
sl_dmx_layer *sl_dmx_sources_layer(const sl_dmx_sources *sources, size_t deck, int lane);

/* The zones that give it anything at that sample; and those that have remains there. */
sl_zones sl_dmx_sources_zones(const sl_dmx_sources *sources, sl_samples at);
sl_zones sl_dmx_sources_remaining(const sl_dmx_sources *sources, sl_samples at);

/* The zones that have given it anything from that sample on. */
sl_zones sl_dmx_sources_zones_since(const sl_dmx_sources *sources, sl_samples since);

/* Makes what a zone's show gives now into its remains; it must have a layer here. `ending` is that
 * of the show that leaves. */
void sl_dmx_sources_keep_remains(sl_dmx_sources *sources, size_t zone, sl_ending ending,
                                 sl_samples at, int rate);

/* Takes away, at a sample, those of a deck's layers that have come from `since` on. */
void sl_dmx_sources_clear(sl_dmx_sources *sources, size_t deck, sl_samples since, sl_samples at);

/* Forgets what has become of a zone's remains after a sample. */
void sl_dmx_sources_rewind(sl_dmx_sources *sources, size_t zone, sl_samples to);

/* Works out a zone's look. Channels in `snapping` take no part in a cross-fade. `cover`, unless it
 * is NULL, gets how much of each of the 512 channels it keeps from the zones below, of SL_FULL; its
 * levels are scaled by that already. Returns when its remains next fade, or SL_NEVER. */
sl_samples sl_dmx_look_of(sl_dmx_sources *sources, const sl_dmx_conditions *conditions, size_t zone,
                          sl_samples at, const sl_slot_set *snapping, sl_dmx_look *look,
                          uint16_t *cover);

static inline uint8_t sl_dmx_scaled(uint8_t value, uint16_t level)
{
    return (uint8_t)((value * (uint32_t)level + SL_FULL / 2) / SL_FULL);
}

/* Makes a look at least so long, with zeros. */
static inline void sl_dmx_look_extend(sl_dmx_look *look, size_t slots)
{
    while (look->slots < slots)
        look->levels[look->slots++] = 0;
}

#endif
