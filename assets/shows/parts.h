/* The tracks of the built-in shows, as importers that need no file and never end. */
#ifndef SL_ASSETS_SHOWS_PARTS_H
#define SL_ASSETS_SHOWS_PARTS_H

#include <math.h>

#include "formats/media/source.h"

enum {
    SL_DEMO_RATE = 48000,
    SL_DEMO_SCENES = 5,
    SL_DEMO_SCENE_SECONDS = 4, /* two bars at 120 beats a minute */
    SL_DEMO_SECONDS = SL_DEMO_SCENES * SL_DEMO_SCENE_SECONDS,
};

#define SL_TURN (2 * M_PI)

extern const sl_importer sl_demo_music, sl_demo_laser, sl_demo_pixels, sl_demo_rig, sl_demo_seats,
    sl_pattern_laser;

typedef struct {
    double red, green, blue; /* from 0 to 1 */
} sl_tint;

/* Places the next of `per_second` frames, whose count is the source's state, and gives its time
 * within the piece. */
static inline double sl_demo_next_frame(sl_source *source, int64_t per_second, sl_event *event)
{
    int64_t *frame = source->state;
    event->position = sl_frame_start(*frame, (sl_ratio){per_second, 1}, source->base.rate);
    return (double)((*frame)++ % (per_second * SL_DEMO_SECONDS)) / (double)per_second;
}

/* From 0 to 1 as `value` goes from `from` to `to`, easing at both ends. */
static inline double sl_demo_ease(double value, double from, double to)
{
    double share = fmax(0, fmin((value - from) / (to - from), 1));
    return share * share * (3 - 2 * share);
}

/* 1 on each beat of the drums, dying away. */
static inline double sl_demo_beat(double time)
{
    return time < 4 || time >= 18.5 ? 0 : exp(-9 * fmod(time, 0.5));
}

/* A pure colour; `hue` goes round once from 0 to 1. */
static inline sl_tint sl_demo_hue(double hue, double level)
{
    double tint[3];
    for (int i = 0; i < 3; i++) {
        double turn = hue - i / 3.0;
        tint[i] = level * fmax(0, fmin(fabs(6 * (turn - floor(turn)) - 3) - 1, 1));
    }
    return (sl_tint){tint[0], tint[1], tint[2]};
}

#endif
