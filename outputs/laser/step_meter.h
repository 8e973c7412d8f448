/* Finds where the samples ask more of the mirrors than they can do. One large step is usual in
 * laser files, and the points after it give the mirrors time. Large steps that keep coming do not.
 * Real-time safe. */
#ifndef SL_OUTPUTS_LASER_STEP_METER_H
#define SL_OUTPUTS_LASER_STEP_METER_H

#include "outputs/trace.h"

/* Starts zeroed. */
typedef struct {
    bool begun;
    sl_beam at;
    double behind; /* in points: how far real mirrors would lag */
} sl_step_meter;

typedef struct {
    double largest;  /* step, as a share of the field's width */
    bool overloaded; /* the mirrors cannot have kept up */
} sl_step_reading;

/* Takes the next samples of one projector. */
sl_step_reading sl_step_meter_read(sl_step_meter *meter, const sl_trace *trace);

#endif
