/* The part of a venue file that says how the place runs when nobody is there. */
#ifndef SL_ENGINE_VENUE_RULES_H
#define SL_ENGINE_VENUE_RULES_H

#include "engine/venue/access.h"
#include "engine/venue/zone_rules.h"
#include "timeline/safe.h"
#include "timeline/transport.h"

typedef struct {
    sl_name_ref name;
    sl_name_ref *shows;
    size_t count;
} sl_show_list;

typedef struct {
    char timezone[64]; /* empty for the system's */
    sl_show_list *playlists;
    size_t playlist_count;
    sl_zone_rules *zones; /* at least one */
    size_t zone_count;
    bool has_zones;       /* the file names them */
    sl_end_action at_end; /* these two are those at the top of the file */
    sl_nanos fade;
    sl_safe_levels safe;
    sl_schedule schedule;
    bool resumes_schedule_only; /* after a crash, only the schedule is rejoined */
    bool arm_at_start;
    sl_access access;
} sl_rules;

#define SL_RULES_KEYS                                                                              \
    SL_ZONE_KEYS, "zones", "timezone", "location", "playlists", "schedule", "closed", "resume",    \
        "arm_at_start", "control", "safe"

enum { SL_RULES_KEY_COUNT = SL_ZONE_KEY_COUNT + 10 };

/* From the values of those keys, in the file `path`. Errors name the line. If all are NULL, it
 * needs no file. */
sl_rules *sl_rules_read(sl_yaml *yaml, yaml_node_t *const values[SL_RULES_KEY_COUNT],
                        const char *path, sl_error *err);

/* The zone of that name, in any case; for an empty name, the first. NULL if there is none. */
const sl_zone_rules *sl_rules_zone(const sl_rules *rules, const char *name, sl_error *err);

/* Gives each zone the number that it had under the rules before. */
void sl_rules_keep_numbers(sl_rules *rules, const sl_rules *before);

/* Goes through the schedule's starts in every zone, in time order. */
typedef struct {
    const sl_rules *rules;
    sl_day last;
    sl_occurrence next[SL_MOST_ZONES];
} sl_start_walk;

/* For those after `time`, up to the end of a day; or for as long as each follows within a year. */
enum { SL_ANY_DAY = INT32_MAX };
sl_start_walk sl_start_walk_from(const sl_rules *rules, sl_nanos time, sl_day last);

/* It has no entry at the end. */
sl_occurrence sl_start_walk_next(sl_start_walk *walk);

/* Takes NULL too. */
void sl_rules_free(sl_rules *rules);

#endif
