/* The points of every zone as one list, at a fixed interval, for the OTP and PosiStageNet outputs.
 * Where zones share a point, the highest has it. */
#ifndef SL_OUTPUTS_OTP_MERGE_H
#define SL_OUTPUTS_OTP_MERGE_H

#include <stdatomic.h>

#include "outputs/otp/state.h"
#include "outputs/output.h"

typedef struct sl_point_list {
    struct sl_point_list *smaller; /* that it has replaced */
    size_t capacity;
    sl_point *points[];
} sl_point_list;

/* Starts zeroed. */
typedef struct {
    sl_samples given_interval, usual_interval; /* set by the owner; the former may be 0 */
    sl_point_list *_Atomic room;
    size_t most_points[SL_MOST_ZONES],
        most_packets[SL_MOST_ZONES]; /* that any show has had there */

    /* The real-time thread's own. */
    sl_point_state *states[SL_MOST_ZONES]; /* NULL where a zone has none */
    int ranks[SL_MOST_ZONES];
    sl_point **points; /* ascending */
    size_t count;
    sl_cycle_walk events;
    sl_samples interval, next; /* the former is 0 before the first cycle */
    bool closed;
} sl_point_merge;

/* Checks a show's points, and says how many packets one sending of them takes. */
typedef bool sl_point_check(sl_output *output, const sl_point_state *state, size_t *packets,
                            sl_error *err);

/* For a driver's prepare() and release(). Adds to the packets that may wait at once. */
bool sl_point_merge_prepare(sl_point_merge *merge, sl_output *output, sl_selection *selection,
                            sl_point_check *check, size_t *packets, sl_error *err);
void sl_point_merge_release(sl_selection *selection);

void sl_point_merge_free(sl_point_merge *merge);

/* The rest is real-time safe. */

/* Takes a list of cycles, and calls `send` at each interval, with the points listed as they are
 * then.
 */
void sl_point_merge_play(sl_point_merge *merge, sl_output *output, const sl_cycle *cycles,
                         void (*send)(sl_output *output, sl_samples at));

/* Whether any zone's show has that point. */
bool sl_point_merge_has(const sl_point_merge *merge, uint64_t address);

#endif
