/* One frame or wave of a laser track, decoded and placed for a projector. */
#ifndef SL_OUTPUTS_LASER_FRAME_H
#define SL_OUTPUTS_LASER_FRAME_H

#include "formats/show/payload.h"
#include "outputs/laser/projector.h"
#include "timeline/selection.h"

typedef struct {
    sl_beam *beams;
    size_t count, capacity; /* no points: dark */
    int64_t rate;           /* points a second */
    bool once, wave;
} sl_laser_frame;

/* The frames of one lane over all shows: their most points, and their slowest and fastest rates.
 */
typedef struct {
    size_t points;
    int64_t slowest, fastest;
} sl_laser_frame_limits;

sl_laser_frame_limits sl_laser_frame_limits_of(const sl_selection *selection, int lane);

/* Those that any show stays within. */
#define SL_LASER_FRAME_LIMITS                                                                      \
    ((sl_laser_frame_limits){SL_MOST_LASER_POINTS, SL_SLOWEST_SCAN, SL_FASTEST_SCAN})

bool sl_laser_frame_init(sl_laser_frame *picture, size_t capacity, sl_error *err);
void sl_laser_frame_free(sl_laser_frame *picture);

/* The rest is real-time safe. */

/* Loads a dark, frame or wave event. Samples that cannot be understood are dark, and of the others
 * only one scanner's position and visible colours are kept. False for effects data, which
 * leaves the frame alone. */
bool sl_laser_frame_load(sl_laser_frame *picture, const sl_event *event,
                         const sl_projector *projector);

/* Point number `index` of the frame when it is drawn with `count` points. A point is dark if any
 * part of the path to it was, so resampling never draws a line that the frame does not have. */
sl_beam sl_laser_frame_point(const sl_laser_frame *picture, int64_t index, int64_t count);

/* How many points draw the frame in its own time at another rate. */
int64_t sl_laser_frame_count_at(const sl_laser_frame *picture, int64_t rate);

#endif
