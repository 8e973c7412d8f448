/* What a venue file says of one zone. A venue without `zones` has one, named "main". */
#ifndef SL_ENGINE_VENUE_ZONE_RULES_H
#define SL_ENGINE_VENUE_ZONE_RULES_H

#include "engine/venue/schedule.h"
#include "formats/media/yaml_reader.h"
#include "timeline/ending.h"

typedef struct {
    char text[SL_SHOW_NAME_SIZE];
    int line;
} sl_name_ref; /* of a show or an output */

/* What `play SHOW` does while a show plays. */
typedef enum { SL_TRIGGER_IGNORES, SL_TRIGGER_RESTARTS, SL_TRIGGER_QUEUES } sl_trigger_policy;

typedef struct {
    sl_name_ref name;
    char start[32]; /* its timecode; or empty */
} sl_chased_show;

/* Each text is empty where the file is silent. */
typedef struct {
    char input[4096], timecode[16], delay[32], freewheel[32];
    char dcs[64], server[300], coding[64], keys[4096], ca[4096];
    int64_t channel;
    bool old_tls;
    sl_chased_show *shows; /* none for all that there are */
    size_t show_count;
    int line;
} sl_chase_rules;

typedef struct {
    char name[SL_ZONE_NAME_SIZE];
    int line;
    size_t number; /* in the player; it stays with the name through a reload */
    bool is_new;   /* the rules before did not have it */
    uint8_t priority, place;
    sl_name_ref idle;
    sl_end_action at_end;
    sl_nanos fade;
    sl_trigger_policy trigger;
    sl_name_ref *outputs; /* by label; NULL for all */
    size_t output_count;
    sl_chase_rules *chase; /* or NULL */
    sl_schedule schedule;  /* its own entries, which share their lists with the venue's */
} sl_zone_rules;

/* The keys that stand at the top of a venue file too, where they hold for every zone. */
#define SL_ZONE_KEYS "idle", "at_end", "fade", "trigger", "chase"

enum { SL_ZONE_KEY_COUNT = 5 };

bool sl_name_ref_read(sl_name_ref *ref, yaml_node_t *node, const char *key, sl_error *err);

/* Reads the zones from the values of those keys and of `zones`, each of which may be NULL, in the
 * file `path`. `top` gets what those keys say, and owns nothing. Errors name the line. Free the
 * `*count` zones and their list whatever the result. */
bool sl_zone_rules_read(sl_zone_rules **zones, size_t *count, sl_zone_rules *top, sl_yaml *yaml,
                        yaml_node_t *const common[SL_ZONE_KEY_COUNT], yaml_node_t *node,
                        const char *path, sl_error *err);
void sl_zone_rules_free(sl_zone_rules *zone);

/* Whether two chase the same signal in the same way, whatever their shows. Each may be NULL. */
bool sl_chase_rules_same_signal(const sl_chase_rules *a, const sl_chase_rules *b);

#endif
