/* What one projector shows to the eye: the samples of the last few hundredths of a second. */
#ifndef SL_ENGINE_MONITOR_LASER_VIEW_H
#define SL_ENGINE_MONITOR_LASER_VIEW_H

#include "engine/port/port.h"
#include "outputs/laser/step_meter.h"

typedef struct sl_laser_view_point sl_laser_view_point;

typedef struct {
    const sl_port *port;
    const sl_selection *selection; /* what the port plays of the playlist that is watched */
    int lane;
    const char *name; /* of its track */

    /* The picture: consecutive samples, which each last as long. */
    sl_beam *beams;
    size_t count;
    bool cut;   /* the static-beam guard is acting */
    bool jumps; /* the steps are more than mirrors can follow */
    bool still; /* it is what would be sent if the show played here */

    sl_nanos persistence, cut_at, jumped_at;
    sl_step_meter meter;
    sl_laser_view_point *points;
    size_t capacity, written;
} sl_laser_view;

/* Call sl_laser_view_free() whatever the result. */
bool sl_laser_view_init(sl_laser_view *laser, const sl_port *port, const sl_selection *selection,
                        int lane, sl_error *err);
void sl_laser_view_free(sl_laser_view *laser);

/* Takes in what was sent. */
void sl_laser_view_add(sl_laser_view *laser, const sl_trace *trace);

/* Makes the picture of the moment `now`. */
void sl_laser_view_expose(sl_laser_view *laser, sl_nanos now);

/* Makes the picture of a timeline position, by playing up to it and then letting the frame scan on.
 */
bool sl_laser_view_still(sl_laser_view *laser, sl_chunk_source chunk_source, sl_samples position,
                         sl_error *err);

#endif
