/* The scheduler: cuts the running count into cycles for one output. It reads no clock and no file,
 * so its cycles are a pure function of the shows, the transport's moves and the count. It is
 * real-time safe if its chunk source is. */
#ifndef SL_TIMELINE_SCHEDULER_H
#define SL_TIMELINE_SCHEDULER_H

#include "timeline/selection.h"

/* Where chunks come from: a cache when live, the file itself when offline. */
typedef struct sl_chunk_source {
    void *context;
    /* The chunk that holds a position of a playlist item, valid until it is released.
     * NULL if it is not to be had now. */
    const sl_chunk *(*acquire)(void *context, const sl_playlist_item *item, sl_samples position);
    void (*release)(void *context, const sl_chunk *chunk);
} sl_chunk_source;

/* Safe levels that apply already, because a stop or a pause is on its way. */
typedef struct {
    unsigned when;
    sl_samples until; /* where it lands */
} sl_early_safety;

/* What acts on an output at once, beside the transport. */
typedef struct {
    const sl_safe_levels *safe; /* or NULL */
    bool all_stop;              /* nothing plays */
    bool signal_lost;
    sl_early_safety early;
    bool leaving;  /* this output closes, while the others play on */
    bool excluded; /* the zone does not play on this output */
} sl_overrides;

bool sl_overrides_equal(const sl_overrides *a, const sl_overrides *b);

typedef struct {
    const sl_transport *transport;
    const sl_selection *selection; /* of the transport's own playlist */
    size_t output;                 /* its place among the selections of any other */
    sl_chunk_source chunk_source;
    sl_samples run; /* where the next cycle starts */

    bool is_outgoing; /* it plays the show that a cross-fade is leaving; for its owner to set */
    sl_samples quiet_until; /* until then, further cycles would say nothing new */

    const sl_chunk *chunk;
    sl_chunk_source lender;       /* of that */
    sl_segment segment;           /* of the cycle that is being made */
    const sl_playlist_item *item; /* of the last cycle; only ever compared */
    sl_samples expected;          /* the timeline position that would follow without a jump */
    bool in_step;                 /* the output holds the state that leads up to `expected` */
    bool held;                    /* and the events at `expected` too */
    bool interrupted, rewound, released;
    bool ignores_master; /* master levels and fades pass it by */
    sl_mix mix;
    sl_overrides overrides;        /* for its owner to set */
    sl_overrides overrides_used;   /* by the last cycle */
    sl_samples first_played;       /* or SL_NEVER */
    const sl_playlist_item *shown; /* by the last jump; only ever compared */
    bool has_ended;                /* since the last jump */
} sl_scheduler;

void sl_scheduler_init(sl_scheduler *scheduler, const sl_transport *transport,
                       const sl_selection *selection, sl_chunk_source chunk_source, sl_samples run);

/* Makes the next cycle, which ends at `until` or sooner. `until` lies after scheduler->run. */
void sl_scheduler_next(sl_scheduler *scheduler, sl_samples until, sl_cycle *cycle);

/* The same in two halves, so that several schedulers can end their cycles together. The first gives
 * all but the events, and the second cuts the cycle at `end`, which is no later than its own. */
void sl_scheduler_begin(sl_scheduler *scheduler, sl_samples until, sl_cycle *cycle);
void sl_scheduler_take(sl_scheduler *scheduler, sl_samples end, sl_cycle *cycle);

/* Makes a copy of its last cycle into a jump, for a reader that has missed those before. */
void sl_scheduler_restate(const sl_scheduler *scheduler, sl_cycle *copy);

/* Output was lost: go on at `run`, if that is ahead, and give the whole state again. */
void sl_scheduler_interrupt(sl_scheduler *scheduler, sl_samples run);

/* Goes back to `run`, for a move that has come after its cycles were made. */
void sl_scheduler_rewind(sl_scheduler *scheduler, sl_samples run);

/* After rewinding: gives the whole state of the sample before, which the output has sent already.
 */
void sl_scheduler_recall(sl_scheduler *scheduler, sl_cycle *cycle);

/* Gives back the chunk in hand. */
void sl_scheduler_release(sl_scheduler *scheduler);

#endif
