/* The one set of commands that HTTP, OSC, text lines and DMX triggers all give. */
#ifndef SL_ENGINE_VENUE_REQUEST_H
#define SL_ENGINE_VENUE_REQUEST_H

#include <jansson.h>

#include "engine/venue/schedule.h"
#include "formats/wire/messages.h"

typedef enum {
    SL_DO_PLAY,
    SL_DO_LOAD,
    SL_DO_PAUSE,
    SL_DO_STOP,
    SL_DO_SEEK,
    SL_DO_LOOP,
    SL_DO_ARM,
    SL_DO_DISARM,
    SL_DO_BLACKOUT,
    SL_DO_LEVEL,
    SL_DO_MUTE,
    SL_DO_UNMUTE,
    SL_DO_AUTO,
    SL_DO_SCHEDULE,
    SL_DO_RELOAD,
    SL_DO_STATUS,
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
    char values[SL_MOST_PARAMETERS][SL_PIECE_NAME_SIZE]; /* empty where none is given */
    bool heard;                                          /* by sl_service_hear() */
    uint32_t epoch;                                      /* of the arming, in which it was given */
} sl_order;

static inline bool sl_order_darkens(const sl_order *order)
{
    return order->verb == SL_DO_DISARM || order->verb == SL_DO_BLACKOUT;
}

/* Each of these checks an order as far as that can be done without the shows. */

bool sl_order_named(sl_order *order, const char *name, sl_error *err);

/* As "play harbour.show" or "level sound 80%", whatever the case. */
bool sl_order_from_line(sl_order *order, const char *line, sl_error *err);

/* Fills in the values of an order that has its verb. */
bool sl_order_from_json(sl_order *order, json_t *object, sl_error *err);

/* As /showlock/play "harbour" or /level/sound 0.8. A button that is let go sends a last argument of
 * 0, which gives `*released`. */
bool sl_order_from_osc(sl_order *order, const sl_osc_message *message, bool *released,
                       sl_error *err);

/* Reads a level's value: from 0 to 1, or a percentage. */
bool sl_parse_level(const char *text, uint16_t *level, sl_error *err);

#endif
