#include "assets/panel/files.h"

/* The assembler finds the files by an include path that the build gives it. */
#define EMBED(name, file)                                                                          \
    __asm__(".pushsection .rodata\n" #name "_start: .incbin \"" file "\"\n" #name                  \
            "_end:\n.popsection");                                                                 \
    extern const uint8_t name##_start[] __attribute__((visibility("hidden")));                     \
    extern const uint8_t name##_end[] __attribute__((visibility("hidden")))

EMBED(page, "index.html");
EMBED(style, "panel.css");
EMBED(script, "panel.js");
EMBED(drawing, "draw.js");
EMBED(icon, "icon.svg");
EMBED(api, "openapi.json");

bool sl_panel_find(const char *path, sl_panel_file *file)
{
    static const struct {
        const char *path, *type;
        const uint8_t *start, *end;
    } files[] = {
        {"/", "text/html; charset=utf-8", page_start, page_end},
        {"/panel.css", "text/css", style_start, style_end},
        {"/panel.js", "text/javascript", script_start, script_end},
        {"/draw.js", "text/javascript", drawing_start, drawing_end},
        {"/icon.svg", "image/svg+xml", icon_start, icon_end},
        {"/api/v1/openapi.json", "application/json", api_start, api_end},
    };
    for (size_t i = 0; i < SL_COUNT(files); i++) {
        if (strcmp(path, files[i].path) == 0) {
            size_t size = (uintptr_t)files[i].end - (uintptr_t)files[i].start;
            *file = (sl_panel_file){files[i].type, sl_cursor_over(files[i].start, size)};
            return true;
        }
    }
    return false;
}
