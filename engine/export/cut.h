/* Writes a part of a show as a show, or the whole of it with a range from another take. */
#ifndef SL_ENGINE_EXPORT_CUT_H
#define SL_ENGINE_EXPORT_CUT_H

#include "engine/export/export.h"

bool sl_export_cut(const sl_export_settings *settings, sl_samples from, sl_samples to,
                   const char *path, sl_error *err);

/* Replaces the take at `path` by the settings' show with that range of the take in it. `title` is
 * NULL for the show's own. If this fails, the take stays as it is. */
bool sl_export_around_take(sl_export_settings settings, const char *title, sl_range range,
                           const char *path, sl_error *err);

/* Whether a take's track can go into the show, by its name, its kind and, unless they are 0, its
 * channels. Warns if it will be added beside one that it may have been meant to replace. */
bool sl_check_track_of_take(const sl_show *show, const sl_track *track, const sl_log *log,
                            sl_error *err);

#endif
