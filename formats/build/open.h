/* Shows that are made on the spot. */
#ifndef SL_FORMATS_BUILD_OPEN_H
#define SL_FORMATS_BUILD_OPEN_H

#include "engine/settings.h"
#include "formats/build/show_source.h"

/* Builds a recipe in scratch space, which goes when the show is closed. */
sl_show *sl_show_from_source(sl_show_source *show_source, const char *name, const sl_log *log,
                             sl_error *err);

#endif
