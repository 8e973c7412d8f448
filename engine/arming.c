#include "engine/arming.h"

_Static_assert(ATOMIC_INT_LOCK_FREE == 2, "a signal handler may use only lock-free atomics");

/* The epoch takes the bits above these. */
enum { ARMED = 1, DISARMED = 2, SHUT = 4, ALL_STOP = 8, EPOCH = 16 };

sl_arming_state sl_arming_read(const sl_arming *arming)
{
    uint32_t word = arming->word;
    return (sl_arming_state){.epoch = word / EPOCH,
                             .armed = word & ARMED,
                             .disarmed = word & DISARMED,
                             .all_stop = word & ALL_STOP,
                             .is_shut = word & SHUT};
}

bool sl_arming_arm(sl_arming *arming, uint32_t epoch)
{
    uint32_t word = arming->word;
    while (word / EPOCH == epoch && !(word & (SHUT | ALL_STOP)))
        if (atomic_compare_exchange_weak(&arming->word, &word, epoch * EPOCH | ARMED))
            return true;
    return false;
}

static uint32_t darken(sl_arming *arming, uint32_t flags)
{
    uint32_t word = arming->word;
    uint32_t next = 0;
    do
        next = ((word + EPOCH) & ~(uint32_t)ARMED) | flags;
    while (!atomic_compare_exchange_weak(&arming->word, &word, next));
    return next / EPOCH;
}

void sl_arming_blackout(sl_arming *arming)
{
    darken(arming, DISARMED);
}

void sl_arming_all_stop(sl_arming *arming)
{
    darken(arming, DISARMED | ALL_STOP);
}

bool sl_arming_reset(sl_arming *arming, uint32_t epoch)
{
    uint32_t word = arming->word;
    while (word & ALL_STOP && word / EPOCH == epoch)
        if (atomic_compare_exchange_weak(&arming->word, &word, word & ~(uint32_t)ALL_STOP))
            return true;
    return !(word & ALL_STOP);
}

uint32_t sl_arming_suspend(sl_arming *arming)
{
    return darken(arming, 0);
}

void sl_arming_shut(sl_arming *arming)
{
    darken(arming, SHUT);
}
