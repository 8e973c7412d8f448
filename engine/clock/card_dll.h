/* Keeps a sound card and the clock together. If the card is master, a delay-locked loop steers the
 * clock after it. Otherwise, or after a gap, the card is placed afresh on the running count. It
 * reads no clock itself. One ordinary thread. */
#ifndef SL_ENGINE_CLOCK_CARD_DLL_H
#define SL_ENGINE_CLOCK_CARD_DLL_H

#include "engine/clock/map.h"
#include "engine/settings.h"
#include "system/card_timing.h"

typedef struct {
    sl_card_timing *timing;
    int rate;
    sl_nanos latency;
    bool master;
    bool resampled; /* it is not master, and is told how far it has strayed instead of being put
                       back */

    sl_clock_state state;
    int64_t slips; /* how often it was placed again, which is heard as a click */

    /* A callback can only be late, so of each stretch the earliest report is believed. */
    sl_card_report best, steady;
    sl_nanos stretch_end, last_heard;
    bool has_best, broken, placed;
    int stretches, agreeing, off_count;
    double drift, locked_for;
    sl_clock_map own; /* from the running count's timescale to that of the card's count */
} sl_card_dll;

/* Takes in the card's reports before the clock runs. True once they agree, or never will. */
bool sl_card_dll_lock(sl_card_dll *card);

/* Takes in its reports, places it, and steers `map` if it is master. */
void sl_card_dll_update(sl_card_dll *card, sl_clock_map *map, sl_nanos monotonic);

#endif
