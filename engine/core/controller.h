/* Something outside a player that gives it its clock and its moves, in place of commands. A
 * followed signal is one. Ordinary threads. */
#ifndef SL_ENGINE_CORE_CONTROLLER_H
#define SL_ENGINE_CORE_CONTROLLER_H

#include "engine/clock/map.h"
#include "engine/settings.h"
#include "timeline/scheduler.h"

typedef void sl_move_taker(void *context, sl_move move);

/* What a controller is told each time that it is polled. */
typedef struct {
    const sl_transport *transport; /* it has each move as soon as `take` returns */
    sl_samples lead;               /* how far ahead of the clock the outputs work */
    sl_nanos now;                  /* on the timescale that clock() starts from */
    sl_move_taker *take;
    void *context;
} sl_controller_poll;

typedef struct sl_controller sl_controller;

struct sl_controller {
    bool counts_units;      /* it plays whole edit units, so shows are padded to them */
    sl_chunk_source chunks; /* zeroed if the shows' own files are played */

    /* From the monotonic clock to the running count's timescale; offline, from the input's own
     * time. */
    sl_clock_map (*clock)(sl_controller *self);
    /* One thread, every few hundredths of a second. Gives the moves that are due. False while the
     * position is too uncertain for lasers. */
    bool (*poll)(sl_controller *self, const sl_controller_poll *poll);
    /* Fills in the clock and the signal. */
    void (*status)(sl_controller *self, sl_status *status);
};

#endif
