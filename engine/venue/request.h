/* The one set of commands that HTTP, OSC, text lines and DMX triggers all give. */
#ifndef SL_ENGINE_VENUE_REQUEST_H
#define SL_ENGINE_VENUE_REQUEST_H

#include <jansson.h>

#include "engine/venue/schedule.h"
#include "formats/wire/messages.h"

typedef enum {
    SL_VERB_PLAY,
    SL_VERB_LOAD,
    SL_VERB_PAUSE,
    SL_VERB_STOP,
    SL_VERB_SEEK,
    SL_VERB_LOOP,
    SL_VERB_ARM,
    SL_VERB_DISARM,
    SL_VERB_BLACKOUT,
    SL_VERB_LEVEL,
    SL_VERB_MUTE,
    SL_VERB_UNMUTE,
    SL_VERB_AUTO,
    SL_VERB_SCHEDULE,
    SL_VERB_RELOAD,
    SL_VERB_STATUS,
    SL_VERB_COUNT,
} sl_verb;

enum { SL_MOST_PARAMETERS = 2, SL_LONGEST_LINE = 512 };

typedef struct {
    const char *name, *usage, *summary;
    const char *parameters[SL_MOST_PARAMETERS]; /* their names in JSON */
    size_t needed;
    size_t spoken; /* how many a line of text has; the last takes the rest of the line */
} sl_verb_info;

const sl_verb_info *sl_verb_info_of(sl_verb verb);

typedef struct {
    sl_verb verb;
    char values[SL_MOST_PARAMETERS][SL_SHOW_NAME_SIZE]; /* empty where none is given */
    bool heard;                                         /* by sl_service_hear() */
    uint32_t epoch;                                     /* of the arming, in which it was given */
} sl_request;

static inline bool sl_request_darkens(const sl_request *request)
{
    return request->verb == SL_VERB_DISARM || request->verb == SL_VERB_BLACKOUT;
}

/* Each of these checks an order as far as that can be done without the shows. */

bool sl_request_named(sl_request *request, const char *name, sl_error *err);

/* As "play harbour.show" or "level sound 80%", whatever the case. */
bool sl_request_from_line(sl_request *request, const char *line, sl_error *err);

/* Fills in the values of an order that has its verb. */
bool sl_request_from_json(sl_request *request, json_t *object, sl_error *err);

/* As /showlock/play "harbour" or /level/sound 0.8. A button that is let go sends a last argument of
 * 0, which gives `*released`. */
bool sl_request_from_osc(sl_request *request, const sl_osc_message *message, bool *released,
                         sl_error *err);

/* Reads a level's value: from 0 to 1, or a percentage. */
bool sl_parse_level(const char *text, uint16_t *level, sl_error *err);

#endif
