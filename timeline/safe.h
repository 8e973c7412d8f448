/* The levels that a venue wants on some DMX channels whenever no show should be driving them:
 * valves, flames, fog. Read-only once made, so any thread may use them. */
#ifndef SL_TIMELINE_SAFE_H
#define SL_TIMELINE_SAFE_H

#include "base/error.h"

/* When safe levels apply. */
enum {
    SL_SAFE_ON_STOP = 1, /* stopped, ended, or no playing show drives the channel */
    SL_SAFE_ON_PAUSE = 2,
    SL_SAFE_ON_LOST = 4, /* the followed signal is lost, or the show cannot be read */
    SL_SAFE_ALWAYS =
        8, /* before the first play, on all-stop, and as the stream ends; every rule has it */
};

typedef struct {
    uint16_t universe;    /* the show's, before any routing */
    uint16_t first, last; /* channels, from 0 */
    uint8_t level, when;
} sl_safe_rule;

/* Zeroed, it has no rules. */
typedef struct {
    sl_safe_rule *rules; /* by universe */
    size_t count;
} sl_safe_levels;

/* Fails if a channel has a rule already. */
bool sl_safe_levels_add(sl_safe_levels *safe, sl_safe_rule rule, sl_error *err);
void sl_safe_levels_free(sl_safe_levels *safe);

/* Each takes NULL for no rules. */
bool sl_safe_levels_equal(const sl_safe_levels *a, const sl_safe_levels *b);

/* The rules of one universe, which stay the property of `safe`. Real-time safe. */
sl_safe_levels sl_safe_levels_of(const sl_safe_levels *safe, uint16_t universe);

#endif
