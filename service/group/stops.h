/* Shares blackouts, all-stops and resets between two machines. Each has an ID, so a reset lifts
 * only the all-stops that its machine had heard of. It reads no clock, and has no lock of its own.
 */
#ifndef SL_SERVICE_GROUP_STOPS_H
#define SL_SERVICE_GROUP_STOPS_H

#include "engine/arming.h"

/* What one machine tells the other. Each is 0 where there is none. */
typedef struct {
    int64_t blackout; /* its last, for as long as it stays disarmed */
    int64_t all_stop; /* its own that holds */
    int64_t lifted;   /* the other's that it has last reset */
    int64_t reset;    /* its last */
} sl_stop_ids;

typedef struct {
    sl_stop_ids own, partners;
    uint32_t epoch, locals; /* of the arming, as far as they have been accounted for */
    bool is_held, is_lifting;
} sl_stops;

/* An all-stop that has outlasted a restart counts as a new one. `blackout` is the ID that the last
 * run had. */
sl_stops sl_stops_at_start(sl_arming_state arming, uint32_t locals, int64_t blackout, int64_t id);

/* Looks at this machine's arming; `id` is new each time. `locals` counts the darkenings that are
 * not to be passed on, and is read after the arming. True if there is something new to tell. */
bool sl_stops_observe(sl_stops *stops, sl_arming_state arming, uint32_t locals, int64_t id);

typedef enum {
    SL_STOPS_AGREE,
    SL_STOPS_BLACKOUT,
    SL_STOPS_ALL_STOP,
    SL_STOPS_RESET
} sl_stops_action;

/* Takes what the other has told; with `is_new_run`, it has been started since its last message. It
 * darkens the arming itself, and says so. A reset is for the caller to give, in the present epoch.
 */
sl_stops_action sl_stops_merge(sl_stops *stops, sl_arming *arming, sl_stop_ids told,
                               bool is_new_run, int64_t id);

#endif
