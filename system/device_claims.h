/* Which device each output got when it first opened. Numbers, addresses and defaults change as
 * devices come and go, and an output that followed them could send sound into a laser, or one
 * room's light into another. For the threads that open outputs and serve them, one at a time. */
#ifndef SL_SYSTEM_DEVICE_CLAIMS_H
#define SL_SYSTEM_DEVICE_CLAIMS_H

#include "base/error.h"
#include "formats/wire/address.h"
#include "system/card_id.h"

typedef enum { SL_CLAIM_SOUND_CARD, SL_CLAIM_LASER_CARD, SL_CLAIM_IDN_UNITS } sl_device_kind;

typedef struct {
    bool known;
    uint8_t id[16];
} sl_unit_claim;

typedef struct sl_device_claim {
    struct sl_device_claim *next;
    sl_device_kind kind;
    char *named; /* as the settings name the device */
    int users;

    sl_card_id card;
    sl_unit_claim units[SL_MOST_DESTINATIONS]; /* for each destination */
} sl_device_claim;

/* Starts zeroed. It may outlive a player, so that the next one gets the same devices. */
typedef struct sl_device_claims {
    sl_device_claim *first;
} sl_device_claims;

/* The claim on what is named so: an earlier one, or else an empty one to fill in. */
sl_device_claim *sl_device_claims_take(sl_device_claims *claims, sl_device_kind kind,
                                       const char *named, sl_error *err);

/* The claim stays in its list. Takes NULL too. */
void sl_device_claim_leave(sl_device_claim *claim);

/* Frees the claims that nobody uses. */
void sl_device_claims_prune(sl_device_claims *claims);

/* Whether that card is a laser's, or could be one that was plugged in elsewhere. */
bool sl_device_claims_like_laser(const sl_device_claims *claims, const sl_card_id *card);

#endif
