/* Decides when each universe is sent, by the rules of E1.31: a rate limit, three packets for every
 * change, keep-alives, and three packets to end a stream.
 *
 * A change leaves on its own sample. Repeats and keep-alives are refreshes, which go on "ticks":
 * moments that are settled only once the following stretch is known to hold no change that a
 * refresh would delay. */
#ifndef SL_OUTPUTS_DMX_REFRESH_H
#define SL_OUTPUTS_DMX_REFRESH_H

#include "outputs/dmx/state.h"

typedef enum {
    SL_DMX_CHANGE,
    SL_DMX_REFRESH,
    SL_DMX_WITH_FRAME, /* a refresh at the very moment of some change */
    SL_DMX_ENDING,
    SL_DMX_OTHER, /* not a refresh or a change: another start code */
} sl_dmx_reason;

typedef struct {
    /* Makes the packet for a universe. */
    void (*send)(void *context, const sl_universe *universe, sl_samples at, sl_dmx_reason reason);
    /* Told of each tick, for other packets that must delay no change. May be NULL. */
    void (*tick)(void *context, sl_samples at);
    void *context;
    uint8_t start_code;
    const sl_numbers *only; /* the universes that it paces; NULL for all */
    int rate;
    double max_rate; /* packets a second, for one universe */
    /* Room beside each universe for the owner, which sl_dmx_refresh_own() finds and `added` fills
     * in. */
    size_t own_size;
    bool (*added)(void *context, sl_universe *universe, sl_error *err);
} sl_dmx_refresh_config;

typedef struct {
    sl_dmx_refresh_config config;

    sl_dmx_state state;
    sl_samples interval; /* the least between two packets of a universe */
    sl_samples pace;     /* of ticks, and how long each takes to settle */

    sl_samples keep_alive, last_tick, frame_tick, last_jump;
    bool started, playing, closing, frame_sent;
} sl_dmx_refresh;

/* How long it takes to end every stream, in paces. */
enum { SL_DMX_ENDING_PACES = 7 };

/* Call sl_dmx_refresh_free() whatever the result. */
bool sl_dmx_refresh_init(sl_dmx_refresh *refresh, const sl_dmx_refresh_config *config,
                         const sl_selection *selection, sl_error *err);
void sl_dmx_refresh_free(sl_dmx_refresh *refresh);

/* The rest is real-time safe. */

void *sl_dmx_refresh_own(const sl_universe *universe);

/* Whether a universe's stream is open at a tick. */
bool sl_dmx_refresh_is_sending(const sl_universe *universe, sl_samples tick);

/* Has a universe's levels sent at the next tick, as to a receiver that knows nothing of it. */
void sl_dmx_refresh_resend(const sl_universe *universe);

void sl_dmx_refresh_process(sl_dmx_refresh *refresh, const sl_cycle *cycle);

#endif
