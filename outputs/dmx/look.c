#include "outputs/dmx/look.h"

#include <stdlib.h>

static sl_dmx_zone_remains *remains_of(const sl_dmx_sources *sources, size_t zone)
{
    sl_dmx_zone_remains *remains = sources->remains;
    while (remains && remains->zone != zone)
        remains = remains->next;
    return remains;
}

sl_dmx_layer *sl_dmx_sources_layer(const sl_dmx_sources *sources, size_t deck, int lane)
{
    sl_dmx_layer *layer = sources->layers;
    while (layer && (layer->lane != lane || layer->deck != deck))
        layer = layer->next;
    return layer;
}

bool sl_dmx_sources_add(sl_dmx_sources *sources, size_t deck, int lane, sl_error *err)
{
    if (!remains_of(sources, deck / 2)) {
        sl_dmx_zone_remains *remains = sl_alloc_resident(1, sizeof *remains, err);
        if (!remains)
            return false;
        remains->zone = deck / 2;
        remains->next = sources->remains;
        sources->remains = remains;
    }
    if (sl_dmx_sources_layer(sources, deck, lane))
        return true;
    sl_dmx_layer *layer = sl_alloc_resident(1, sizeof *layer, err);
    if (!layer)
        return false;
    layer->deck = deck;
    layer->lane = lane;
    layer->changed.n = -SL_NEVER;
    layer->next = sources->layers;
    sources->layers = layer;
    return true;
}

void sl_dmx_sources_free(sl_dmx_sources *sources)
{
    for (sl_dmx_layer *layer = sources->layers, *next; layer; layer = next) {
        next = layer->next;
        free(layer);
    }
    for (sl_dmx_zone_remains *remains = sources->remains, *next; remains; remains = next) {
        next = remains->next;
        free(remains);
    }
}

static bool is_there(const sl_dmx_remains *remains, sl_samples at)
{
    return remains && remains->slots && at.n < remains->until.n;
}

sl_zones sl_dmx_sources_remaining(const sl_dmx_sources *sources, sl_samples at)
{
    sl_zones zones = 0;
    for (const sl_dmx_zone_remains *remains = sources->remaining ? sources->remains : NULL; remains;
         remains = remains->next)
        zones |= is_there(&remains->now, at) ? sl_zone_bit(remains->zone) : 0;
    return zones;
}

sl_zones sl_dmx_sources_zones(const sl_dmx_sources *sources, sl_samples at)
{
    sl_zones zones = sl_dmx_sources_remaining(sources, at);
    for (const sl_dmx_layer *layer = sources->layers; layer; layer = layer->next)
        zones |= layer->present ? sl_zone_bit(layer->deck / 2) : 0;
    return zones;
}

sl_zones sl_dmx_sources_zones_since(const sl_dmx_sources *sources, sl_samples since)
{
    sl_zones zones = sl_dmx_sources_zones(sources, SL_SAMPLES(since.n - 1));
    for (const sl_dmx_layer *layer = sources->layers; layer; layer = layer->next)
        zones |= layer->changed.n >= since.n ? sl_zone_bit(layer->deck / 2) : 0;
    return zones;
}

void sl_dmx_sources_clear(sl_dmx_sources *sources, size_t deck, sl_samples since, sl_samples at)
{
    for (sl_dmx_layer *layer = sources->layers; layer; layer = layer->next) {
        if (layer->deck != deck || !layer->present || layer->changed.n < since.n)
            continue;
        layer->present = false;
        layer->changed = at;
    }
}

void sl_dmx_sources_rewind(sl_dmx_sources *sources, size_t zone, sl_samples to)
{
    if (!(sources->remaining & sl_zone_bit(zone)))
        return;
    sl_dmx_zone_remains *remains = remains_of(sources, zone);
    if (remains->now.from.n > to.n) {
        remains->now = remains->before;
        remains->before.slots = 0;
    }
    if (remains->now.from.n > to.n)
        remains->now.slots = 0;
    if (remains->now.until.n > to.n)
        remains->now.until.n = SL_NEVER;
}

static void start_look(sl_dmx_look *look, bool present, uint8_t priority)
{
    look->present = present;
    look->priority = priority;
    look->slots = 0;
    look->named = look->driven = (sl_slot_set){0};
}

/* Of the deck's layers; -1 if there is none. */
static int highest_below(const sl_dmx_sources *sources, size_t deck, int above)
{
    int highest = -1;
    for (const sl_dmx_layer *layer = sources->layers; layer; layer = layer->next)
        if (layer->present && layer->deck == deck && layer->priority < above &&
            layer->priority > highest)
            highest = layer->priority;
    return highest;
}

static void lay_over(const sl_dmx_layer *layer, size_t first, sl_dmx_look *look)
{
    uint8_t *place = look->levels;
    size_t shared = sl_min_size(look->slots, layer->slots);
    for (size_t slot = first; slot < shared; slot++)
        place[slot] = layer->kept[slot] > place[slot] ? layer->kept[slot] : place[slot];
    memcpy(place + shared, layer->kept + shared, layer->slots - shared);
    look->slots = (uint16_t)sl_max(look->slots, layer->slots);
    sl_slot_set named = layer->named;
    for (size_t slot = 0; slot < first; slot++)
        sl_slot_set_remove(&named, slot);
    sl_slot_set_join(&look->named, &named, layer->slots);
    sl_slot_set_join(&look->driven, &named, layer->muted ? 0 : layer->slots);
}

/* Among a deck's tracks the highest priority wins, and then the highest level. */
static void merge_layers(const sl_dmx_sources *sources, size_t deck, uint16_t level,
                         sl_dmx_look *look)
{
    uint8_t *place = look->levels;
    start_look(look, false, 0);
    for (sl_dmx_layer *layer = sources->layers; layer; layer = layer->next) {
        if (!layer->present || layer->deck != deck)
            continue;
        if (layer->levels != layer->kept && layer->slots)
            memcpy(layer->kept, layer->levels, layer->slots);
        layer->levels = layer->kept;
    }
    /* Each round lays the next lower priority beyond the slots that the higher ones have. */
    for (int above = UINT8_MAX + 1, priority; (priority = highest_below(sources, deck, above)) >= 0;
         above = priority) {
        size_t first = look->slots;
        if (!look->present)
            start_look(look, true, (uint8_t)priority);
        for (const sl_dmx_layer *layer = sources->layers; layer; layer = layer->next)
            if (layer->present && layer->deck == deck && layer->priority == priority &&
                layer->slots > first)
                lay_over(layer, first, look);
    }
    for (size_t slot = 0; level != SL_FULL && slot < look->slots; slot++)
        place[slot] = sl_dmx_scaled(place[slot], level);
}

void sl_dmx_sources_keep_remains(sl_dmx_sources *sources, size_t zone, sl_ending ending,
                                 sl_samples at, int rate)
{
    sl_dmx_zone_remains *own = remains_of(sources, zone);
    sl_dmx_remains *remains = &own->now;
    sl_dmx_look shown;
    sl_samples next;
    merge_layers(sources, sl_deck_of(zone, false), SL_FULL, &shown);
    bool had_any = is_there(remains, at);
    if (ending.action == SL_END_RELEASE || ending.action == SL_END_EMPTY) {
        remains->until.n = sl_min(remains->until.n, at.n);
        return;
    }
    ending.since.n = sl_min(ending.since.n, at.n);
    bool shows_any = shown.present && sl_ending_level(ending, SL_FULL, at, rate, &next) > 0;
    if (had_any ? !shows_any && remains->ending.action == ending.action : !shown.present)
        return;
    own->before = *remains;
    /* Older remains go on from where they are, on the channels that this show has not had. */
    uint16_t left = sl_ending_level(remains->ending, SL_FULL, at, rate, &next);
    for (size_t slot = shown.slots; had_any && slot < remains->slots; slot++) {
        remains->levels[slot] = sl_dmx_scaled(remains->levels[slot], left);
        if (left && sl_slot_set_has(&remains->named, slot))
            sl_slot_set_add(&shown.named, slot);
    }
    memcpy(remains->levels, shown.levels, shown.slots);
    remains->named = shown.named;
    remains->slots = (uint16_t)sl_max(had_any ? remains->slots : 0, shown.slots);
    remains->priority = shown.present ? shown.priority : remains->priority;
    remains->ending = ending;
    remains->from = at;
    remains->until.n = SL_NEVER;
    sources->remaining |= sl_zone_bit(zone);
}

/* A zone's look while it is being worked out. */
typedef struct {
    sl_dmx_sources *sources;
    const sl_dmx_zone *zone;
    sl_dmx_remains *remains; /* NULL unless they are there */
    sl_samples at, next;
    int rate;
} work;

/* With `hides`, they show only beyond the look's own channels. */
static void add_remains(work *self, bool hides, sl_dmx_look *look, uint16_t *cover)
{
    const sl_dmx_remains *remains = self->remains;
    uint16_t level =
        sl_ending_level(remains->ending, self->zone->lights, self->at, self->rate, &self->next);
    uint16_t kept = sl_ending_cover(remains->ending, self->at, self->rate);
    if (self->zone->closing && sl_ending_darkens(remains->ending))
        level = kept = 0;
    size_t first = hides ? look->slots : 0;
    sl_dmx_look_extend(look, remains->slots);
    for (size_t slot = first; slot < remains->slots; slot++) {
        uint8_t value = sl_dmx_scaled(remains->levels[slot], level);
        look->levels[slot] = look->levels[slot] > value ? look->levels[slot] : value;
        if (cover && kept > cover[slot] && sl_slot_set_has(&remains->named, slot))
            cover[slot] = kept;
    }
    look->priority = look->present ? look->priority : remains->priority;
    look->present = true;
}

static void fill_cover(const sl_dmx_look *look, uint16_t value, uint16_t *cover)
{
    for (size_t slot = 0; cover && slot < SL_DMX_SLOTS; slot++)
        cover[slot] = sl_slot_set_has(&look->named, slot) ? value : 0;
}

static uint32_t between(uint32_t from, uint32_t to, uint16_t part)
{
    return (from * (SL_FULL - (uint32_t)part) + to * part + SL_FULL / 2) / SL_FULL;
}

/* The two shows are added by weight, since the higher of two falling and rising levels would dip.
 */
static void cross_fade(work *self, size_t deck, const sl_slot_set *snapping, sl_dmx_look *look,
                       uint16_t *cover)
{
    const sl_dmx_zone *zone = self->zone;
    sl_dmx_look outgoing;
    uint16_t outgoing_cover[SL_DMX_SLOTS];
    merge_layers(self->sources, deck,
                 (uint16_t)((uint32_t)zone->lights * zone->outgoing_level / SL_FULL), &outgoing);
    if (zone->faded == SL_FULL && !outgoing.present)
        return;
    fill_cover(&outgoing, zone->outgoing_level, cover ? outgoing_cover : NULL);
    if (self->remains)
        add_remains(self, true, &outgoing, cover ? outgoing_cover : NULL);
    look->priority = look->present ? look->priority : outgoing.priority;
    look->present |= outgoing.present;
    sl_dmx_look_extend(look, outgoing.slots);
    sl_dmx_look_extend(&outgoing, look->slots);
    for (size_t slot = 0; slot < look->slots; slot++) {
        if (sl_slot_set_has(snapping, slot))
            continue;
        look->levels[slot] =
            (uint8_t)between(outgoing.levels[slot], look->levels[slot], zone->faded);
        if (cover)
            cover[slot] = (uint16_t)between(outgoing_cover[slot], cover[slot], zone->faded);
    }
}

sl_samples sl_dmx_look_of(sl_dmx_sources *sources, const sl_dmx_conditions *conditions, size_t zone,
                          sl_samples at, const sl_slot_set *snapping, sl_dmx_look *look,
                          uint16_t *cover)
{
    const sl_dmx_zone *own = &conditions->zones[zone];
    sl_dmx_remains *remains =
        sources->remaining & sl_zone_bit(zone) ? &remains_of(sources, zone)->now : NULL;
    work self = {sources, own,        is_there(remains, at) ? remains : NULL,
                 at,      {SL_NEVER}, conditions->rate};
    merge_layers(sources, sl_deck_of(zone, false), conditions->start_code ? SL_FULL : own->level,
                 look);
    fill_cover(look, own->cover, cover);
    /* A show that has stopped and is dark does not hide the remains, so a fade goes on beneath it.
     */
    bool hides = own->ending.since.n == SL_NEVER || !sl_ending_darkens(own->ending);
    bool is_hidden = self.remains && hides && look->present && look->slots >= remains->slots;
    /* A stop with a fade takes what earlier shows hold with it. */
    bool goes_out = self.remains && !hides && own->ending.action == SL_END_ZERO &&
                    remains->ending.action == SL_END_HOLD;
    if (goes_out && own->faded == SL_FULL) {
        remains_of(sources, zone)->before = *remains;
        remains->ending = own->ending;
        remains->from = at;
    }
    if (self.remains && !is_hidden && !(goes_out && own->faded != SL_FULL))
        add_remains(&self, hides, look, cover);
    if (conditions->start_code == 0)
        cross_fade(&self, sl_deck_of(zone, true), snapping, look, cover);
    if (is_hidden && own->faded == SL_FULL)
        remains->until = at;
    return self.next;
}
