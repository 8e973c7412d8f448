/* The sound cards that PortAudio sees. One thread at a time may use PortAudio. */
#ifndef SL_SYSTEM_CARD_LIST_H
#define SL_SYSTEM_CARD_LIST_H

#include "base/error.h"

typedef struct {
    int index; /* PortAudio's */
    const char *name, *system;
    int channels;
    double rate;
    bool is_default;
} sl_card_info;

/* Starts PortAudio without the chatter of the libraries under it. Calls nest. */
bool sl_cards_begin(sl_error *err);
void sl_cards_end(void);

typedef enum { SL_CARD_PLAYS, SL_CARD_RECORDS } sl_card_use;

/* The rest holds between those two. Gives the cards fit for a use, from 0; false past the last. */
bool sl_card_at(sl_card_use use, int number, sl_card_info *info);

/* The card with that name, or the only one with that in its name; for NULL, the default card. */
bool sl_card_find(sl_card_use use, const char *name, sl_card_info *info, sl_error *err);

#endif
