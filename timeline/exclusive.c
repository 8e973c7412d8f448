#include "timeline/exclusive.h"

enum { DARK_MS = 50 }; /* between two zones */

void sl_exclusive_init(sl_exclusive *self, unsigned kinds, const sl_selection *blank)
{
    *self = (sl_exclusive){kinds, blank, .deck = SL_MOST_DECKS, .lit_until = {-SL_NEVER}};
}

static bool has_tracks(const sl_exclusive *self, const sl_cycle *cycle)
{
    for (sl_kind kind = 0; cycle && kind < SL_KIND_UNKNOWN; kind++)
        if (self->kinds & SL_KIND_BIT(kind) && cycle->selection->lane_count[kind])
            return cycle->state == SL_PLAYING || cycle->state == SL_PAUSED;
    return false;
}

/* Which of a zone's two shows it is, and at which level. */
static const sl_cycle *choose_deck(sl_exclusive *self, const sl_cycle *own,
                                   const sl_cycle *outgoing)
{
    int64_t faded = own ? own->faded : outgoing->faded;
    bool has_both = has_tracks(self, own) && has_tracks(self, outgoing);
    int64_t speed = has_both ? 2 : 1;
    if (has_tracks(self, outgoing) && speed * faded < SL_FULL) {
        self->level = (uint16_t)((SL_FULL - speed * faded) * outgoing->fade.level / SL_FULL);
        return outgoing;
    }
    self->level = (uint16_t)sl_max(SL_FULL - speed * (SL_FULL - faded), 0);
    return own;
}

const sl_cycle *sl_exclusive_choose(sl_exclusive *self, const sl_cycle *cycles)
{
    assert(cycles);
    const sl_cycle *decks[SL_MOST_DECKS] = {0};
    for (const sl_cycle *cycle = cycles; cycle; cycle = cycle->next) {
        decks[sl_cycle_deck(cycle)] = cycle;
        if (!cycle->is_outgoing)
            self->ranks[cycle->zone] = has_tracks(self, cycle) ? sl_cycle_rank(cycle) : 0;
    }
    size_t best = cycles->zone;
    int best_rank = 0;
    for (size_t zone = 0; cycles->is_zoned && zone < SL_MOST_ZONES; zone++) {
        const sl_cycle *outgoing = decks[sl_deck_of(zone, true)];
        int rank = has_tracks(self, outgoing) ? sl_cycle_rank(outgoing) : self->ranks[zone];
        best = rank > best_rank ? zone : best;
        best_rank = (int)sl_max(rank, best_rank);
    }
    const sl_cycle *own = decks[sl_deck_of(best, false)];
    const sl_cycle *outgoing = decks[sl_deck_of(best, true)];
    if ((cycles->is_zoned && !best_rank) || (!own && !outgoing))
        return NULL;
    return choose_deck(self, own, outgoing);
}

static const sl_cycle *darkness(sl_exclusive *self, const sl_cycle *first)
{
    const sl_playlist_item *item = self->blank->playlist->items;
    self->deck = SL_MOST_DECKS;
    self->cycle = (sl_cycle){.start = first->start,
                             .end = first->end,
                             .selection = self->blank,
                             .item = item,
                             .show = item->show,
                             .unit = first->unit,
                             .interrupted = first->interrupted,
                             .missing = true,
                             .blank = true,
                             .closing = first->closing,
                             .next_jump = {SL_NEVER}};
    return &self->cycle;
}

const sl_cycle *sl_exclusive_cycle(sl_exclusive *self, const sl_cycle *first, const sl_cycle *owner,
                                   const sl_scheduler *scheduler, bool is_lost)
{
    if (!owner || is_lost ||
        (owner->zone != self->lit_zone &&
         first->start.n < self->lit_until.n + DARK_MS * first->show->base.rate / 1000))
        return darkness(self, first);
    sl_cycle *cycle = &self->cycle;
    *cycle = *owner;
    cycle->next = NULL;
    cycle->interrupted = first->interrupted;
    if (self->deck != sl_cycle_deck(owner))
        sl_scheduler_restate(scheduler, cycle);
    self->deck = sl_cycle_deck(owner);
    int64_t level = (int64_t)sl_mix_level(&cycle->mix, SL_MASTER_LASERS) * self->level / SL_FULL;
    cycle->mix.dimmed[SL_MASTER_LASERS] = (uint16_t)(SL_FULL - level);
    if (sl_cycle_live(cycle)) {
        self->lit_zone = cycle->zone;
        self->lit_until = cycle->end;
    }
    return cycle;
}
