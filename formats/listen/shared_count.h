/* sACN and Art-Net count the packets of each universe, but some senders have one count for all.
 * With some 240 universes, that count looks like a small step back in each. This follows every
 * sender's packets across its universes, and finds those that count so. */
#ifndef SL_FORMATS_LISTEN_SHARED_COUNT_H
#define SL_FORMATS_LISTEN_SHARED_COUNT_H

#include "formats/listen/listener.h"

enum { SL_SEQUENCE_WINDOW = 20, SL_COUNTED_SENDERS = 32 };

typedef struct {
    uint8_t id[16];
    sl_nanos heard;
    uint16_t universe;
    uint8_t sequence;
    bool changed_universe; /* with its latest packet */
    int run;               /* of steps by one that went from universe to universe */
    bool has_run;          /* ever, so it may have one count */
    bool is_whole;         /* it has one count, and every number of a round has come here */
    int64_t count;         /* its highest number, which never wraps */
    int64_t place;         /* the same for its latest packet; 0 for a sender that is not in use */
    int64_t packets;
} sl_sender_count;

/* What one universe of a sender has shown. Starts zeroed. */
typedef struct {
    int64_t place, packets; /* the sender's, at this universe's latest packet */
    bool counts_alone;
} sl_universe_count;

/* Starts zeroed. The sender that has been quiet longest gives way to a new one. */
typedef struct {
    sl_sender_count senders[SL_COUNTED_SENDERS];
} sl_shared_counts;

/* The step between two numbers that wrap at `modulus`, from about -128 to 127. */
int sl_sequence_step(uint8_t from, uint8_t to, int modulus);

/* The sender with that ID, which may be a fresh one. */
sl_sender_count *sl_shared_counts_find(sl_shared_counts *counts, const uint8_t id[16]);

/* Takes each of a sender's packets, wanted or not. Counts a gap as a loss only once `is_whole`:
 * other receivers may get some of the universes. */
void sl_sender_count_hear(sl_sender_count *sender, sl_listener_stats *stats, uint16_t universe,
                          uint8_t sequence, int modulus, sl_nanos now);

/* The step to judge the packet just heard by. `own` is the step within its universe. Where the
 * sender has one count, any step forward is given as 1. */
int sl_sender_count_step(sl_sender_count *sender, sl_universe_count *universe, int own);

/* For a packet that is taken. */
void sl_sender_count_accept(const sl_sender_count *sender, sl_universe_count *universe);

#endif
