/* The card's callback: it plays each shared sample at its time, or silence if it is not there. */
#ifndef SL_TOOLS_CARD_PLAYBACK_H
#define SL_TOOLS_CARD_PLAYBACK_H

#include <portaudio.h>

#include "system/card_share.h"

typedef struct {
    sl_card_share *share;
    size_t channels; /* that the card is opened with; those beyond the request's are silent */

    int64_t expected, dark_until;
    bool broken, starved;
} card_playback;

/* Its context is a card_playback. Real-time safe. */
PaStreamCallback card_playback_run;

#endif
