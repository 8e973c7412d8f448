/* Which of two machines sends. A group decides, and a player obeys and tells its time. It is all
 * atomic, and may outlive any number of players. */
#ifndef SL_ENGINE_DUTY_H
#define SL_ENGINE_DUTY_H

#include <stdatomic.h>

#include "timeline/time.h"

/* Players of a group have epochs on this grid, so that their samples fall together. */
#define SL_EPOCH_GRID (125 * SL_MICROSECOND)

typedef struct {
    /* From the group. Between these times of the monotonic clock the outputs send nothing. Those
     * with standby=on do, unless it is from -SL_NEVER. */
    _Atomic int64_t quiet_from, quiet_until;
    /* Cue messages leave only until then. It is renewed all the time, so a machine that has stalled
     * does not repeat what the other has sent in its place. */
    _Atomic int64_t cues_until;
    atomic_bool is_unsure; /* the other machine may be sending too, so lasers are dark */
    atomic_bool is_apart;  /* it is not known to play the same */

    /* From the player. The shared time is PTP's once that is master and locked, or else Unix time.
     */
    atomic_bool is_ptp;
    _Atomic int64_t epoch;         /* the shared time of running sample 0 */
    _Atomic int64_t offset;        /* the shared time less the monotonic clock */
    _Atomic int64_t primary_heard; /* by a standby, on the monotonic clock */
} sl_duty;

static inline sl_nanos sl_epoch_on_grid(sl_nanos epoch)
{
    return SL_NANOS(sl_scale_round(epoch.ns, 1, SL_EPOCH_GRID) * SL_EPOCH_GRID);
}

#endif
