/* Live inputs on one clock. The first sound card is its master, or failing that the first AVTP
 * talker. One ordinary thread at a time, but where it says otherwise. */
#ifndef SL_ENGINE_INPUTS_INPUT_SET_H
#define SL_ENGINE_INPUTS_INPUT_SET_H

#include "engine/inputs/network.h"
#include "engine/inputs/sound.h"

/* Starts zeroed, and stays in one place in memory. */
typedef struct {
    /* Set by the caller. All must outlive it. */
    const sl_input *inputs;
    size_t count;
    sl_input_sink sink;
    const char *reference; /* the source of PTP time, by which AVTP is placed; or NULL */

    sl_sound_input **sounds; /* for each input, or NULL */
    sl_network *network;
    sl_clock clock; /* any thread; it reads 0 at the start */

    sl_clock_map map;
    sl_ptp *ptp;
    bool has_card;
    sl_nanos drift_at;
    double talker_skew;
} sl_input_set;

/* Call sl_input_set_close() whatever the result. */
bool sl_input_set_open(sl_input_set *input_set, sl_error *err);
bool sl_input_set_start(sl_input_set *input_set, sl_error *err);
void sl_input_set_close(sl_input_set *input_set);

/* For every few hundredths of a second. Passes on the cards' sound and steers the clock. Returns
 * the time before which nothing more will come. */
sl_nanos sl_input_set_poll(sl_input_set *input_set);

#endif
