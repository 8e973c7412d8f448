/* A zone is a transport of its own, on the one running count. A player numbers its zones from 0;
 * one that has no zones plays in zone 0. */
#ifndef SL_TIMELINE_ZONES_H
#define SL_TIMELINE_ZONES_H

#include "base/util.h"

enum { SL_MOST_ZONES = 32, SL_ZONE_NAME_SIZE = 32 };

typedef uint32_t sl_zones; /* a bit for each */

#define SL_ALL_ZONES UINT32_MAX

static inline sl_zones sl_zone_bit(size_t zone)
{
    return UINT32_C(1) << zone;
}

/* Takes the lowest out of a set that is not empty. */
static inline size_t sl_zones_take(sl_zones *zones)
{
    size_t zone = (size_t)__builtin_ctz(*zones);
    *zones &= *zones - 1;
    return zone;
}

/* A zone has two decks: one for its show, and one for the show that a cross-fade is leaving. */
enum { SL_MOST_DECKS = 2 * SL_MOST_ZONES };

typedef uint64_t sl_decks; /* a bit for each */

static inline size_t sl_deck_of(size_t zone, bool is_outgoing)
{
    return 2 * zone + is_outgoing;
}

static inline sl_decks sl_deck_bit(size_t deck)
{
    return UINT64_C(1) << deck;
}

/* Takes the lowest out of a set that is not empty. */
static inline size_t sl_decks_take(sl_decks *decks)
{
    size_t deck = (size_t)__builtin_ctzll(*decks);
    *decks &= *decks - 1;
    return deck;
}

/* What one output has to do with the zones. */
typedef struct {
    sl_zones heard; /* those whose content it plays */
    size_t timing;  /* the one whose position its sync signal and timecode tell */
    bool is_zoned;  /* the venue has several, whether or not this output hears them */
} sl_zone_route;

#define SL_ONE_ZONE ((sl_zone_route){.heard = 1})

#endif
