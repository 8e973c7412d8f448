/* Decides what plays when nobody gives a request. A scheduled show starts on time, over whatever
 * else plays. When a show ends, the next in the queue follows. Between shows there is the
 * background: a scheduled loop, or else the idle show.
 * It reads no clock and does no I/O. */
#ifndef SL_SERVICE_AUTOPLAY_H
#define SL_SERVICE_AUTOPLAY_H

#include "service/library.h"

/* Why a show is loaded. state.json stores these numbers. */
typedef enum {
    SL_BY_NOBODY = 0,
    SL_BY_REQUEST = 1,
    SL_BY_SCHEDULE = 2,
    SL_BY_LOOP = 3,
    SL_BY_IDLE = 4
} sl_cause;

/* A show in the foreground plays to its end. One in the background gives way to any other. */
static inline bool sl_cause_is_foreground(sl_cause cause)
{
    return cause == SL_BY_REQUEST || cause == SL_BY_SCHEDULE;
}

static inline bool sl_cause_is_background(sl_cause cause)
{
    return cause == SL_BY_LOOP || cause == SL_BY_IDLE;
}

/* One moment, as Unix time and on the running count's timescale. */
typedef struct {
    sl_nanos wall, running;
} sl_timestamp;

enum { SL_STARTS_REMEMBERED = 256, SL_MOST_QUEUED = 16 };

/* A request to play that waits for the show before it. */
typedef struct {
    char name[SL_SHOW_NAME_SIZE];
    bool loops;
    sl_nanos fade;
} sl_queued_show;

typedef struct {
    const sl_zone_rules *rules;
    const sl_library *library;

    /* What a restart takes over. */
    bool off;        /* the schedule is */
    sl_cause cause;  /* of what is loaded */
    bool overridden; /* a request has stopped, paused or moved it */
    bool stopped;    /* nothing is to start before the schedule's next entry */
    bool due;        /* the background starts as soon as nothing else plays */
    sl_nanos seen;   /* the start of the last scheduled show that was dealt with */
    sl_nanos started[SL_STARTS_REMEMBERED]; /* of the last ones that were given, the latest first;
                                               or 0 */
    uint64_t background;                    /* tells one from another */
    sl_queued_show queue[SL_MOST_QUEUED];
    size_t queued;

    uint64_t adopted; /* the background that another machine has started here; or 0 */
    bool all_stop;    /* for its owner to set: whatever is due is passed over */
    sl_nanos horizon; /* how far it has looked */
    sl_nanos stale;   /* from when these two have to be worked out again */
    sl_occurrence show, loop;
} sl_autoplay;

typedef struct {
    bool acts;
    sl_command command;    /* a load or an end, if it acts */
    const sl_entry *entry; /* that it loads, or NULL */
    bool failed;           /* what was due cannot play */
    sl_error why;
} sl_step;

/* Starts with a zeroed struct; call it again whenever either of these is replaced. */
void sl_autoplay_use(sl_autoplay *autoplay, const sl_zone_rules *rules, const sl_library *library);

/* The next thing to do for the time up to `ahead` from now. False if there is none. */
bool sl_autoplay_step(sl_autoplay *autoplay, const sl_transport *transport, sl_timestamp now,
                      sl_nanos ahead, sl_step *step);

/* When the schedule next starts or ends something, at the soonest. */
sl_nanos sl_autoplay_next_change(const sl_autoplay *autoplay);

/* After the shows have changed: starts the background anew if its file has come, or been replaced.
 */
void sl_autoplay_renew(sl_autoplay *autoplay, const sl_program *playing);

/* Notes that the scheduled show of that time has been dealt with, so that it is not played twice if
 * the clock goes back. */
void sl_autoplay_remember(sl_autoplay *autoplay, sl_nanos start);

/* Says what a request has done. Stopping empties the queue. */
void sl_autoplay_loaded(sl_autoplay *autoplay);
void sl_autoplay_stopped(sl_autoplay *autoplay);

/* Drops what requests have done, so that the schedule is joined where it is. */
void sl_autoplay_hand_back(sl_autoplay *autoplay);

/* For a new player, which has nothing loaded: the next steps join again what was playing. False if
 * they will not, since a request has had a hand in it or the schedule no longer has it. */
bool sl_autoplay_rejoin(sl_autoplay *autoplay);

/* The command that loads an entry, to play from its start or to wait there. */
sl_command sl_autoplay_load(const sl_autoplay *autoplay, const sl_entry *entry, sl_play_state state,
                            bool loop);

/* The running sample of a Unix time. */
sl_samples sl_timestamp_sample(sl_timestamp now, sl_nanos wall, int rate);

#endif
