/* Finds a package's files through its asset map. Paths hold PATH_MAX. */
#ifndef SL_FORMATS_CINEMA_ASSET_MAP_H
#define SL_FORMATS_CINEMA_ASSET_MAP_H

#include "base/error.h"

/* The composition playlist that `path` means: itself, or the only one of a package's folder, asset
 * map or packing list. */
bool sl_find_composition(const char *path, char *found, sl_error *err);

/* The file of an asset of that composition. A supplemental package leans on others, so the folders
 * beside its own are searched too. The error says why it is not to be had. */
bool sl_find_asset(const char *composition, const uint8_t id[16], char *found, sl_error *err);

#endif
