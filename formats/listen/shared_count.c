#include "formats/listen/shared_count.h"

/* Separate counts give one such step at the start of each frame, but not two in a row. */
enum { TELLING_RUN = 2, FIRST_PLACE = 1 << 16 };

int sl_sequence_step(uint8_t from, uint8_t to, int modulus)
{
    return (int)sl_mod(to - from + modulus / 2, modulus) - modulus / 2;
}

sl_sender_count *sl_shared_counts_find(sl_shared_counts *counts, const uint8_t id[16], sl_nanos now)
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
    found->heard = now;
    return found;
}

void sl_sender_count_hear(sl_sender_count *sender, sl_listener_stats *stats, uint16_t universe,
                          uint8_t sequence, int modulus)
{
    int step = sender->place ? sl_sequence_step(sender->sequence, sequence, modulus) : FIRST_PLACE;
    if (step <= -SL_SEQUENCE_WINDOW) /* it has sent universes that do not come here */
        step += modulus;
    if (step != 0 || universe != sender->universe)
        sender->run = step == 1 && universe != sender->universe
                          ? (int)sl_min(sender->run + 1, TELLING_RUN)
                          : 0;
    if (sender->shares && step > 1 && step <= SL_SEQUENCE_WINDOW)
        stats->lost += step - 1;
    stats->lost -= sender->shares && step < 0 && stats->lost > 0; /* it has come after all */
    sender->place = sender->count + step;
    sender->universe = universe;
    if (step > 0) {
        sender->count = sender->place;
        sender->sequence = sequence;
    }
}

int sl_sender_count_step(sl_sender_count *sender, int own, int64_t place)
{
    bool is_copy = sender->place == place;
    if (own != 1 && !is_copy && sender->run == TELLING_RUN)
        sender->shares = true;
    /* Separate counts can fall into such a run by chance, and then show themselves by this. */
    if (own == 1 && sender->run == 0 && sender->place - place <= 1)
        sender->shares = false;
    return sender->shares && sender->place - place > -SL_SEQUENCE_WINDOW
               ? sl_compare(sender->place, place)
               : own;
}
