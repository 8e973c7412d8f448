/* Which device each output got when it first opened. Numbers, addresses and defaults change as
 * devices come and go, and an output that followed them could send sound into a laser, or one
 * room's light into another. Any ordinary thread. */
#ifndef SL_SYSTEM_DEVICE_CLAIMS_H
#define SL_SYSTEM_DEVICE_CLAIMS_H

#include <pthread.h>
#include <stdatomic.h>
#include <sys/types.h>

#include "base/error.h"
#include "formats/wire/address.h"
#include "system/card_id.h"
#include "system/udp_share.h"

typedef enum { SL_CLAIM_SOUND_CARD, SL_CLAIM_LASER_CARD, SL_CLAIM_IDN_UNITS } sl_device_kind;

typedef struct {
    atomic_bool known;
    uint8_t id[16];
} sl_unit_claim;

typedef struct sl_device_claim {
    struct sl_device_claim *next;
    sl_device_kind kind;
    char *named; /* as the settings name the device; empty for the default card */
    atomic_int users;

    sl_card_id card;     /* use the functions below */
    atomic_bool playing; /* the card is open just now */
    _Atomic pid_t stuck; /* a helper that was killed, and that the kernel still holds; or 0 */
    sl_unit_claim units[SL_MOST_DESTINATIONS]; /* for each destination */
} sl_device_claim;

/* Starts zeroed. It may outlive a player, so that the next one gets the same devices. */
typedef struct sl_device_claims {
    pthread_mutex_t lock;
    sl_device_claim *first;
    /* Listing the cards opens each for a moment, which would hide it from another search. */
    atomic_bool searching;
    atomic_bool searching_usb; /* likewise */
    sl_udp_ports udp;          /* which outputs and inputs have between them */
} sl_device_claims;

/* The claim on what is named so: an earlier one, or else an empty one to fill in. */
sl_device_claim *sl_device_claims_take(sl_device_claims *claims, sl_device_kind kind,
                                       const char *named, sl_error *err);

/* The claim stays in its list. Takes NULL too. */
void sl_device_claim_leave(sl_device_claim *claim);

/* Frees the claims that nobody uses: all of them, or only those on cards. */
void sl_device_claims_prune(sl_device_claims *claims);
void sl_device_claims_prune_cards(sl_device_claims *claims);

/* The card that a claim has; without a name until it has one. */
sl_card_id sl_device_claims_card(sl_device_claims *claims, const sl_device_claim *claim);

/* Gives `found` to the claim, unless there is a doubt that it is the right card. */
bool sl_device_claims_admit(sl_device_claims *claims, sl_device_claim *claim,
                            const sl_card_id *found, sl_error *err);

/* Whether the unit with this ID is the claim's own. The first to be offered becomes that. */
bool sl_device_claims_admit_unit(sl_device_claims *claims, sl_unit_claim *claim,
                                 const uint8_t id[16]);

#endif
