/* The web panel and the OpenAPI file, as they are built into the library. */
#ifndef SL_ASSETS_PANEL_FILES_H
#define SL_ASSETS_PANEL_FILES_H

#include "base/bytes.h"

typedef struct {
    const char *type;
    sl_cursor bytes;
} sl_panel_file;

/* The file at a URL's path. False if there is none. */
bool sl_panel_find(const char *path, sl_panel_file *file);

#endif
