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

typedef struct {
    int number;         /* ALSA's, just now; or -1 */
    int least_channels; /* that it can be opened with; or 0 */
    bool is_16_bit;     /* it takes no longer samples */
} sl_card_facts;

/* Of what PortAudio's name for an ALSA device leads to. The device is opened for a moment, so it
 * must not be in use. */
sl_card_facts sl_card_probe(const char *name, bool plays);

/* The device with PortAudio's `name`, on ALSA's card `number` or -1. */
sl_card_id sl_card_identify(const char *name, int number);

/* Whether both are the same device, as far as that can be told. */
bool sl_card_is_same(const sl_card_id *a, const sl_card_id *b);

/* Whether one could be the other, plugged in elsewhere. */
bool sl_card_is_alike(const sl_card_id *a, const sl_card_id *b);

/* Whether `device`, as the settings give it, leaves the choice to ALSA's numbering, which can
 * change. NULL is the default card. */
bool sl_card_is_named_by_number(const char *device);

/* Whether sound that has had the card `own`, if any, may go on with `found`. It may move to a card
 * that was plugged in elsewhere, or to a spare that has the name which the settings give. */
bool sl_card_may_follow(const sl_card_id *own, const char *device, const sl_card_id *found);

/* The number that its card has now; -1 if it is not plugged in. */
int sl_card_locate(const sl_card_id *id);

#endif
