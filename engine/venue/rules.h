/* The part of a venue file that says how the place runs when nobody is there. */
#ifndef SL_ENGINE_VENUE_RULES_H
#define SL_ENGINE_VENUE_RULES_H

#include "engine/venue/access.h"
#include "timeline/safe.h"
#include "timeline/transport.h"

typedef struct {
    char text[SL_SHOW_NAME_SIZE];
    int line;
} sl_show_ref; /* of a show */

typedef struct {
    sl_show_ref name;
    sl_show_ref *shows;
    size_t count;
} sl_show_list;

typedef struct {
    char timezone[64]; /* empty for the system's */
    sl_show_list *playlists;
    size_t playlist_count;
    sl_show_ref idle;
    sl_end_action at_end;
    sl_nanos fade;
    sl_safe_levels safe;
    sl_schedule schedule;
    bool resumes_schedule_only; /* after a crash, only the schedule is rejoined */
    bool arm_at_start;
    sl_access access;
} sl_rules;

#define SL_RULES_KEYS                                                                              \
    "timezone", "location", "playlists", "idle", "at_end", "fade", "schedule", "closed", "resume", \
        "arm_at_start", "control", "safe"

enum { SL_RULES_KEY_COUNT = 12 };

/* From the values of those keys, in the file `path`. Errors name the line. */
sl_rules *sl_rules_read(sl_yaml *yaml, yaml_node_t *const values[SL_RULES_KEY_COUNT],
                        const char *path, sl_error *err);

/* Takes NULL too. */
void sl_rules_free(sl_rules *rules);

#endif
