/* Gives events their times in a show by a position map. While that is a plain shift, sound stays
 * bit for bit; once it is steered, sound is resampled to keep in step. One thread. */
#ifndef SL_ENGINE_RECORD_PLACER_H
#define SL_ENGINE_RECORD_PLACER_H

#include "engine/record/position_map.h"
#include "formats/listen/reorder.h"

/* How far what is placed may lie before what was put in earlier. */
#define SL_PLACER_DISORDER (100 * SL_MILLISECOND)

typedef struct sl_placed_track sl_placed_track;

/* Starts zeroed. */
typedef struct {
    sl_position_map map;
    sl_reorder placed; /* events whose times count from the show's start */
    bool has_sound, has_resampled;
    sl_placed_track *tracks;
    size_t track_count;
} sl_placer;

/* Steers the map up to a time. All that came before it has been put in. */
void sl_placer_reach(sl_placer *placer, sl_nanos time);

/* Once the map has started, in the order of time. `channels` is 0 but for sound. */
bool sl_placer_put(sl_placer *placer, const sl_buffered_event *event, int64_t channels,
                   sl_error *err);

void sl_placer_free(sl_placer *placer);

#endif
