/* Text on a canvas, in the system's sans-serif and monospaced faces. */
#ifndef SL_TOOLS_PREVIEW_FONT_H
#define SL_TOOLS_PREVIEW_FONT_H

#include "base/error.h"
#include "tools/preview/canvas.h"

typedef enum {
    FONT_SMALL,
    FONT_LABEL,
    FONT_BODY,
    FONT_TITLE,
    FONT_BADGE,
    FONT_DIGITS,
    FONT_CLOCK,
    FONT_COUNT
} font;
typedef enum { ALIGN_LEFT, ALIGN_CENTRE, ALIGN_RIGHT } alignment;

typedef struct fonts fonts;

/* For canvases of that scale. */
fonts *fonts_open(double scale, sl_error *err);

/* Takes NULL too. */
void fonts_close(fonts *fonts);

/* In points. */
double fonts_width(fonts *fonts, font font, const char *text);

/* Draws a line of UTF-8, centred on the area's height and cut short with an ellipsis if it is too
 * wide. Returns its width. */
double fonts_draw(fonts *fonts, canvas *to, rect area, font font, alignment alignment, colour paint,
                  const char *text);

#endif
