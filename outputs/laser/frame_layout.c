#include "outputs/laser/frame_layout.h"

#include "outputs/laser/chain.h"
#include "outputs/laser/travel.h"

static int64_t points_in(int64_t ticks, int64_t rate)
{
    return sl_scale_ceil(ticks, rate, SL_TICKS_A_SECOND);
}

/* The most points that one travel takes, with the colour delay before it. */
static size_t margin(const sl_projector *projector, int64_t rate)
{
    int64_t ticks = SL_LONGEST_TRAVEL_US * SL_TICKS_A_MICROSECOND +
                    projector->colour_delay.n * projector->sample_ticks;
    int64_t steps = projector->max_step ? UINT16_MAX / projector->max_step + 1 : 0;
    return (size_t)(points_in(ticks, rate) + steps + 4);
}

size_t sl_frame_layout_capacity(const sl_projector *projector, sl_laser_frame_limits limits)
{
    size_t travel = 2 * margin(projector, limits.fastest);
    size_t capacity = limits.points + 1 + travel;
    if (projector->max_step) {
        size_t stepped = (limits.points + 1) * (size_t)(UINT16_MAX / projector->max_step + 1);
        capacity = sl_max_size(capacity, sl_min_size(stepped + travel, SL_LARGEST_FRAME));
    }
    return capacity;
}

bool sl_frame_layout_init(sl_frame_layout *layout, const sl_projector *projector,
                          sl_laser_frame_limits limits, sl_error *err)
{
    *layout = (sl_frame_layout){.projector = projector,
                                .capacity = sl_frame_layout_capacity(projector, limits)};
    layout->beams = sl_alloc_resident(layout->capacity, sizeof *layout->beams, err);
    return layout->beams != NULL;
}

void sl_frame_layout_free(sl_frame_layout *layout)
{
    free(layout->beams);
    layout->beams = NULL;
}

static sl_beam last_of(const sl_frame_layout *layout)
{
    return layout->beams[layout->count - 1];
}

/* Adds a point, and the steps to it, unless that would leave less than `spare` room. */
static bool add(sl_frame_layout *layout, sl_beam beam, size_t spare)
{
    sl_beam from = last_of(layout);
    int64_t steps = sl_step_count(from, beam, layout->projector->max_step);
    if (layout->count + (size_t)steps + spare > layout->capacity)
        return false;
    for (int64_t done = 1; done < steps; done++)
        layout->beams[layout->count++] = sl_step_point(from, beam, done, steps);
    layout->beams[layout->count++] = beam;
    return true;
}

/* Ends on a dark point at `to`. */
static void travel(sl_frame_layout *layout, sl_beam to, int64_t rate)
{
    sl_beam from = last_of(layout);
    int64_t ticks = sl_travel_ticks(from, to);
    int64_t points = points_in(ticks, rate);
    if (sl_beam_lit(from))
        add(layout, sl_beam_dark(from), 0);
    for (int64_t done = 1; done <= points; done++)
        add(layout, sl_travel_point(from, to, ticks * done / points, ticks), 0);
    if (sl_step_size(last_of(layout), to))
        add(layout, sl_beam_dark(to), 0);
}

void sl_frame_layout_make(sl_frame_layout *layout, const sl_laser_frame *picture, int64_t rate)
{
    const sl_projector *projector = layout->projector;
    int64_t points = sl_laser_frame_count_at(picture, rate);
    sl_beam first = sl_laser_frame_point(picture, 0, points);
    int32_t stride =
        projector->max_step ? (int32_t)sl_min(projector->max_step, SL_NO_TRAVEL) : SL_NO_TRAVEL;
    layout->joint = sl_beam_dark(sl_step_towards(layout->joint, first, stride));
    layout->beams[0] = layout->joint;
    layout->count = 1;
    travel(layout, first, rate);

    size_t spare = margin(projector, rate);
    bool has_first = !sl_beam_lit(first) && points > 1;
    layout->shortened = false;
    for (int64_t i = has_first; i < points && !layout->shortened; i++)
        layout->shortened = !add(layout, sl_laser_frame_point(picture, i, points), spare);
    /* Room for the colours that are delayed beyond the last point. */
    for (int64_t delay = sl_scale_round(projector->colour_delay.n * projector->sample_ticks, rate,
                                        SL_TICKS_A_SECOND);
         delay > 0; delay--)
        add(layout, sl_beam_dark(last_of(layout)), 0);

    /* Some projectors repeat a frame that is meant once, and masks and the step limit must hold on
     * those too. Otherwise it need not come back. */
    bool is_strict = projector->masks.count || projector->max_step;
    if ((picture->once || picture->wave) && !is_strict)
        layout->joint = sl_beam_dark(last_of(layout));
    else if (is_strict || sl_travel_ticks(last_of(layout), layout->joint))
        travel(layout, layout->joint, rate);
}
