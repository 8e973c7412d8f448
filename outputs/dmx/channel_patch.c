#include "outputs/dmx/channel_patch.h"

#include <stdlib.h>

/* As much of a run as lies in one of the show's universes. */
struct sl_channel_piece {
    size_t target, offset;
    uint16_t universe, slot, count;

    bool present;
    uint8_t priority;
    uint16_t filled; /* of its channels, by the show */
};

/* Beside each of the show's universes. */
typedef struct {
    sl_channel_piece **pieces;
    size_t count;
} readers;

static int by_place(const void *a, const void *b)
{
    const sl_channel_piece *left = a;
    const sl_channel_piece *right = b;
    if (left->target != right->target)
        return left->target < right->target ? -1 : 1;
    return (left->offset > right->offset) - (left->offset < right->offset);
}

static int by_universe(const void *a, const void *b)
{
    const sl_channel_piece *left = *(sl_channel_piece *const *)a;
    const sl_channel_piece *right = *(sl_channel_piece *const *)b;
    return left->universe != right->universe ? left->universe - right->universe
                                             : by_place(left, right);
}

static bool find_readers(void *context, sl_universe *universe, sl_error *err)
{
    const sl_channel_patch *patch = context;
    readers *own = universe->own;
    size_t low = 0;
    for (size_t high = patch->piece_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (patch->by_universe[middle]->universe < universe->number)
            low = middle + 1;
        else
            high = middle;
    }
    own->pieces = patch->by_universe + low;
    while (low + own->count < patch->piece_count &&
           own->pieces[own->count]->universe == universe->number)
        own->count++;
    return true;
}

static bool cut_run(sl_channel_patch *patch, sl_channel_run run, sl_error *err)
{
    while (run.count) {
        size_t slot = run.first % SL_DMX_SLOTS;
        size_t count = sl_min_size(run.count, SL_DMX_SLOTS - slot);
        sl_channel_piece *pieces = sl_grow(patch->pieces, patch->piece_count, sizeof *pieces, err);
        if (!pieces)
            return false;
        patch->pieces = pieces;
        pieces[patch->piece_count++] =
            (sl_channel_piece){run.target, run.offset, (uint16_t)(run.first / SL_DMX_SLOTS + 1),
                               (uint16_t)slot, .count = (uint16_t)count};
        sl_numbers_add(&patch->taken, pieces[patch->piece_count - 1].universe);
        run =
            (sl_channel_run){run.target, run.offset + count, run.first + count, run.count - count};
    }
    patch->target_count = sl_max_size(patch->target_count, run.target + 1);
    return true;
}

bool sl_channel_patch_init(sl_channel_patch *patch, const sl_channel_run *runs, size_t count,
                           sl_error *err)
{
    for (size_t i = 0; i < count; i++)
        if (!cut_run(patch, runs[i], err))
            return false;
    if (!(patch->by_universe =
              sl_alloc_resident(patch->piece_count, sizeof(sl_channel_piece *), err)) ||
        !(patch->targets = sl_alloc_resident(patch->target_count, sizeof *patch->targets, err)))
        return false;
    qsort(patch->pieces, patch->piece_count, sizeof *patch->pieces, by_place);
    for (size_t i = 0; i < patch->piece_count; i++) {
        sl_channel_piece *piece = patch->by_universe[i] = &patch->pieces[i];
        sl_channel_target *target = &patch->targets[piece->target];
        assert(piece->offset >= target->size);
        target->pieces = piece - target->piece_count++;
        target->size = piece->offset + piece->count;
    }
    qsort((void *)patch->by_universe, patch->piece_count, sizeof(sl_channel_piece *), by_universe);
    sl_dmx_state_config config = {.only = &patch->taken,
                                  .by_channel = true,
                                  .own_size = sizeof(readers),
                                  .added = find_readers,
                                  .context = patch};
    return sl_dmx_state_init(&patch->show, &config, &(sl_selection){0}, err);
}

bool sl_channel_patch_lay(sl_channel_patch *patch, sl_dmx_state *paced, sl_error *err)
{
    for (size_t i = 0; i < patch->target_count; i++) {
        sl_channel_target *target = &patch->targets[i];
        if (!(target->universe = sl_dmx_state_add_universe(paced, (uint16_t)i, err)))
            return false;
        target->universe->slots = (uint16_t)sl_min_size(target->size, SL_DMX_SLOTS);
        target->levels = target->size <= SL_DMX_SLOTS ? target->universe->levels
                                                      : sl_alloc_resident(target->size, 1, err);
        if (!target->levels)
            return false;
    }
    return true;
}

void sl_channel_patch_free(sl_channel_patch *patch)
{
    for (size_t i = 0; patch->targets && i < patch->target_count; i++)
        if (patch->targets[i].size > SL_DMX_SLOTS)
            free(patch->targets[i].levels);
    sl_dmx_state_free(&patch->show);
    free(patch->pieces);
    free((void *)patch->by_universe);
    free(patch->targets);
}

static void copy_piece(sl_channel_patch *patch, sl_dmx_state *paced, const sl_universe *from,
                       sl_channel_piece *piece)
{
    sl_channel_target *target = &patch->targets[piece->target];
    sl_universe *to = target->universe;
    uint8_t *place = target->levels + piece->offset;
    to->changed &= to->touched;
    sl_dmx_state_touch(paced, to, from->addressed);
    to->step = from->step;
    target->is_rearranged |= piece->present != from->present || piece->priority != from->priority;
    piece->present = from->present;
    piece->priority = from->priority;
    if (!from->present)
        return;
    piece->filled = (uint16_t)sl_clamp(from->slots - piece->slot, 0, piece->count);
    if (memcmp(place, from->levels + piece->slot, piece->count) != 0) {
        memcpy(place, from->levels + piece->slot, piece->count);
        to->changed = true;
    }
}

/* A target that loses all its pieces keeps its last levels, as a universe does. */
static void rearrange(sl_channel_target *target)
{
    sl_universe *universe = target->universe;
    sl_channel_piece *end = target->pieces + target->piece_count;
    bool present = false;
    uint8_t priority = 0;
    for (const sl_channel_piece *piece = target->pieces; piece < end; piece++) {
        present |= piece->present;
        priority = piece->present && piece->priority > priority ? piece->priority : priority;
    }
    for (sl_channel_piece *piece = target->pieces; present && piece < end; piece++) {
        if (piece->present)
            continue;
        memset(target->levels + piece->offset, 0, piece->count);
        piece->filled = 0;
    }
    universe->changed |= present || universe->present;
    universe->present = present;
    universe->priority = present ? priority : universe->priority;
    target->is_rearranged = false;
}

void sl_channel_patch_pass_on(sl_channel_patch *patch, sl_dmx_state *paced, bool all)
{
    paced->touched = NULL;
    for (const sl_universe *from = all ? patch->show.first : patch->show.touched; from;
         from = all ? from->next : from->next_touched) {
        const readers *own = from->own;
        for (size_t i = 0; i < own->count; i++)
            copy_piece(patch, paced, from, own->pieces[i]);
    }
    for (sl_universe *to = paced->touched; to; to = to->next_touched) {
        to->touched = false;
        if (patch->targets[to->number].is_rearranged)
            rearrange(&patch->targets[to->number]);
    }
}

size_t sl_channel_target_used(const sl_channel_target *target)
{
    for (size_t i = target->piece_count; i-- > 0;)
        if (target->pieces[i].filled)
            return target->pieces[i].offset + target->pieces[i].filled;
    return 0;
}

const sl_universe *sl_channel_patch_source(const sl_channel_patch *patch, size_t target,
                                           size_t *next)
{
    const sl_channel_target *own = &patch->targets[target];
    const sl_universe *found = NULL;
    while (!found && *next < own->piece_count)
        found = sl_dmx_state_find(&patch->show, own->pieces[(*next)++].universe);
    return found;
}
