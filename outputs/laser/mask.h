/* Polygons in a projector's field inside which the beam is dark or dimmed. */
#ifndef SL_OUTPUTS_LASER_MASK_H
#define SL_OUTPUTS_LASER_MASK_H

#include "base/error.h"
#include "formats/wire/idn_tags.h"

enum { SL_MOST_MASKS = 16, SL_MOST_CORNERS = 32, SL_FULL_LEVEL = UINT16_MAX };

typedef struct {
    int32_t x, y;
} sl_corner;

typedef struct {
    sl_corner corners[SL_MOST_CORNERS];
    size_t count;
    sl_corner low, high; /* its bounds */
    uint16_t level;      /* of the light that it lets through */
} sl_mask;

typedef struct {
    sl_mask masks[SL_MOST_MASKS];
    size_t count;
} sl_masks;

/* Adds "X/Y+X/Y+...[@LEVEL]" to an sl_masks. The field runs from -1 to 1. Two corners give a
 * rectangle. */
bool sl_masks_parse(const char *text, void *masks, sl_error *err);

/* The lowest level of any mask that the straight path between two samples touches, edges included.
 * Exact, and real-time safe. */
uint16_t sl_masks_level(const sl_masks *masks, sl_beam from, sl_beam to);

/* A sample with its colours scaled to that level. */
sl_beam sl_beam_dimmed(sl_beam beam, uint16_t level);

#endif
