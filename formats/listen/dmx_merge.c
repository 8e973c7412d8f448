#include "formats/listen/dmx_merge.h"

#include <stdlib.h>

#include "formats/wire/sacn.h"

sl_dmx_merge sl_dmx_merge_for(sl_listener *listener, sl_nanos timeout)
{
    return (sl_dmx_merge){listener, timeout, .universes = SL_TABLE_OF(sl_dmx_merged),
                          .other_codes = SL_TABLE_OF(uint64_t)};
}

void sl_dmx_merge_free(sl_dmx_merge *merge)
{
    for (size_t i = 0; i < merge->universes.count; i++) {
        sl_dmx_merged *universe = sl_table_at(&merge->universes, i);
        while (universe->count)
            free(universe->sources[--universe->count]);
    }
    sl_table_free(&merge->universes);
    sl_table_free(&merge->other_codes);
}

static void emit(const sl_dmx_merge *merge, const sl_dmx_merged *universe, sl_dmx_entry entry,
                 sl_nanos time)
{
    uint8_t bytes[SL_DMX_SLOTS + 8];
    sl_buffer payload = sl_buffer_over(bytes, sizeof bytes);
    int64_t number = (int64_t)universe->number + merge->listener->setup.shift;
    if (number < 0 || number > UINT16_MAX) {
        merge->listener->stats.shifted++;
        return;
    }
    entry.universe = (uint16_t)number;
    sl_dmx_write(&payload, &entry);
    sl_listener_emit(
        merge->listener,
        (sl_input_event){.kind = SL_KIND_DMX, .time = time, .payload = sl_buffer_cursor(&payload)});
}

/* Ranks run from 1; 0 is a slot that nobody drives. A packet's priority of 0 still drives it. A
 * short source leaves the slots beyond its own to the others. */
static void lay_over(const sl_dmx_source *source, sl_dmx_look *merged, uint8_t *ranks)
{
    const sl_dmx_look *look = &source->look;
    for (size_t slot = 0; slot < look->slots; slot++) {
        uint8_t own = source->has_slot_priorities ? source->slot_priorities[slot] : look->priority;
        uint8_t rank =
            source->has_slot_priorities && own == 0 ? 0 : (uint8_t)(sl_min(own, 200) + 1);
        uint8_t level = rank ? look->levels[slot] : 0;
        if (rank > ranks[slot] || (rank == ranks[slot] && level > merged->levels[slot])) {
            ranks[slot] = rank;
            merged->levels[slot] = level;
        }
    }
    merged->slots = (uint16_t)sl_max(merged->slots, look->slots);
    merged->priority = (uint8_t)sl_max(merged->priority, look->priority);
}

static void emit_merged(const sl_dmx_merge *merge, sl_dmx_merged *universe, sl_nanos time)
{
    const sl_dmx_source *only = NULL;
    size_t live = 0;
    for (size_t i = 0; i < universe->count; i++) {
        only = universe->sources[i]->live ? universe->sources[i] : only;
        live += universe->sources[i]->live;
        universe->had_slot_priorities |=
            universe->sources[i]->live && universe->sources[i]->has_slot_priorities;
    }
    if (live == 1 && !universe->had_slot_priorities)
        emit(merge, universe,
             (sl_dmx_entry){0, 0, only->look.priority, only->look.slots, only->look.levels}, time);
    if (live == 0 || (live == 1 && !universe->had_slot_priorities))
        return;
    sl_dmx_look merged = {0};
    uint8_t ranks[SL_DMX_SLOTS] = {0};
    for (size_t i = 0; i < universe->count; i++)
        if (universe->sources[i]->live)
            lay_over(universe->sources[i], &merged, ranks);
    emit(merge, universe, (sl_dmx_entry){0, 0, merged.priority, merged.slots, merged.levels}, time);
    for (size_t slot = 0; slot < SL_DMX_SLOTS; slot++)
        ranks[slot] = (uint8_t)(ranks[slot] - (ranks[slot] > 1));
    if (universe->had_slot_priorities)
        emit(merge, universe,
             (sl_dmx_entry){0, SL_SACN_SLOT_PRIORITIES, merged.priority, merged.slots, ranks},
             time);
}

static void drop_at(sl_dmx_merge *merge, sl_dmx_merged *universe, size_t index, sl_nanos now)
{
    sl_dmx_source *source = universe->sources[index];
    universe->sources[index] = universe->sources[--universe->count];
    universe->sources[universe->count] = NULL;
    bool mattered = source->live;
    free(source);
    merge->source_count--;
    if (mattered)
        emit_merged(merge, universe, now);
}

void sl_dmx_merge_drop(sl_dmx_merge *merge, sl_dmx_merged *universe, sl_dmx_source *source,
                       sl_nanos now)
{
    size_t index = 0;
    while (universe->sources[index] != source)
        index++;
    drop_at(merge, universe, index, now);
}

/* Sources are lost in the order in which they fell silent. Slot priorities alone keep none alive.
 */
static void expire(sl_dmx_merge *merge, sl_dmx_merged *universe, sl_nanos now)
{
    while (universe->count) {
        size_t quietest = 0;
        for (size_t i = 1; i < universe->count; i++)
            if (universe->sources[i]->levels_heard.ns <
                universe->sources[quietest]->levels_heard.ns)
                quietest = i;
        sl_nanos lost = {universe->sources[quietest]->levels_heard.ns + merge->timeout.ns};
        if (now.ns < lost.ns)
            break;
        drop_at(merge, universe, quietest, lost);
    }
    for (size_t i = 0; i < universe->count; i++)
        universe->sources[i]->has_slot_priorities &=
            now.ns - universe->sources[i]->slot_priorities_heard.ns < merge->timeout.ns;
}

void sl_dmx_merge_tick(sl_dmx_merge *merge, sl_nanos now)
{
    for (size_t i = 0; i < merge->universes.count; i++)
        expire(merge, sl_table_at(&merge->universes, i), now);
}

static bool outranks(uint8_t priority, const uint8_t id[16], const sl_dmx_source *other)
{
    return priority != other->look.priority ? priority > other->look.priority
                                            : memcmp(id, other->id, 16) < 0;
}

static bool make_room(sl_dmx_merge *merge, sl_dmx_merged *universe, const uint8_t id[16],
                      uint8_t priority, sl_nanos now)
{
    if (universe->count < SL_SOURCES_A_UNIVERSE)
        return merge->source_count < SL_MOST_DMX_SOURCES;
    sl_dmx_source *least = universe->sources[0];
    for (size_t i = 1; i < universe->count; i++)
        if (outranks(least->look.priority, least->id, universe->sources[i]))
            least = universe->sources[i];
    if (!outranks(priority, id, least))
        return false;
    sl_dmx_merge_drop(merge, universe, least, now);
    return true;
}

sl_dmx_source *sl_dmx_merge_source(sl_dmx_merge *merge, uint16_t number, const uint8_t id[16],
                                   uint8_t priority, sl_nanos now, sl_dmx_merged **universe)
{
    sl_listener *listener = merge->listener;
    sl_error ignored;
    sl_dmx_merged *found = *universe = sl_table_get(&merge->universes, number, &ignored);
    listener->out_of_memory |= !found;
    listener->stats.addresses = merge->universes.count;
    if (!found)
        return NULL;
    expire(merge, found, now);
    for (size_t i = 0; i < found->count; i++)
        if (memcmp(found->sources[i]->id, id, 16) == 0)
            return found->sources[i];
    sl_dmx_source *source = make_room(merge, found, id, priority, now)
                                ? sl_listener_alloc(listener, sizeof *source)
                                : NULL;
    listener->stats.refused += !source;
    if (!source)
        return NULL;
    memcpy(source->id, id, sizeof source->id);
    source->look.priority = priority;
    source->levels_heard = now;
    merge->source_count++;
    return found->sources[found->count++] = source;
}

void sl_dmx_merge_levels(sl_dmx_merge *merge, sl_dmx_merged *universe, sl_dmx_source *source,
                         uint8_t priority, sl_cursor levels, bool hold, sl_nanos now)
{
    sl_dmx_look *look = hold ? &source->held : &source->look;
    look->priority = priority;
    look->slots = (uint16_t)levels.left;
    sl_get(&levels, look->levels, look->slots);
    source->levels_heard = now;
    source->holding = hold;
    source->live |= !hold;
    if (!hold)
        emit_merged(merge, universe, now);
}

void sl_dmx_merge_release(sl_dmx_merge *merge, uint16_t sync_address, const uint8_t *id,
                          sl_nanos now)
{
    for (size_t u = 0; u < merge->universes.count; u++) {
        sl_dmx_merged *universe = sl_table_at(&merge->universes, u);
        bool released = false;
        for (size_t i = 0; i < universe->count; i++) {
            sl_dmx_source *source = universe->sources[i];
            if (source->sync_address != sync_address || (id && memcmp(id, source->id, 16) != 0))
                continue;
            source->synchronised = true;
            if (source->holding)
                source->look = source->held;
            released |= source->holding;
            source->live |= source->holding;
            source->holding = false;
        }
        if (released)
            emit_merged(merge, universe, now);
    }
}

void sl_dmx_merge_other(sl_dmx_merge *merge, sl_dmx_merged *universe, sl_dmx_source *source,
                        const sl_dmx_entry *entry, sl_nanos now)
{
    if (entry->start_code == SL_SACN_SLOT_PRIORITIES) {
        memset(source->slot_priorities, 0, sizeof source->slot_priorities);
        memcpy(source->slot_priorities, entry->levels, entry->slots);
        source->has_slot_priorities = true;
        source->slot_priorities_heard = now;
        emit_merged(merge, universe, now);
        return;
    }
    for (size_t i = 0; i < universe->count; i++)
        if (universe->sources[i]->look.priority > entry->priority && universe->sources[i] != source)
            return;
    uint64_t pair = universe->number << 8 | entry->start_code;
    sl_error ignored;
    if (sl_table_find(&merge->other_codes, pair) ||
        (merge->other_codes.count < SL_MOST_OTHER_CODES &&
         sl_table_get(&merge->other_codes, pair, &ignored)))
        emit(merge, universe, *entry, now);
    else
        merge->listener->stats.refused++;
}
