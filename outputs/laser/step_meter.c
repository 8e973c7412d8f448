#include "outputs/laser/step_meter.h"

#include <math.h>

#include "outputs/laser/travel.h"

/* Mirrors are taken to follow a step of a tenth of the field, and to need 24 points for the whole
 * of it, which is 0.8 ms at the usual rate. Their time grows with the root of the distance. */
#define EASY_STEP 0.1
enum { POINTS_TO_CROSS = 24, MOST_BEHIND = 200 /* the ILDA test pattern reaches 160 */ };

sl_step_reading sl_step_meter_read(sl_step_meter *meter, const sl_trace *trace)
{
    sl_step_reading reading = {0};
    for (size_t i = 0; i < trace->count; i++) {
        double step = meter->begun ? sl_step_size(meter->at, trace->beams[i]) / 65536.0 : 0;
        double needed = step > EASY_STEP ? (double)POINTS_TO_CROSS * sqrt(step) : 0;
        meter->behind = fmax(meter->behind + needed - 1, 0);
        reading.overloaded |= meter->behind > (double)MOST_BEHIND;
        reading.largest = fmax(reading.largest, step);
        meter->behind = fmin(meter->behind, MOST_BEHIND);
        meter->at = trace->beams[i];
        meter->begun = true;
    }
    return reading;
}
