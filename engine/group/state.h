/* What the members of a group share: the transport's latest move, and the clock time of the count
 * that it is in. */
#ifndef SL_ENGINE_GROUP_STATE_H
#define SL_ENGINE_GROUP_STATE_H

#include "base/error.h"
#include "timeline/transport.h"

typedef struct {
    uint8_t show[16]; /* its UUID; for several shows, one derived from theirs */
    sl_samples from, to;
    int rate;
    uint32_t playout; /* the same for all who share the count */
    sl_nanos epoch;   /* the time of running sample 0 */
    sl_move move;
    sl_nanos issued, ends; /* the latter is SL_NEVER unless it is playing to its end */
    char sender[40];
} sl_group_state;

/* JSON, for free(). NULL when out of memory. */
char *sl_group_state_text(const sl_group_state *state);

/* Checks every value. */
bool sl_group_state_read(const char *text, size_t size, sl_group_state *state, sl_error *err);

#endif
