/* What an output is handed each time it runs: a stretch of the running count, and the events in it.
 * A cycle never spans a jump, a change of state or the edge of an edit unit. Beyond that, where
 * cycles are cut is arbitrary, and an output's result must not depend on it.
 *
 * With zones or a cross-fade, several decks play at once. Their cycles for one stretch form a list,
 * whose first is that of the output's timing zone. A deck with nothing new to say is left out. */
#ifndef SL_TIMELINE_CYCLE_H
#define SL_TIMELINE_CYCLE_H

#include "timeline/event.h"
#include "timeline/safe.h"
#include "timeline/transport.h"

enum { SL_LONGEST_CYCLE = 1024, SL_NO_LANE = -1 };

typedef struct sl_cycle {
    sl_samples start, end; /* running samples; each cycle starts where the last ended */
    sl_play_state state;
    const struct sl_selection *selection; /* of the playlist that is loaded */
    const sl_playlist_item *item;
    const sl_manifest *show; /* the item's */
    sl_samples position;     /* in that show, at `start` */
    sl_unit unit;            /* its start is a running sample */

    bool jump;        /* forget the old state: this cycle's events give the whole new one */
    bool interrupted; /* output was lost before this cycle, which may start later than the last
                         ended */
    bool missing; /* the content could not be read in time: be dark and silent, and hold levels */
    bool blank;   /* it is missing on purpose */
    bool closing; /* the output closes once its tail has passed */
    sl_samples next_jump; /* as far as it is known; SL_NEVER if none */
    bool rewound; /* it is interrupted, and starts before the last ended: what was made from here on
                     is void */
    bool follows_on;  /* from the sample before, even if it says `jump` */
    bool empty;       /* no show is loaded */
    sl_samples clock; /* the position at `start` that timecode tells */

    sl_mix mix;

    /* For the DMX channels that the show does not drive. */
    bool new_show;              /* this jump leaves a show, or one that had ended, for another */
    sl_ending ending;           /* `since` is SL_NEVER while the show plays or is paused */
    uint16_t lights;            /* the master level, without the fade that `mix` has */
    const sl_safe_levels *safe; /* or NULL */
    unsigned safe_when;         /* the SL_SAFE_ conditions that hold */

    size_t zone;
    bool is_outgoing; /* it is the show that a cross-fade is leaving */
    bool is_zoned;    /* as in the output's route */
    sl_fade fade;     /* of its zone; none where the output snaps */
    uint16_t faded;   /* how far that has come, of SL_FULL */
    sl_zones moved;   /* whose moves have rewound it; what the others made before still holds */
    const struct sl_cycle *next;      /* of another deck; or NULL */
    const struct sl_cycle *exclusive; /* in the first: the cycle for what zones cannot share */

    /* For sl_cycle_next() alone. */
    const sl_event *events;
    size_t event_count;
    const int16_t *lanes;
} sl_cycle;

typedef struct {
    const sl_cycle *cycle;
    const sl_event *event;
    const sl_track *track;
    int lane;      /* the track's number among those of its kind that this output plays */
    sl_samples at; /* running; before the cycle only for a lasting event that is under way */
    bool muted;    /* DMX alone: its levels are to be 0. Other events that are muted do not come */
    size_t next;
} sl_cycle_event;

/* Steps through the cycle's events in time order; start with a zeroed `due`. A change of state
 * comes once, and again after a jump; a lasting event comes in every playing cycle that it
 * overlaps. Event data is valid during this cycle only. Real-time safe. */
bool sl_cycle_next(const sl_cycle *cycle, sl_cycle_event *due);

/* Steps through the events of one kind in a whole list of cycles, in time order. Real-time safe. */
typedef struct {
    sl_kind kind;
    sl_cycle_event next[SL_MOST_DECKS]; /* of each cycle that has any left */
    size_t count, first;
} sl_cycle_walk;

void sl_cycle_walk_start(sl_cycle_walk *walk, const sl_cycle *cycles, sl_kind kind);
void sl_cycle_walk_step(sl_cycle_walk *walk);

/* NULL at the end. */
static inline const sl_cycle_event *sl_cycle_walk_peek(const sl_cycle_walk *walk)
{
    return walk->count ? &walk->next[walk->first] : NULL;
}

/* Steps through the cues that playing passes in the cycle; start with `next` at 0. NULL at the end.
 * `at` gets the running sample. A cue at the very end lies on the last sample. Real-time safe. */
const sl_cue *sl_cycle_next_cue(const sl_cycle *cycle, size_t *next, sl_samples *at);

static inline size_t sl_cycle_deck(const sl_cycle *cycle)
{
    return sl_deck_of(cycle->zone, cycle->is_outgoing);
}

/* Orders zones for what only one can have. One that has ended, and does not hold, comes last. */
static inline int sl_cycle_rank(const sl_cycle *cycle)
{
    bool gives_way = cycle->ending.since.n != SL_NEVER &&
                     (cycle->ending.action != SL_END_HOLD || cycle->ending.yields);
    return (gives_way ? 0 : cycle->mix.priority + 1) << 8 | (UINT8_MAX - cycle->mix.place);
}

/* Whether there may be sound and light. */
static inline bool sl_cycle_live(const sl_cycle *cycle)
{
    return cycle->state == SL_PLAYING && !cycle->missing;
}

#endif
