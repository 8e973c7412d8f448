/* Writes a part of a show as a show, or the whole of it with a range from another take. */
#ifndef SL_ENGINE_EXPORT_CUT_H
#define SL_ENGINE_EXPORT_CUT_H

#include "engine/export/export.h"

bool sl_export_cut(const sl_export_settings *settings, sl_samples from, sl_samples to,
                   const char *path, sl_error *err);

#endif
