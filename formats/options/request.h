/* The one set of commands that HTTP, OSC, text lines and DMX triggers all give. */
#ifndef SL_FORMATS_OPTIONS_REQUEST_H
#define SL_FORMATS_OPTIONS_REQUEST_H

#include <jansson.h>

#include "formats/wire/messages.h"
#include "timeline/mix.h"
#include "timeline/timetext.h"
#include "timeline/zones.h"

typedef enum {
    SL_VERB_PLAY,
    SL_VERB_LOAD,
    SL_VERB_PAUSE,
    SL_VERB_STOP,
    SL_VERB_SEEK,
    SL_VERB_LOOP,
    SL_VERB_GO,
    SL_VERB_ARM,
    SL_VERB_DISARM,
    SL_VERB_BLACKOUT,
    SL_VERB_ALL_STOP,
    SL_VERB_RESET,
    SL_VERB_LEVEL,
    SL_VERB_MUTE,
    SL_VERB_UNMUTE,
    SL_VERB_AUTO,
    SL_VERB_SCHEDULE,
    SL_VERB_RECORD,
    SL_VERB_RELOAD,
    SL_VERB_STATUS,
    SL_VERB_COUNT,
} sl_verb;

enum { SL_SHOW_NAME_SIZE = 256, SL_MOST_PARAMETERS = 2, SL_LONGEST_LINE = 512 };

#define SL_LONGEST_FADE (3600 * SL_SECOND)

/* What a verb may do. */
enum {
    SL_VERB_TAKES_SHOW = 1,  /* its subject is a show */
    SL_VERB_OVERRULES = 2,   /* it comes before what autoplay has planned */
    SL_VERB_STARTS = 4,      /* a show may start because of it */
    SL_VERB_DARKENS = 8,     /* it acts as soon as it is heard, whatever comes with it */
    SL_VERB_VENUE_WIDE = 16, /* it is for no one zone */
    SL_VERB_FADES = 32,
};

typedef struct {
    const char *name, *usage, *summary;
    const char *parameters[SL_MOST_PARAMETERS]; /* their names in JSON */
    size_t needed;
    size_t spoken;   /* how many a line of text has; the last takes the rest of the line */
    unsigned traits; /* SL_VERB_ bits */
} sl_verb_info;

const sl_verb_info *sl_verb_info_of(sl_verb verb);

typedef enum { SL_UNSTATED, SL_OFF, SL_ON } sl_switch;

typedef struct {
    sl_verb verb;
    /* The first value, as given: a show, a track, or where to seek. Only a show can tell what these
     * mean. Other verbs keep it for the log. Empty if there is none. */
    char subject[SL_SHOW_NAME_SIZE];
    sl_switch on; /* of `loop`, `schedule` and `record`; for `play` and `load`, whether it loops */
    sl_master master; /* of `level` */
    uint16_t level;
    char zone[SL_ZONE_NAME_SIZE]; /* empty for the first */
    char fade_text[32];           /* as given; or empty */
    sl_nanos fade;
    sl_nanos due; /* the Unix time for which the schedule has it; or 0 */

    bool heard;     /* by sl_service_arming_hear() */
    uint32_t epoch; /* of the arming, when it was heard */
} sl_request;

static inline bool sl_request_is(const sl_request *request, unsigned trait)
{
    return sl_verb_info_of(request->verb)->traits & trait;
}

/* Whether two ask for the same. */
bool sl_request_equal(const sl_request *a, const sl_request *b);

/* The body that sl_request_from_json() reads back, for json_decref(). */
json_t *sl_request_to_json(const sl_request *request);

/* Each of these checks a request as far as that can be done without the shows. */

bool sl_request_named(sl_request *request, const char *name, sl_error *err);

/* As "level sound 80%" or "zone lagoon play harbour.show fade 2", whatever the case. */
bool sl_request_from_line(sl_request *request, const char *line, sl_error *err);

/* The same for a cue, which cannot arm. */
bool sl_request_from_cue(sl_request *request, const char *line, sl_error *err);

/* Each gives a request that it has been read without. */
bool sl_request_set_zone(sl_request *request, const char *zone, sl_error *err);
bool sl_request_set_fade(sl_request *request, const char *time, sl_error *err);

/* Fills in the values of a request that has its verb. */
bool sl_request_from_json(sl_request *request, json_t *object, sl_error *err);

/* As /showlock/zone/lagoon/play "harbour" or /level/sound 0.8. A button that is let go sends a last
 * argument of 0, which gives `*released`. */
bool sl_request_from_osc(sl_request *request, const sl_osc_message *message, bool *released,
                         sl_error *err);

#endif
