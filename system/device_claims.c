#include "system/device_claims.h"

#include <stdlib.h>
#include <string.h>

sl_device_claim *sl_device_claims_take(sl_device_claims *claims, sl_device_kind kind,
                                       const char *named, sl_error *err)
{
    sl_device_claim *claim = claims->first;
    while (claim && (claim->kind != kind || strcmp(claim->named, named) != 0))
        claim = claim->next;
    if (!claim) {
        claim = sl_alloc(1, sizeof *claim, err);
        if (!claim || !(claim->named = sl_duplicate(named, err))) {
            free(claim);
            return NULL;
        }
        claim->kind = kind;
        claim->next = claims->first;
        claims->first = claim;
    }
    claim->users++;
    return claim;
}

void sl_device_claim_leave(sl_device_claim *claim)
{
    if (claim)
        claim->users--;
}

void sl_device_claims_prune(sl_device_claims *claims)
{
    for (sl_device_claim **link = &claims->first; *link;) {
        sl_device_claim *claim = *link;
        if (claim->users) {
            link = &claim->next;
        } else {
            *link = claim->next;
            free(claim->named);
            free(claim);
        }
    }
}

bool sl_device_claims_like_laser(const sl_device_claims *claims, const sl_card_id *card)
{
    for (const sl_device_claim *claim = claims->first; claim; claim = claim->next)
        if (claim->kind == SL_CLAIM_LASER_CARD && sl_card_is_alike(&claim->card, card))
            return true;
    return false;
}
