/* What a sound card is, whatever number it has just now. Any ordinary thread. */
#ifndef SL_SYSTEM_CARD_ID_H
#define SL_SYSTEM_CARD_ID_H

#include "base/util.h"

typedef struct {
    char name[128]; /* PortAudio's, when it was opened; empty before that */

    /* ALSA's short and long names. The long one says where the card is plugged in. Both are empty
     * where no card is known to be behind the name, as with a sound server. */
    char model[80], place[160];
    int device; /* on that card; -1 if it was opened by an alias */
} sl_card_id;

/* The number of the card that PortAudio's name for an ALSA device leads to just now, or -1. An
 * alias such as "default" is opened for a moment to find out, so it must not be in use. */
int sl_card_number(const char *name, bool plays);

/* The device with PortAudio's `name`, on ALSA's card `number` or -1. */
sl_card_id sl_card_identify(const char *name, int number);

/* Whether both are the same device, as far as that can be told. */
bool sl_card_is_same(const sl_card_id *a, const sl_card_id *b);

/* Whether one could be the other, plugged in elsewhere. */
bool sl_card_is_alike(const sl_card_id *a, const sl_card_id *b);

/* The number that its card has now; -1 if it is not plugged in. */
int sl_card_locate(const sl_card_id *id);

#endif
