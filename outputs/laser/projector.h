/* What the venue says of one projector, and the geometry and colour that follow from it. */
#ifndef SL_OUTPUTS_LASER_PROJECTOR_H
#define SL_OUTPUTS_LASER_PROJECTOR_H

#include "formats/options/option.h"
#include "outputs/laser/mask.h"
#include "outputs/laser/spot_guard.h"

/* Laser time is counted in ticks, of which both a sample and a microsecond are whole numbers. */
#define SL_TICKS_A_SECOND INT64_C(12000000)
#define SL_TICKS_A_MICROSECOND INT64_C(12)

static inline sl_nanos sl_nanos_of_ticks(int64_t ticks)
{
    return SL_NANOS(sl_scale_floor(ticks, 1000, SL_TICKS_A_MICROSECOND));
}

enum { SL_FLIP_X = 1, SL_FLIP_Y = 2 };

typedef struct sl_projector {
    double size[2], position[2], rotation;
    int flip;
    int64_t scanner;    /* of the show's, from 1 */
    double keystone[8]; /* where the corners go: top left, then clockwise */
    double gain[3], least[3];
    sl_samples colour_delay;
    int64_t max_pps;
    int32_t max_step; /* in the units of a sample; 0 for no limit */
    sl_masks masks;
    bool guard;
    double guard_size, guard_share;
    sl_samples guard_time;

    /* Worked out by sl_projector_prepare(). */
    int64_t sample_ticks;
    double placing[6], warp[8];
    bool placed, warped, coloured;
} sl_projector;

/* The options of every laser output, which fill an sl_projector. */
extern const sl_option sl_projector_options[];

void sl_projector_prepare(sl_projector *projector, int rate);

/* Applies geometry and colour. What leaves the field is held at its edge, dark, and so is the path
 * back in. Real-time safe. */
void sl_projector_apply(const sl_projector *projector, sl_beam *beams, size_t count);

/* The two halves of a guard with the projector's thresholds. They take their time in ticks. */
sl_guard sl_projector_guard(const sl_projector *projector);
sl_spot_guard sl_projector_spot_guard(const sl_projector *projector);

#endif
