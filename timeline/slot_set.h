/* A set of the 512 channels of a DMX universe, counted from 0. Zeroed, it is empty. */
#ifndef SL_TIMELINE_SLOT_SET_H
#define SL_TIMELINE_SLOT_SET_H

#include "base/util.h"

enum { SL_SLOT_WORDS = 8 };

typedef struct {
    uint64_t words[SL_SLOT_WORDS];
} sl_slot_set;

static inline bool sl_slot_set_has(const sl_slot_set *set, size_t slot)
{
    return set->words[slot / 64] >> slot % 64 & 1;
}

static inline void sl_slot_set_add(sl_slot_set *set, size_t slot)
{
    set->words[slot / 64] |= UINT64_C(1) << slot % 64;
}

static inline void sl_slot_set_remove(sl_slot_set *set, size_t slot)
{
    set->words[slot / 64] &= ~(UINT64_C(1) << slot % 64);
}

/* Adds those of `other` that lie below `end`; with NULL, all that lie below it. */
static inline void sl_slot_set_join(sl_slot_set *set, const sl_slot_set *other, size_t end)
{
    for (size_t i = 0; i < SL_SLOT_WORDS && 64 * i < end; i++)
        set->words[i] |= (other ? other->words[i] : UINT64_MAX) &
                         (end - 64 * i < 64 ? (UINT64_C(1) << end % 64) - 1 : UINT64_MAX);
}

#endif
