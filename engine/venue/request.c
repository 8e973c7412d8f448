#include "engine/venue/request.h"

#include <math.h>
#include <strings.h>

#include "base/text.h"
#include "formats/options/option.h"
#include "timeline/mix.h"

static const sl_verb_info verbs[SL_VERB_COUNT] = {
    {"play", "[SHOW]", "starts a show or playlist, or what is loaded", {"show", "loop"}, 0, 1},
    {"load", "SHOW", "makes one ready at its start", {"show", "loop"}, 1, 1},
    {"pause", "", .summary = "holds it where it is"},
    {"stop", "", .summary = "ends it; nothing follows until the schedule's next entry"},
    {"seek", "TIME", "goes to a time or a cue, or by +TIME or -TIME", {"to"}, 1, 1},
    {"loop", "on|off", "repeats what is loaded, or lets it end", {"on"}, 1, 1},
    {"arm", "", .summary = "lets lasers emit, once the arming delay has passed"},
    {"disarm", "", .summary = "keeps lasers dark until they are armed again"},
    {"blackout", "", .summary = "the same, for an emergency"},
    {"level",
     "MASTER VALUE",
     "sets lights, lasers or sound from 0 to 1",
     {"master", "value"},
     2,
     2},
    {"mute", "TRACK", "silences or darkens the tracks of that name", {"track"}, 1, 1},
    {"unmute", "TRACK", "brings them back", {"track"}, 1, 1},
    {"auto", "", .summary = "goes back to what the schedule would be playing"},
    {"schedule", "on|off", "lets the schedule start shows, or not", {"on"}, 1, 1},
    {"reload", "", .summary = "reads the venue file and the shows folder again"},
    {"status", "", .summary = "changes nothing"},
};

const sl_verb_info *sl_verb_info_of(sl_verb verb)
{
    return &verbs[verb];
}

bool sl_parse_level(const char *text, uint16_t *level, sl_error *err)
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

static bool check(const sl_request *request, sl_error *err)
{
    const sl_verb_info *verb = &verbs[request->verb];
    for (size_t i = 0; i < verb->needed; i++)
        if (!request->values[i][0])
            return sl_fail(err, "'%s' is missing: %s %s", verb->parameters[i], verb->name,
                           verb->usage);
    switch (request->verb) {
    case SL_VERB_PLAY:
    case SL_VERB_LOAD:
        return !request->values[1][0] || sl_parse_bool(request->values[1], &(bool){0}, err);
    case SL_VERB_LOOP:
    case SL_VERB_SCHEDULE:
        return sl_parse_bool(request->values[0], &(bool){0}, err);
    case SL_VERB_LEVEL:
        return sl_parse_choice(request->values[0], SL_MASTER_NAMES, &(int){0}, err) &&
               sl_parse_level(request->values[1], &(uint16_t){0}, err);
    default:
        return true;
    }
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

static bool set_value(sl_request *request, size_t index, const char *text, sl_error *err)
{
    sl_copy_name(request->values[index], sizeof request->values[index], text);
    return strlen(text) < sizeof request->values[index] ||
           sl_fail(err, "'%s' is too long", verbs[request->verb].parameters[index]);
}

/* Nothing that comes with such an order can stand in its way. */
static bool goes_dark(const sl_request *request)
{
    return request->verb == SL_VERB_BLACKOUT || request->verb == SL_VERB_DISARM;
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
    if (*rest && !verb->spoken && !goes_dark(request))
        return sl_fail(err, "nothing follows '%s'", verb->name);
    for (size_t i = 0; i < verb->spoken; i++) {
        char *word = rest;
        rest = i + 1 < verb->spoken ? cut_word(word, " \t") : rest;
        if (!set_value(request, i, unquoted(word), err))
            return false;
    }
    return check(request, err);
}

static bool set_json_value(sl_request *request, size_t index, const json_t *value, sl_error *err)
{
    char number[48];
    double real = json_number_value(value);
    if (json_is_string(value) && *json_string_value(value))
        return set_value(request, index, json_string_value(value), err);
    if (json_is_boolean(value))
        return set_value(request, index, json_is_true(value) ? "on" : "off", err);
    if (!json_is_number(value) || real < 0 || real > 1e9)
        return sl_fail(err, "'%s' must be text, a number from 0 up, true or false",
                       verbs[request->verb].parameters[index]);
    long long millionths = llround(real * 1e6);
    sl_format(number, sizeof number, "%lld", millionths / 1000000);
    if (millionths % 1000000)
        sl_append(number, sizeof number, ".%06lld", millionths % 1000000);
    return set_value(request, index, number, err);
}

bool sl_request_from_json(sl_request *request, json_t *object, sl_error *err)
{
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
        if (!set_json_value(request, index, value, err))
            return false;
    }
    return check(request, err);
}

bool sl_request_from_osc(sl_request *request, const sl_osc_message *message, bool *released,
                         sl_error *err)
{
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
    if (goes_dark(request))
        return true;
    size_t filled = 0;
    for (; *rest && filled < verb->spoken; filled++) {
        char *word = rest;
        rest = cut_word(word, "/");
        if (!set_value(request, filled, word, err))
            return false;
    }
    if (*rest)
        return sl_fail(err, "the address is too long for %s %s", verb->name, verb->usage);
    size_t used = 0;
    for (; used < message->count && filled < verb->spoken &&
           (filled < verb->needed || !message->arguments[used].is_number);
         used++)
        if (!set_value(request, filled++, message->arguments[used].text, err))
            return false;
    bool is_button = used < message->count && message->arguments[used].is_number;
    if (used + is_button < message->count)
        return sl_fail(err, "there are too many arguments for %s %s", verb->name, verb->usage);
    *released = is_button && strcmp(message->arguments[used].text, "0") == 0;
    if (*released && request->verb == SL_VERB_MUTE) { /* a toggle */
        request->verb = SL_VERB_UNMUTE;
        *released = false;
    }
    return check(request, err);
}
