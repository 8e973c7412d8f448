#include "system/device_claims.h"

#include <stdlib.h>
#include <string.h>

static sl_device_claim *add(sl_device_claims *claims, sl_device_kind kind, const char *named,
                            sl_error *err)
{
    sl_device_claim *claim = sl_alloc(1, sizeof *claim, err);
    if (!claim || !(claim->named = sl_duplicate(named, err))) {
        free(claim);
        return NULL;
    }
    claim->kind = kind;
    claim->next = claims->first;
    claims->first = claim;
    return claim;
}

sl_device_claim *sl_device_claims_take(sl_device_claims *claims, sl_device_kind kind,
                                       const char *named, sl_error *err)
{
    pthread_mutex_lock(&claims->lock);
    sl_device_claim *claim = claims->first;
    while (claim && (claim->kind != kind || strcmp(claim->named, named) != 0))
        claim = claim->next;
    claim = claim ? claim : add(claims, kind, named, err);
    if (claim)
        claim->users++;
    pthread_mutex_unlock(&claims->lock);
    return claim;
}

void sl_device_claim_leave(sl_device_claim *claim)
{
    if (claim)
        claim->users--;
}

static void prune(sl_device_claims *claims, bool keeps_units)
{
    pthread_mutex_lock(&claims->lock);
    for (sl_device_claim **link = &claims->first; *link;) {
        sl_device_claim *claim = *link;
        if (claim->users || (keeps_units && claim->kind == SL_CLAIM_IDN_UNITS)) {
            link = &claim->next;
        } else {
            *link = claim->next;
            free(claim->named);
            free(claim);
        }
    }
    pthread_mutex_unlock(&claims->lock);
}

void sl_device_claims_prune(sl_device_claims *claims)
{
    prune(claims, false);
}

void sl_device_claims_prune_cards(sl_device_claims *claims)
{
    prune(claims, true);
}

sl_card_id sl_device_claims_card(sl_device_claims *claims, const sl_device_claim *claim)
{
    pthread_mutex_lock(&claims->lock);
    sl_card_id card = claim->card;
    pthread_mutex_unlock(&claims->lock);
    return card;
}

static const char *device_of(const sl_device_claim *claim)
{
    return claim->named[0] ? claim->named : NULL;
}

static bool is_displaced(sl_error *err)
{
    return sl_fail(err, "the sound card has stopped, and another is in its place; plug it in "
                        "where it was, or restart showlock");
}

/* An alias does not say which device of its card it leads to. */
static bool overlap(const sl_card_id *a, const sl_card_id *b)
{
    return sl_card_is_same(a, b) ||
           (a->place[0] && strcmp(a->place, b->place) == 0 && (a->device < 0 || b->device < 0));
}

/* Whether sound may take a card that is new to it, for all that is known of this laser's. */
static bool is_clear_of(const sl_device_claim *laser, const sl_device_claim *sound,
                        const sl_card_id *found, sl_error *err)
{
    if (laser->card.name[0] && sound->card.name[0])
        return !sl_card_is_alike(&laser->card, found) || is_displaced(err);
    bool could_be = laser->card.name[0] ? !laser->playing && sl_card_is_alike(&laser->card, found)
                                        : sl_card_is_named_by_number(device_of(sound)) ||
                                              strcasestr(found->name, laser->named) != NULL;
    return !could_be ||
           sl_fail(err,
                   "a laser's sound card is missing, and this could be it; plug that one in, or "
                   "name this one's model with device=");
}

static bool may_have(const sl_device_claims *claims, const sl_device_claim *claim,
                     const sl_card_id *found, sl_error *err)
{
    bool is_laser = claim->kind == SL_CLAIM_LASER_CARD;
    bool is_own = claim->card.name[0] && sl_card_is_same(&claim->card, found);
    if (claim->card.name[0] && !is_own &&
        (is_laser || !sl_card_may_follow(&claim->card, device_of(claim), found)))
        return is_displaced(err);
    for (const sl_device_claim *other = claims->first; other; other = other->next) {
        if (other->kind != (is_laser ? SL_CLAIM_SOUND_CARD : SL_CLAIM_LASER_CARD) || !other->users)
            continue;
        if (other->card.name[0] && overlap(&other->card, found))
            return claim->card.name[0]
                       ? is_displaced(err)
                       : sl_misuse(err,
                                   "sound and a laser both use the sound card '%s'; a laser needs "
                                   "it alone",
                                   found->name);
        if (!is_laser && !is_own && !is_clear_of(other, claim, found, err))
            return false;
    }
    return true;
}

bool sl_device_claims_admit(sl_device_claims *claims, sl_device_claim *claim,
                            const sl_card_id *found, sl_error *err)
{
    pthread_mutex_lock(&claims->lock);
    bool ok = may_have(claims, claim, found, err);
    if (ok)
        claim->card = *found;
    pthread_mutex_unlock(&claims->lock);
    return ok;
}

bool sl_device_claims_admit_unit(sl_device_claims *claims, sl_unit_claim *claim,
                                 const uint8_t id[16])
{
    pthread_mutex_lock(&claims->lock);
    if (!claim->known)
        memcpy(claim->id, id, sizeof claim->id);
    claim->known = true;
    bool is_own = memcmp(claim->id, id, sizeof claim->id) == 0;
    pthread_mutex_unlock(&claims->lock);
    return is_own;
}
