/* Reads the `safe` section of a venue file. */
#ifndef SL_ENGINE_VENUE_SAFE_YAML_H
#define SL_ENGINE_VENUE_SAFE_YAML_H

#include "formats/media/yaml_reader.h"
#include "timeline/safe.h"

/* Adds to `safe`. `node` may be NULL. Errors name the line. */
bool sl_safe_levels_read(sl_safe_levels *safe, sl_yaml *yaml, const yaml_node_t *node,
                         sl_error *err);

#endif
