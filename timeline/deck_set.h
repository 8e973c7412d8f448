/* The schedulers of one output: two for each zone, cut into cycles together. A deck that has
 * nothing new to say sleeps, so zones that are idle cost nothing. It is as pure and as real-time
 * safe as a scheduler, and stays in one place in memory. */
#ifndef SL_TIMELINE_DECK_SET_H
#define SL_TIMELINE_DECK_SET_H

#include "timeline/exclusive.h"

typedef struct {
    sl_scheduler scheduler;
    sl_cycle cycle; /* its last */
} sl_deck;

typedef struct {
    const sl_transport *transports; /* for each zone; they all close when that of zone 0 does */
    const sl_selection *selection;  /* of their own playlist */
    size_t output;                  /* its place among the selections of any other */
    sl_chunk_source chunk_source;
    bool ignores_master;
    unsigned exclusive_kinds; /* SL_KIND_BIT of what only one show at a time can have */
} sl_deck_set_config;

typedef struct {
    sl_deck_set_config config;
    sl_samples run; /* where the next cycles start */
    sl_zone_route route;
    sl_zones used;  /* those that it hears, or has heard */
    sl_zones moved; /* as in a cycle, for the next */
    sl_overrides overrides[SL_MOST_ZONES];
    sl_decks awake;
    sl_samples alarms[SL_MOST_DECKS], first_alarm; /* when those that sleep wake */
    sl_exclusive exclusive;
    sl_deck decks[SL_MOST_DECKS];
} sl_deck_set;

void sl_deck_set_init(sl_deck_set *set, const sl_deck_set_config *config, sl_zone_route route,
                      sl_samples run);

/* Takes another route, and returns the zones that it makes a difference to. */
sl_zones sl_deck_set_route(sl_deck_set *set, sl_zone_route route);

/* Takes a zone's overrides, and returns whether they differ from those that it had. */
bool sl_deck_set_override(sl_deck_set *set, size_t zone, sl_overrides overrides);

/* Call it after a move has been applied to these zones. */
void sl_deck_set_wake(sl_deck_set *set, sl_zones zones);

/* Whether the next cycles say `closing`. */
bool sl_deck_set_is_closing(const sl_deck_set *set);

/* The rest is as for one scheduler. A list of cycles is valid until the next is made. */
const sl_cycle *sl_deck_set_next(sl_deck_set *set, sl_samples until);
void sl_deck_set_interrupt(sl_deck_set *set, sl_samples run);
void sl_deck_set_rewind(sl_deck_set *set, sl_zones moved, sl_samples run);
const sl_cycle *sl_deck_set_recall(sl_deck_set *set);
void sl_deck_set_release(sl_deck_set *set);

#endif
