/* Text in scripts that cannot be drawn letter by letter from one font: it is shaped by Pango, in
 * its own direction and with whichever fonts have its letters. */
#ifndef SL_TOOLS_PREVIEW_SHAPER_H
#define SL_TOOLS_PREVIEW_SHAPER_H

#include "tools/preview/canvas.h"

/* Starts zeroed, and costs nothing until it is used. */
typedef struct {
    void *font_map, *context;
} shaper;

typedef struct {
    const char *family;
    int pixels;
    bool is_bold;
} shaper_style;

bool shaper_is_needed(const char *text);

/* These count in pixels. Drawing centres the text on the box's height, cuts it short with an
 * ellipsis if it is too wide, and returns its width. `spare_before` is the share of spare room on
 * its left. */
int shaper_width(shaper *self, shaper_style style, const char *text);
int shaper_draw(shaper *self, shaper_style style, canvas *to, pixel_box box, double spare_before,
                colour paint, const char *text);

void shaper_close(shaper *self);

#endif
