/* The points of every zone as one list. Where zones share a point, the highest has it. */
#ifndef SL_OUTPUTS_OTP_MERGE_H
#define SL_OUTPUTS_OTP_MERGE_H

#include <stdatomic.h>

#include "outputs/otp/state.h"

typedef struct sl_point_list {
    struct sl_point_list *smaller; /* that it has replaced */
    size_t capacity;
    sl_point *points[];
} sl_point_list;

/* Starts zeroed. */
typedef struct {
    sl_point_list *_Atomic room;

    /* The real-time thread's own. */
    sl_point_state *states[SL_MOST_ZONES]; /* for it to set; NULL where a zone has none */
    int ranks[SL_MOST_ZONES];              /* likewise */
    sl_point **points;                     /* ascending */
    size_t count;
} sl_point_merge;

/* Makes room for so many points. One ordinary thread, while the real-time thread may use it. */
bool sl_point_merge_reserve(sl_point_merge *merge, size_t points, sl_error *err);
void sl_point_merge_free(sl_point_merge *merge);

/* The rest is real-time safe. */

/* Lists the points as they are now. */
void sl_point_merge_list(sl_point_merge *merge);

/* Whether any zone's show has that point. */
bool sl_point_merge_has(const sl_point_merge *merge, uint64_t address);

#endif
