/* Reads the schedule of a venue file. Errors name the line. */
#ifndef SL_ENGINE_VENUE_SCHEDULE_YAML_H
#define SL_ENGINE_VENUE_SCHEDULE_YAML_H

#include "engine/venue/schedule.h"
#include "formats/media/yaml_reader.h"

/* Fills a zeroed schedule from the values of three keys, each of which may be NULL. Call
 * sl_schedule_free() whatever the result. */
bool sl_schedule_read(sl_schedule *schedule, sl_yaml *yaml, yaml_node_t *entries,
                      yaml_node_t *closed, yaml_node_t *location, sl_error *err);

#endif
