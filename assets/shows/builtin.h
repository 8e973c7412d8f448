/* The shows that are built in. Their content is computed, so they need no files. Both fill a zeroed
 * show source for a show of `seconds`, given as text; call sl_show_source_free() whatever the
 * result. */
#ifndef SL_ASSETS_SHOWS_BUILTIN_H
#define SL_ASSETS_SHOWS_BUILTIN_H

#include "formats/build/show_source.h"

/* Twenty seconds of every track kind, repeated to fill the time. */
bool sl_demo_source(sl_show_source *show_source, const char *seconds, sl_error *err);

/* A picture for lining projectors up, on so many laser tracks. */
bool sl_pattern_source(sl_show_source *show_source, const char *seconds, int projectors,
                       sl_error *err);

#endif
