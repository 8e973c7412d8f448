/* Wraps a show's lasers, DMX and transforms as an aux data track file. */
#ifndef SL_ENGINE_EXPORT_AUX_MXF_H
#define SL_ENGINE_EXPORT_AUX_MXF_H

#include "engine/export/export.h"

/* The range is widened to whole edit units. */
bool sl_export_aux_mxf(const sl_export_settings *settings, const sl_playlist *playlist,
                       sl_samples from, sl_samples to, const char *path, sl_error *err);

#endif
