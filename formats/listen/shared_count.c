#include "formats/listen/shared_count.h"

/* A network swaps only packets that are close together. */
#define OVERTAKEN_WITHIN (5 * SL_MILLISECOND)

/* Separate counts give one such step at the start of each frame, but not two in a row. */
enum { TELLING_RUN = 2, FIRST_PLACE = 1 << 16 };

int sl_sequence_step(uint8_t from, uint8_t to, int modulus)
{
    return (int)sl_mod(to - from + modulus / 2, modulus) - modulus / 2;
}

sl_sender_count *sl_shared_counts_find(sl_shared_counts *counts, const uint8_t id[16])
{
    sl_sender_count *found = NULL;
    sl_sender_count *spare = counts->senders;
    for (sl_sender_count *at = spare; !found && at < counts->senders + SL_COUNTED_SENDERS; at++) {
        if (at->place && memcmp(at->id, id, sizeof at->id) == 0)
            found = at;
        else if (spare->place && (!at->place || at->heard.ns < spare->heard.ns))
            spare = at;
    }
    if (!found) {
        found = spare;
        *found = (sl_sender_count){0};
        memcpy(found->id, id, sizeof found->id);
    }
    return found;
}

void sl_sender_count_hear(sl_sender_count *sender, sl_listener_stats *stats, uint16_t universe,
                          uint8_t sequence, int modulus, sl_nanos now)
{
    int step = sender->place ? sl_sequence_step(sender->sequence, sequence, modulus) : FIRST_PLACE;
    sender->changed_universe = universe != sender->universe;
    /* In between, it has sent universes that do not come here. */
    if (step <= -SL_SEQUENCE_WINDOW ||
        (step <= 0 && sender->changed_universe && now.ns - sender->heard.ns > OVERTAKEN_WITHIN))
        step += modulus;
    if (step != 0 || sender->changed_universe)
        sender->run =
            step == 1 && sender->changed_universe ? (int)sl_min(sender->run + 1, TELLING_RUN) : 0;
    sender->has_run |= sender->run == TELLING_RUN;
    if (sender->is_whole && step > 1 && step <= SL_SEQUENCE_WINDOW)
        stats->lost += step - 1;
    stats->lost -= sender->is_whole && step < 0 && stats->lost > 0; /* it has come after all */
    sender->place = sender->count + step;
    sender->packets += step != 0;
    sender->universe = universe;
    sender->heard = now;
    if (step > 0) {
        sender->count = sender->place;
        sender->sequence = sequence;
    }
}

int sl_sender_count_step(sl_sender_count *sender, sl_universe_count *universe, int own)
{
    int64_t step = sender->place - universe->place;
    universe->counts_alone |= own == 1 && sender->changed_universe;
    if (universe->counts_alone || !sender->has_run || step <= -SL_SEQUENCE_WINDOW)
        return own;
    sender->is_whole |= step > 1 && step == sender->packets - universe->packets;
    return sl_compare(step, 0);
}

void sl_sender_count_accept(const sl_sender_count *sender, sl_universe_count *universe)
{
    universe->place = sender->place;
    universe->packets = sender->packets;
}
