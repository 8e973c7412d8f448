#include "formats/options/request.h"

#include <math.h>
#include <strings.h>

#include "base/text.h"
#include "formats/options/option.h"

static const sl_verb_info verbs[SL_VERB_COUNT] = {
    [SL_VERB_PLAY] = {"play",
                      "[SHOW]",
                      "starts a show or playlist, or what is loaded",
                      {"show", "loop"},
                      0,
                      1,
                      SL_VERB_TAKES_SHOW | SL_VERB_OVERRULES | SL_VERB_STARTS},
    [SL_VERB_LOAD] = {"load",
                      "SHOW",
                      "makes one ready at its start",
                      {"show", "loop"},
                      1,
                      1,
                      SL_VERB_TAKES_SHOW | SL_VERB_OVERRULES},
    [SL_VERB_PAUSE] = {"pause", "", "holds it where it is", .traits = SL_VERB_OVERRULES},
    [SL_VERB_STOP] = {"stop", "", "ends it; nothing follows until the schedule's next entry",
                      .traits = SL_VERB_OVERRULES},
    [SL_VERB_SEEK] = {"seek",
                      "TIME",
                      "goes to a time or a cue, or by +TIME or -TIME",
                      {"to"},
                      1,
                      1,
                      SL_VERB_OVERRULES},
    [SL_VERB_LOOP] = {"loop",
                      "on|off",
                      "repeats what is loaded, or lets it end",
                      {"on"},
                      1,
                      1,
                      SL_VERB_OVERRULES},
    [SL_VERB_GO] = {"go", "", "goes on from a cue that waits or loops",
                    .traits = SL_VERB_OVERRULES | SL_VERB_STARTS},
    [SL_VERB_ARM] = {"arm", "", .summary = "lets lasers emit, once the arming delay has passed"},
    [SL_VERB_DISARM] = {"disarm", "", "keeps lasers dark until they are armed again",
                        .traits = SL_VERB_DARKENS},
    [SL_VERB_BLACKOUT] = {"blackout", "", "the same, for an emergency", .traits = SL_VERB_DARKENS},
    [SL_VERB_ALL_STOP] = {"all-stop", "",
                          "blacks out, stops, and sends the safe levels until a reset",
                          .traits = SL_VERB_DARKENS},
    [SL_VERB_RESET] = {"reset", "", "lifts an all-stop; what had stopped stays stopped",
                       .traits = SL_VERB_STARTS},
    [SL_VERB_LEVEL] = {"level",
                       "MASTER VALUE",
                       "sets lights, lasers or sound from 0 to 1",
                       {"master", "value"},
                       2,
                       .spoken = 2},
    [SL_VERB_MUTE] =
        {"mute", "TRACK", "silences or darkens the tracks of that name", {"track"}, 1, .spoken = 1},
    [SL_VERB_UNMUTE] = {"unmute", "TRACK", "brings them back", {"track"}, 1, .spoken = 1},
    [SL_VERB_AUTO] = {"auto", "", "goes back to what the schedule would be playing",
                      .traits = SL_VERB_OVERRULES | SL_VERB_STARTS},
    [SL_VERB_SCHEDULE] = {"schedule",
                          "on|off",
                          "lets the schedule start shows, or not",
                          {"on"},
                          1,
                          1,
                          SL_VERB_OVERRULES | SL_VERB_STARTS},
    [SL_VERB_RELOAD] = {"reload", "", .summary = "reads the venue file and the shows folder again"},
    [SL_VERB_STATUS] = {"status", "", .summary = "changes nothing"},
};

/* A request's values as they came, whatever the way in. Each is empty where none is given. */
typedef struct {
    char texts[SL_MOST_PARAMETERS][SL_SHOW_NAME_SIZE];
} values;

const sl_verb_info *sl_verb_info_of(sl_verb verb)
{
    return &verbs[verb];
}

static bool parse_level(const char *text, uint16_t *level, sl_error *err)
{
    int64_t millionths = 0;
    const char *end = sl_scan_decimal(text, 6, &millionths);
    bool percent = end && strcmp(end + strspn(end, " "), "%") == 0;
    int64_t full = percent ? 100000000 : 1000000;
    if (!end || (*end && !percent) || millionths < 0 || millionths > full)
        return sl_fail(err, "'%s' is not a level from 0 to 1, or from 0%% to 100%%", text);
    *level = (uint16_t)sl_scale_round(millionths, SL_FULL, full);
    return true;
}

static bool parse_switch(const char *text, sl_switch *on, sl_error *err)
{
    bool is_on = false;
    if (!sl_parse_bool(text, &is_on, err))
        return false;
    *on = is_on ? SL_ON : SL_OFF;
    return true;
}

static bool parse_values(sl_request *request, const values *given, sl_error *err)
{
    const sl_verb_info *verb = &verbs[request->verb];
    int master = 0;
    for (size_t i = 0; i < verb->needed; i++)
        if (!given->texts[i][0])
            return sl_fail(err, "'%s' is missing: %s %s", verb->parameters[i], verb->name,
                           verb->usage);
    sl_format(request->subject, sizeof request->subject, "%s", given->texts[0]);
    switch (request->verb) {
    case SL_VERB_PLAY:
    case SL_VERB_LOAD:
        return !given->texts[1][0] || parse_switch(given->texts[1], &request->on, err);
    case SL_VERB_LOOP:
    case SL_VERB_SCHEDULE:
        return parse_switch(given->texts[0], &request->on, err);
    case SL_VERB_LEVEL:
        if (!sl_parse_choice(given->texts[0], SL_MASTER_NAMES, &master, err))
            return false;
        request->master = (sl_master)master;
        return parse_level(given->texts[1], &request->level, err);
    default:
        return true;
    }
}

bool sl_request_equal(const sl_request *a, const sl_request *b)
{
    return a->verb == b->verb && strcmp(a->subject, b->subject) == 0 && a->on == b->on &&
           a->level == b->level;
}

json_t *sl_request_to_json(const sl_request *request)
{
    const sl_verb_info *verb = &verbs[request->verb];
    json_t *body = json_object();
    if (request->subject[0])
        json_object_set_new(body, verb->parameters[0], json_string(request->subject));
    if (request->verb == SL_VERB_LEVEL)
        json_object_set_new(body, verb->parameters[1],
                            json_real((double)request->level / (double)SL_FULL));
    else if (verb->traits & SL_VERB_TAKES_SHOW && request->on != SL_UNSTATED)
        json_object_set_new(body, verb->parameters[1], json_boolean(request->on == SL_ON));
    return body;
}

bool sl_request_named(sl_request *request, const char *name, sl_error *err)
{
    char shown[32];
    sl_copy_name(shown, sizeof shown, name);
    sl_hint hint = sl_hint_for(shown);
    for (*request = (sl_request){0}; request->verb < SL_VERB_COUNT; request->verb++) {
        if (strcasecmp(name, verbs[request->verb].name) == 0)
            return true;
        sl_hint_offer(&hint, verbs[request->verb].name);
    }
    return sl_fail(err, "there is no command '%s'; %s", shown, sl_hint_advice(&hint));
}

static bool set_value(const sl_request *request, values *given, size_t index, const char *text,
                      sl_error *err)
{
    sl_copy_name(given->texts[index], sizeof given->texts[index], text);
    return strlen(text) < sizeof given->texts[index] ||
           sl_fail(err, "'%s' is too long", verbs[request->verb].parameters[index]);
}

/* Ends the first word, and returns what follows it. */
static char *cut_word(char *text, const char *marks)
{
    char *end = text + strcspn(text, marks);
    if (*end)
        *end++ = '\0';
    return sl_trim(end);
}

static char *unquoted(char *text)
{
    size_t length = strlen(text);
    if (length < 2 || text[0] != '"' || text[length - 1] != '"')
        return text;
    text[length - 1] = '\0';
    return text + 1;
}

bool sl_request_from_line(sl_request *request, const char *line, sl_error *err)
{
    values given = {0};
    char copy[SL_LONGEST_LINE + 1];
    if (strlen(line) > SL_LONGEST_LINE)
        return sl_fail(err, "the line is longer than %d bytes", SL_LONGEST_LINE);
    sl_format(copy, sizeof copy, "%s", line);
    char *name = sl_trim(copy);
    char *rest = cut_word(name, " \t");
    if (!sl_request_named(request, name, err))
        return false;
    const sl_verb_info *verb = &verbs[request->verb];
    if (request->verb == SL_VERB_ARM && (strcmp(rest, "0") == 0 || strcasecmp(rest, "off") == 0))
        request->verb = SL_VERB_DISARM;
    if (*rest && !verb->spoken && !sl_request_is(request, SL_VERB_DARKENS))
        return sl_fail(err, "nothing follows '%s'", verb->name);
    for (size_t i = 0; i < verb->spoken; i++) {
        char *word = rest;
        rest = i + 1 < verb->spoken ? cut_word(word, " \t") : rest;
        if (!set_value(request, &given, i, unquoted(word), err))
            return false;
    }
    return parse_values(request, &given, err);
}

static bool set_json_value(const sl_request *request, values *given, size_t index,
                           const json_t *value, sl_error *err)
{
    char number[48];
    double real = json_number_value(value);
    if (json_is_string(value) && *json_string_value(value))
        return set_value(request, given, index, json_string_value(value), err);
    if (json_is_boolean(value))
        return set_value(request, given, index, json_is_true(value) ? "on" : "off", err);
    if (!json_is_number(value) || real < 0 || real > 1e9)
        return sl_fail(err, "'%s' must be text, a number from 0 up, true or false",
                       verbs[request->verb].parameters[index]);
    long long millionths = llround(real * 1e6);
    sl_format(number, sizeof number, "%lld", millionths / 1000000);
    if (millionths % 1000000)
        sl_append(number, sizeof number, ".%06lld", millionths % 1000000);
    return set_value(request, given, index, number, err);
}

bool sl_request_from_json(sl_request *request, json_t *object, sl_error *err)
{
    values given = {0};
    const sl_verb_info *verb = &verbs[request->verb];
    const char *key = NULL;
    json_t *value = NULL;
    if (object && !json_is_object(object))
        return sl_fail(err, "the body must be a JSON object");
    json_object_foreach(object, key, value)
    {
        size_t index = 0;
        while (index < SL_MOST_PARAMETERS &&
               !(verb->parameters[index] && strcmp(key, verb->parameters[index]) == 0))
            index++;
        if (index == SL_MOST_PARAMETERS && !verb->parameters[0])
            return sl_fail(err, "%s takes no keys", verb->name);
        if (index == SL_MOST_PARAMETERS)
            return sl_fail(err, "%s has no key '%.40s'; try '%s'", verb->name, key,
                           verb->parameters[0]);
        if (!set_json_value(request, &given, index, value, err))
            return false;
    }
    return parse_values(request, &given, err);
}

bool sl_request_from_osc(sl_request *request, const sl_osc_message *message, bool *released,
                         sl_error *err)
{
    values given = {0};
    static const char prefix[] = "/showlock/";
    char address[SL_LONGEST_LINE];
    bool prefixed = strncasecmp(message->address, prefix, strlen(prefix)) == 0;
    sl_copy_name(address, sizeof address, message->address + (prefixed ? strlen(prefix) : 1));
    char *rest = cut_word(address, "/");
    if (!sl_request_named(request, address, err))
        return false;
    const sl_verb_info *verb = &verbs[request->verb];
    const char *first = message->count && !*rest ? message->arguments[0].text : rest;
    if (request->verb == SL_VERB_ARM &&
        strcmp(first, "0") == 0) /* a key switch that is turned off */
        request->verb = SL_VERB_DISARM;
    if (sl_request_is(request, SL_VERB_DARKENS))
        return true;
    size_t filled = 0;
    for (; *rest && filled < verb->spoken; filled++) {
        char *word = rest;
        rest = cut_word(word, "/");
        if (!set_value(request, &given, filled, word, err))
            return false;
    }
    if (*rest)
        return sl_fail(err, "the address is too long for %s %s", verb->name, verb->usage);
    size_t used = 0;
    for (; used < message->count && filled < verb->spoken &&
           (filled < verb->needed || !message->arguments[used].is_number);
         used++)
        if (!set_value(request, &given, filled++, message->arguments[used].text, err))
            return false;
    bool is_button = used < message->count && message->arguments[used].is_number;
    if (used + is_button < message->count)
        return sl_fail(err, "there are too many arguments for %s %s", verb->name, verb->usage);
    *released = is_button && strcmp(message->arguments[used].text, "0") == 0;
    if (*released && request->verb == SL_VERB_MUTE) { /* a toggle */
        request->verb = SL_VERB_UNMUTE;
        *released = false;
    }
    return parse_values(request, &given, err);
}
