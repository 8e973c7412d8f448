/* Fetches effects from an aux data server ahead of the signal, on a thread of its own, and holds a
 * few seconds of them. Ordinary threads, but where it says otherwise. */
#ifndef SL_ENGINE_FOLLOW_FETCHER_H
#define SL_ENGINE_FOLLOW_FETCHER_H

#include "engine/core/program.h"
#include "engine/settings.h"
#include "formats/cinema/keys.h"
#include "timeline/scheduler.h"

typedef struct {
    uint8_t coding[16];
    const sl_keys *keys;
    const char *ca;
    bool old_tls;
    const sl_log *log;
} sl_fetch_settings;

typedef struct sl_fetcher sl_fetcher;

sl_fetcher *sl_fetcher_open(const sl_fetch_settings *settings, sl_error *err);

/* Takes NULL too. Every chunk must have been released, but for those of its programs. */
void sl_fetcher_close(sl_fetcher *fetcher);

typedef struct {
    char server[300]; /* empty while nothing may be fetched */
    uint64_t playout; /* when this changes, all that is held is discarded */
    int64_t index;    /* on the timeline */
    int64_t per_second;
} sl_fetch_goal;

void sl_fetcher_set_goal(sl_fetcher *fetcher, const sl_fetch_goal *goal);

typedef struct {
    bool is_held;     /* the server has said what the edit unit has, if anything */
    bool is_buffered; /* and so on for about a second */
    bool is_current;  /* it has effects of the current show, at these two */
    sl_samples position, end;
    bool wants_show; /* the first effects from here on are another show's */
} sl_fetched;

sl_fetched sl_fetcher_get(sl_fetcher *fetcher, int64_t index);

/* Makes the show whose effects come first from `index` on the current one, and gives a show file
 * that has its manifest and no events. `*show` is NULL if there is none. No player may be using the
 * chunk source. */
bool sl_fetcher_take_show(sl_fetcher *fetcher, int64_t index, sl_show **show, sl_error *err);

/* The same as a program, which has a chunk source of its own, and so may be taken at any time. NULL
 * if there is none, or no memory. */
sl_program *sl_fetcher_take_program(sl_fetcher *fetcher, int64_t index);

/* The current show's chunks. Its functions are real-time safe. */
sl_chunk_source sl_fetcher_source(sl_fetcher *fetcher);

#endif
