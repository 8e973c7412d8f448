/* The part of a venue file that says how the place runs when nobody is there. */
#ifndef SL_ENGINE_VENUE_RULES_H
#define SL_ENGINE_VENUE_RULES_H

#include "engine/venue/access.h"
#include "timeline/transport.h"

typedef struct {
    char text[SL_PIECE_NAME_SIZE];
    int line;
} sl_mention; /* of a show */

typedef struct {
    sl_mention name;
    sl_mention *shows;
    size_t count;
} sl_show_list;

typedef struct {
    char timezone[64]; /* empty for the system's */
    sl_show_list *playlists;
    size_t playlist_count;
    sl_mention idle;
    sl_rest at_end;
    sl_nanos fade;
    sl_schedule schedule;
    bool forgets_orders; /* after a crash, only the schedule is rejoined */
    bool arm_at_start;
    sl_access access;
} sl_house;

#define SL_HOUSE_KEYS                                                                              \
    "timezone", "location", "playlists", "idle", "at_end", "fade", "schedule", "closed", "resume", \
        "arm_at_start", "control"

enum { SL_HOUSE_KEY_COUNT = 11 };

/* From the values of those keys, in the file `path`. Errors name the line. */
sl_house *sl_house_read(sl_yaml *yaml, yaml_node_t *const values[SL_HOUSE_KEY_COUNT],
                        const char *path, sl_error *err);

/* Takes NULL too. */
void sl_house_free(sl_house *house);

#endif
