#include "tools/preview/shaper.h"

#include <pango/pangoft2.h>
#include <stdlib.h>

enum { FIRST_COMBINING = 0x300, FIRST_SIGN = 0x2010, LAST_SIGN = 0x26FF };

bool shaper_is_needed(const char *text)
{
    if (!g_utf8_validate(text, -1, NULL))
        return false;
    for (; *text; text = g_utf8_next_char(text)) {
        gunichar letter = g_utf8_get_char(text);
        if (letter >= FIRST_COMBINING && (letter < FIRST_SIGN || letter > LAST_SIGN))
            return true;
    }
    return false;
}

/* For g_object_unref(). */
static PangoLayout *lay_out(shaper *self, shaper_style style, const char *text)
{
    if (!self->context) {
        self->font_map = pango_ft2_font_map_new();
        self->context = pango_font_map_create_context(self->font_map);
    }
    PangoLayout *layout = pango_layout_new(self->context);
    PangoFontDescription *font = pango_font_description_new();
    pango_font_description_set_family(font, style.family);
    pango_font_description_set_absolute_size(font, style.pixels * PANGO_SCALE);
    pango_font_description_set_weight(font,
                                      style.is_bold ? PANGO_WEIGHT_BOLD : PANGO_WEIGHT_NORMAL);
    pango_layout_set_font_description(layout, font);
    pango_font_description_free(font);
    pango_layout_set_single_paragraph_mode(layout, TRUE);
    pango_layout_set_text(layout, text, -1);
    return layout;
}

int shaper_width(shaper *self, shaper_style style, const char *text)
{
    PangoLayout *layout = lay_out(self, style, text);
    int width = 0;
    pango_layout_get_pixel_size(layout, &width, NULL);
    g_object_unref(layout);
    return width;
}

int shaper_draw(shaper *self, shaper_style style, canvas *to, pixel_box box, double spare_before,
                colour paint, const char *text)
{
    PangoLayout *layout = lay_out(self, style, text);
    PangoRectangle size;
    int room = box.right - box.left;
    pango_layout_set_width(layout, (room + 1) * PANGO_SCALE);
    pango_layout_set_ellipsize(layout, PANGO_ELLIPSIZE_END);
    pango_layout_get_pixel_extents(layout, NULL, &size);
    FT_Bitmap image = {.rows = (unsigned)size.height,
                       .width = (unsigned)size.width,
                       .pitch = size.width,
                       .buffer = calloc((size_t)size.height + 1, (size_t)size.width + 1),
                       .num_grays = 256,
                       .pixel_mode = FT_PIXEL_MODE_GRAY};
    if (image.buffer && room > 0)
        pango_ft2_render_layout(&image, layout, -size.x, -size.y);
    int x = box.left + (int)(spare_before * (double)sl_max(room - size.width, 0));
    int y = (box.top + box.bottom - size.height) / 2;
    for (int i = 0; image.buffer && i < size.width * size.height; i++)
        if (image.buffer[i])
            canvas_blend(to, x + i % size.width, y + i / size.width, paint, image.buffer[i]);
    free(image.buffer);
    g_object_unref(layout);
    return size.width;
}

void shaper_close(shaper *self)
{
    if (!self->context)
        return;
    g_object_unref(self->context);
    g_object_unref(self->font_map);
}
