/* Network inputs: their sockets, and one thread that reads and decodes them. It
 * touches no file, so a slow disk delays neither a packet nor a reply. */
#ifndef SL_ENGINE_INPUTS_NETWORK_H
#define SL_ENGINE_INPUTS_NETWORK_H

#include "base/log.h"
#include "engine/clock/map.h"
#include "engine/inputs/input.h"
#include "engine/ptp/ptp.h"

typedef struct sl_network sl_network;

/* Opens those of the inputs that are not sound cards. All that it is given must outlive it; `ptp`
 * may be NULL. */
sl_network *sl_network_open(const sl_input *inputs, size_t count, const sl_input_sink *sink,
                            const sl_clock *clock, sl_ptp *ptp, sl_error *err);

/* Starts the thread, once the clock has been published. */
bool sl_network_start(sl_network *network, sl_error *err);

/* Reads what has come so far, and ends the thread. */
void sl_network_stop(sl_network *network);

/* Stops it and frees it. Takes NULL too. */
void sl_network_close(sl_network *network);

/* Any thread. All that came before this time has been decoded. */
sl_nanos sl_network_heard_until(const sl_network *network);

/* Any thread. The counters of input number `index`, and how many packets its sockets had no room
 * for.
 */
sl_listener_stats sl_network_stats(sl_network *network, size_t index, int64_t *overflowed);

#endif
