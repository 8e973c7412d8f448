/* Laser samples as the eye sees them. Each spreads the same light along its path, so the picture is
 * brighter where the scan is slow, and beams add up where they cross. */
#ifndef SL_TOOLS_PREVIEW_GLOW_H
#define SL_TOOLS_PREVIEW_GLOW_H

#include "formats/wire/idn_tags.h"
#include "tools/preview/canvas.h"

/* Working memory. Starts zeroed. */
typedef struct {
    float *light, *halo, *spare;
    int side;
    uint8_t tones[1024];
} glow;

/* Draws onto a square that is black already. Without memory it draws nothing. */
void glow_draw(glow *glow, canvas *to, pixel_box square, const sl_beam *beams, size_t count);
void glow_free(glow *glow);

/* Where a coordinate of the field lies across the square, from 0 to 1. A margin is left for the
 * halo of what is drawn at the edge. */
static inline double glow_place(double coordinate)
{
    return 0.5 + coordinate * 0.47 / 32768;
}

#endif
