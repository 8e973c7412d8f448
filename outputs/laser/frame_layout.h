/* Lays a picture out as a frame that brings its own dark travel, because projectors add none.
 *
 * A projector goes from a frame's last point straight to a first one: the same frame's, the next
 * one's, or a later one's if it drops some. So every frame starts and ends at one place, the joint,
 * and travels from there to the picture and back. The joint follows the pictures' first points, by
 * one small step for each frame. */
#ifndef SL_OUTPUTS_LASER_FRAME_LAYOUT_H
#define SL_OUTPUTS_LASER_FRAME_LAYOUT_H

#include "outputs/laser/frame.h"

/* OpenIDN takes frames of up to 200,000 bytes. */
enum { SL_LARGEST_FRAME = 25000 };

typedef struct {
    const sl_projector *projector;
    sl_beam *beams;
    size_t count, capacity;
    sl_beam joint;  /* dark */
    bool shortened; /* the step limit needed more points than fit, so the picture's end is left out
                     */
} sl_frame_layout;

/* Call sl_frame_layout_free() whatever the result. */
bool sl_frame_layout_init(sl_frame_layout *layout, const sl_projector *projector,
                          sl_laser_frame_limits limits, sl_error *err);
void sl_frame_layout_free(sl_frame_layout *layout);

/* The most points in a frame that it makes of pictures within those limits. */
size_t sl_frame_layout_capacity(const sl_projector *projector, sl_laser_frame_limits limits);

/* Makes the next frame, of 2 points or more, from a picture that has some. Real-time safe. */
void sl_frame_layout_make(sl_frame_layout *layout, const sl_laser_frame *picture, int64_t rate);

#endif
