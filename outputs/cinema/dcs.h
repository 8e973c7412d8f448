/* The cinema server's side of ST 430-10, on a thread of its own: it leases each processor that
 * connects, and keeps it told of the timeline. */
#ifndef SL_OUTPUTS_CINEMA_DCS_H
#define SL_OUTPUTS_CINEMA_DCS_H

#include "outputs/cinema/timeline.h"
#include "outputs/output.h"

#define SL_RPL_PATH "/rpl.xml"

typedef struct sl_dcs sl_dcs;

/* `server` is where aux data is served. `output->ready` is set once so many processors are there,
 * and all that are there are ready. */
sl_dcs *sl_dcs_open(sl_output *output, sl_aux_timeline *timeline, const sl_address *address,
                    const sl_address *server, int64_t processors, sl_error *err);

/* Ends every lease. Takes NULL too. */
void sl_dcs_close(sl_dcs *dcs);

/* For process(). Nothing is said to processors before the first call. */
void sl_dcs_follow(sl_dcs *dcs, const sl_cycle *cycle);

#endif
