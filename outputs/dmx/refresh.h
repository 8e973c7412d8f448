/* Decides when each universe is sent, by the rules of E1.31: a rate limit, three packets for every
 * change, keep-alives, and three packets to end a stream.
 *
 * A change leaves on its own sample. Repeats and keep-alives are refreshes, which go on "ticks":
 * moments that are settled only once the following stretch is known to hold no change that a
 * refresh would delay. Each zone has its own ticks, and a rewind for one leaves the packets of the
 * others as they were, so that no zone's stream depends on another's. */
#ifndef SL_OUTPUTS_DMX_REFRESH_H
#define SL_OUTPUTS_DMX_REFRESH_H

#include "outputs/dmx/channel_patch.h"
#include "outputs/output.h"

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
    /* With zones: withdraws the packets from that sample on that sl_dmx_packet_is_void() names. */
    void (*withdraw)(void *context, sl_samples from);
    void *context;
    uint8_t start_code;
    const sl_numbers *only;     /* the universes that it paces; NULL for all */
    sl_channel_patch *channels; /* or it paces the targets of this; NULL otherwise */
    int rate;
    double max_rate; /* packets a second, for one universe */
    /* Room beside each universe for the owner, which sl_dmx_refresh_own() finds and `added` fills
     * in. */
    size_t own_size;
    bool (*added)(void *context, sl_universe *universe, sl_error *err);
} sl_dmx_refresh_config;

/* The ticks of some universes. */
typedef struct {
    sl_samples last, frame; /* the latter is the next, if it rides on a frame; or SL_NEVER */
    bool frame_sent;
    const sl_universe *first;
} sl_dmx_ticker;

/* Each zone has a ticker for the universes that it has taken, and this one has all the rest. */
enum { SL_DMX_COMMON_TICKER = SL_MOST_ZONES };

typedef struct {
    sl_dmx_refresh_config config;

    sl_dmx_state state;
    sl_samples interval; /* the least between two packets of a universe */
    sl_samples pace;     /* of ticks, and how long each takes to settle */

    sl_samples keep_alive;

    sl_dmx_ticker tickers[SL_MOST_ZONES + 1];
    uint64_t ticking; /* a bit for each ticker that has universes */
    size_t listed;    /* how many universes the tickers list; 0 when that is to be done anew */
    sl_samples last_jumps[SL_MOST_ZONES], next_jumps[SL_MOST_ZONES];
    sl_zones playing;
    sl_samples made[SL_MOST_ZONES]; /* after a rewind: how far what each zone made still holds */
    sl_samples replayed, reached;   /* where the last cycle ended, and the furthest that any has */
    bool started, closing, is_zoned;
} sl_dmx_refresh;

/* How long it takes to end every stream, in paces. */
enum { SL_DMX_ENDING_PACES = 7 };

/* Call sl_dmx_refresh_free() whatever the result. */
bool sl_dmx_refresh_init(sl_dmx_refresh *refresh, const sl_dmx_refresh_config *config,
                         const sl_selection *selection, sl_error *err);
void sl_dmx_refresh_free(sl_dmx_refresh *refresh);

/* The rest is real-time safe. */

/* The state that follows the show's own universes. */
static inline sl_dmx_state *sl_dmx_refresh_show(sl_dmx_refresh *refresh)
{
    return refresh->config.channels ? &refresh->config.channels->show : &refresh->state;
}

void sl_dmx_refresh_recall(sl_dmx_refresh *refresh, const sl_cycle *cycle);

/* Whether changes at this usual step are thinned to every second one, or fewer. */
static inline bool sl_dmx_refresh_thins(const sl_dmx_refresh *refresh, sl_samples step)
{
    return step.n && step.n < refresh->interval.n - refresh->interval.n / 20;
}

void *sl_dmx_refresh_own(const sl_universe *universe);

/* Whether a universe's stream is open at a tick. */
bool sl_dmx_refresh_is_sending(const sl_universe *universe, sl_samples tick);

/* Has a universe's levels sent at the next tick, as to a receiver that knows nothing of it. */
void sl_dmx_refresh_resend(const sl_universe *universe);

/* For config.withdraw(). A packet's `owner` is its refresh, or NULL, and its tag starts with its
 * universe. */
sl_packet_test sl_dmx_packet_is_void;

void sl_dmx_refresh_process(sl_dmx_refresh *refresh, const sl_cycle *cycle);

#endif
