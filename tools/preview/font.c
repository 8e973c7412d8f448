#include "tools/preview/font.h"

#include <SDL_ttf.h>
#include <fontconfig/fontconfig.h>

#include "base/table.h"
#include "base/text.h"
#include "tools/preview/shaper.h"

enum { ELLIPSIS = 0x2026 };

typedef struct {
    uint64_t key;
    bool known;
    int advance, place;
    SDL_Surface *image; /* NULL for a blank */
} glyph;

struct fonts {
    double scale;
    TTF_Font *faces[FONT_COUNT];
    sl_table glyphs;
    shaper shaper;
    shaper_style styles[FONT_COUNT];
};

static TTF_Font *open_face(const char *name, int pixels)
{
    FcPattern *wanted = FcNameParse((const FcChar8 *)name);
    FcPattern *found = NULL;
    FcResult result = FcResultNoMatch;
    if (wanted && FcConfigSubstitute(NULL, wanted, FcMatchPattern)) {
        FcDefaultSubstitute(wanted);
        found = FcFontMatch(NULL, wanted, &result);
    }
    FcChar8 *path = NULL;
    TTF_Font *face = NULL;
    if (found && FcPatternGetString(found, FC_FILE, 0, &path) == FcResultMatch)
        face = TTF_OpenFont((const char *)path, pixels);
    if (face)
        TTF_SetFontHinting(face, TTF_HINTING_LIGHT);
    if (found)
        FcPatternDestroy(found);
    if (wanted)
        FcPatternDestroy(wanted);
    return face;
}

fonts *fonts_open(double scale, sl_error *err)
{
    static const struct {
        const char *name;
        int size;
    } styles[FONT_COUNT] = {
        [FONT_SMALL] = {"DejaVu Sans,sans", 11},
        [FONT_LABEL] = {"DejaVu Sans,sans:bold", 10},
        [FONT_BODY] = {"DejaVu Sans,sans", 13},
        [FONT_TITLE] = {"DejaVu Sans,sans:bold", 15},
        [FONT_BADGE] = {"DejaVu Sans,sans:bold", 19},
        [FONT_DIGITS] = {"DejaVu Sans Mono,monospace", 11},
        [FONT_CLOCK] = {"DejaVu Sans Mono,monospace", 28},
    };
    if (TTF_Init() != 0) {
        sl_fail(err, "cannot start SDL2_ttf: %s", TTF_GetError());
        return NULL;
    }
    fonts *self = sl_alloc(1, sizeof *self, err);
    if (!self)
        return NULL;
    *self = (fonts){.scale = scale, .glyphs = SL_TABLE_OF(glyph)};
    for (size_t i = 0; i < FONT_COUNT; i++) {
        self->faces[i] = open_face(styles[i].name, (int)lrint(styles[i].size * scale));
        self->styles[i] = (shaper_style){"DejaVu Sans,sans", (int)lrint(styles[i].size * scale),
                                         strstr(styles[i].name, ":bold") != NULL};
        if (!self->faces[i]) {
            sl_fail(err, "there is no font to draw with; install fonts-dejavu-core");
            fonts_close(self);
            return NULL;
        }
    }
    return self;
}

void fonts_close(fonts *fonts)
{
    if (!fonts)
        return;
    for (size_t i = 0; i < fonts->glyphs.count; i++)
        SDL_FreeSurface(((glyph *)sl_table_at(&fonts->glyphs, i))->image);
    for (size_t i = 0; i < FONT_COUNT && fonts->faces[i]; i++)
        TTF_CloseFont(fonts->faces[i]);
    sl_table_free(&fonts->glyphs);
    shaper_close(&fonts->shaper);
    free(fonts);
    TTF_Quit();
}

static glyph glyph_of(fonts *fonts, font font, uint32_t character)
{
    sl_error ignored; /* without memory, a letter is left out */
    glyph *found = sl_table_get(&fonts->glyphs, (uint64_t)font << 32 | character, &ignored);
    if (found && !found->known) {
        TTF_GlyphMetrics32(fonts->faces[font], character, &found->place, NULL, NULL, NULL,
                           &found->advance);
        found->image = TTF_RenderGlyph32_Blended(fonts->faces[font], character,
                                                 (SDL_Color){255, 255, 255, 255});
        found->known = true;
    }
    return found ? *found : (glyph){0};
}

static uint32_t next_character(const char **text)
{
    const uint8_t *bytes = (const uint8_t *)*text;
    size_t length = sl_utf8_length(*text);
    uint32_t character = length > 1 ? bytes[0] & (0x7FU >> length) : bytes[0];
    for (size_t i = 1; i < length; i++)
        character = character << 6 | (bytes[i] & 0x3FU);
    *text += length ? length : 1;
    return length ? character : '?';
}

static int pixel_width(fonts *fonts, font font, const char *text)
{
    if (shaper_is_needed(text))
        return shaper_width(&fonts->shaper, fonts->styles[font], text);
    int width = 0;
    while (*text)
        width += glyph_of(fonts, font, next_character(&text)).advance;
    return width;
}

double fonts_width(fonts *fonts, font font, const char *text)
{
    return pixel_width(fonts, font, text) / fonts->scale;
}

static int draw_glyph(canvas *to, glyph shape, int x, int y, colour paint)
{
    const SDL_Surface *image = shape.image;
    for (int row = 0; image && row < image->h; row++) {
        const uint32_t *pixels =
            (const uint32_t *)image->pixels + (ptrdiff_t)row * (image->pitch / 4);
        for (int column = 0; column < image->w; column++)
            if (pixels[column] >> 24)
                canvas_blend(to, x + (int)sl_min(shape.place, 0) + column, y + row, paint,
                             pixels[column] >> 24);
    }
    return shape.advance;
}

double fonts_draw(fonts *fonts, canvas *to, rect area, font font, alignment alignment, colour paint,
                  const char *text)
{
    pixel_box box = canvas_box(to, area);
    if (shaper_is_needed(text))
        return shaper_draw(&fonts->shaper, fonts->styles[font], to, box, (int)alignment / 2.0,
                           paint, text) /
               fonts->scale;
    glyph ellipsis = glyph_of(fonts, font, ELLIPSIS);
    int spare = box.right - box.left - pixel_width(fonts, font, text);
    int start = box.left + (int)sl_max(spare, 0) * (int)alignment / 2;
    int y = (box.top + box.bottom - TTF_FontHeight(fonts->faces[font])) / 2;
    int x = start;
    while (*text) {
        glyph shape = glyph_of(fonts, font, next_character(&text));
        if (spare < -1 && x + shape.advance + ellipsis.advance > box.right) {
            x += x > start ? draw_glyph(to, ellipsis, x, y, paint) : 0;
            break;
        }
        x += draw_glyph(to, shape, x, y, paint);
    }
    return (x - start) / fonts->scale;
}
