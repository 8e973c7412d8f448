/* How much goes on in each track along a timeline, for drawing it: the waveform of sound, the light
 * of lasers and DMX, and where transforms and aux data are. */
#ifndef SL_ENGINE_MONITOR_OVERVIEW_H
#define SL_ENGINE_MONITOR_OVERVIEW_H

#include <pthread.h>
#include <stdatomic.h>

#include "engine/settings.h"
#include "system/worker.h"

enum { SL_OVERVIEW_COLUMNS = 2048 };

typedef struct {
    const sl_track *track;                    /* the first of that name and kind */
    atomic_uchar levels[SL_OVERVIEW_COLUMNS]; /* 0 where there is nothing */
    uint8_t held;
    size_t held_from;
} sl_overview_row;

typedef struct {
    sl_overview_row *rows;
    size_t count;

    sl_show *const *shows;
    const sl_playlist *playlist;
    sl_worker worker;
} sl_overview;

/* Fills the rows in on a thread of its own, or with `wait` before it returns. Of a long show it
 * reads only some chunks, and lets each stand for those up to the next. It stays in one place in
 * memory; call sl_overview_close() whatever the result. */
bool sl_overview_open(sl_overview *overview, sl_show *const *shows, const sl_playlist *playlist,
                      bool wait, sl_error *err);
void sl_overview_close(sl_overview *overview);

#endif
