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
                      SL_VERB_TAKES_SHOW | SL_VERB_OVERRULES | SL_VERB_STARTS | SL_VERB_FADES},
    [SL_VERB_LOAD] = {"load",
                      "SHOW",
                      "makes one ready at its start",
                      {"show", "loop"},
                      1,
                      1,
                      SL_VERB_TAKES_SHOW | SL_VERB_OVERRULES},
    [SL_VERB_PAUSE] = {"pause", "", "holds it where it is", .traits = SL_VERB_OVERRULES},
    [SL_VERB_STOP] = {"stop", "", "ends it; nothing follows until the schedule's next entry",
                      .traits = SL_VERB_OVERRULES | SL_VERB_FADES},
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
    [SL_VERB_ARM] = {"arm", "", "lets lasers emit, once the arming delay has passed",
                     .traits = SL_VERB_VENUE_WIDE},
    [SL_VERB_DISARM] = {"disarm", "", "keeps lasers dark until they are armed again",
                        .traits = SL_VERB_DARKENS | SL_VERB_VENUE_WIDE},
    [SL_VERB_BLACKOUT] = {"blackout", "", "the same, for an emergency",
                          .traits = SL_VERB_DARKENS | SL_VERB_VENUE_WIDE},
    [SL_VERB_ALL_STOP] = {"all-stop", "",
                          "blacks out, stops, and sends the safe levels until a reset",
                          .traits = SL_VERB_DARKENS | SL_VERB_VENUE_WIDE},
    [SL_VERB_RESET] = {"reset", "", "lifts an all-stop; what had stopped stays stopped",
                       .traits = SL_VERB_STARTS | SL_VERB_VENUE_WIDE},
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
                          SL_VERB_STARTS | SL_VERB_VENUE_WIDE},
    [SL_VERB_RECORD] = {"record",
                        "on|off",
                        "records the venue's inputs as a new show, or ends that",
                        {"on"},
                        1,
                        1,
                        SL_VERB_VENUE_WIDE},
    [SL_VERB_RELOAD] = {"reload", "", "reads the venue file and the shows folder again",
                        .traits = SL_VERB_VENUE_WIDE},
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
    case SL_VERB_RECORD:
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

/* What goes dark does so everywhere, whatever comes with it. */
bool sl_request_set_zone(sl_request *request, const char *zone, sl_error *err)
{
    if (sl_request_is(request, SL_VERB_DARKENS))
        return true;
    if (sl_request_is(request, SL_VERB_VENUE_WIDE))
        return sl_fail(err, "'%s' is for the whole venue, and takes no zone",
                       verbs[request->verb].name);
    sl_copy_name(request->zone, sizeof request->zone, zone);
    return (*zone && strlen(zone) < sizeof request->zone) ||
           sl_fail(err, "a zone's name has 1 to %zu characters", sizeof request->zone - 1);
}

bool sl_request_set_fade(sl_request *request, const char *time, sl_error *err)
{
    if (!sl_request_is(request, SL_VERB_FADES))
        return sl_fail(err, "a fade goes with 'play' and 'stop'");
    if (!sl_parse_duration(time, SL_MICROSECONDS, &request->fade, err) ||
        !(request->fade.ns <= SL_LONGEST_FADE || sl_fail(err, "it is longer than an hour")))
        return sl_fail_at(err, "fade");
    sl_copy_name(request->fade_text, sizeof request->fade_text, time);
    return true;
}

bool sl_request_equal(const sl_request *a, const sl_request *b)
{
    return a->verb == b->verb && strcmp(a->subject, b->subject) == 0 && a->on == b->on &&
           a->level == b->level && strcmp(a->zone, b->zone) == 0 && a->fade.ns == b->fade.ns;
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
    if (request->zone[0])
        json_object_set_new(body, "zone", json_string(request->zone));
    if (request->fade_text[0])
        json_object_set_new(body, "fade", json_string(request->fade_text));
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
    end = sl_trim(end);
    assert(end);
    return end;
}

static char *unquoted(char *text)
{
    size_t length = strlen(text);
    if (length < 2 || text[0] != '"' || text[length - 1] != '"')
        return text;
    text[length - 1] = '\0';
    return text + 1;
}

/* Cuts "fade TIME" off the end of what follows a verb. A show's name may have that word too, so
 * after one it counts only with a time. */
static bool cut_fade(sl_request *request, char *rest, sl_error *err)
{
    static const char word[] = "fade ";
    char *last = NULL;
    for (char *at = rest; (at = strcasestr(at, word)); at++)
        last = at == rest || at[-1] == ' ' || at[-1] == '\t' ? at : last;
    const char *time = last ? sl_trim(last + strlen(word)) : NULL;
    if (!time || !sl_request_is(request, SL_VERB_FADES) ||
        (request->verb == SL_VERB_PLAY &&
         !sl_parse_duration(time, SL_MICROSECONDS, &(sl_nanos){0}, &(sl_error){0})))
        return true;
    *last = '\0';
    sl_trim(rest);
    return sl_request_set_fade(request, time, err);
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
    char *zone = strcasecmp(name, "zone") == 0 ? rest : NULL;
    if (zone)
        rest = cut_word(name = cut_word(zone, " \t"), " \t");
    if (zone && !*name)
        return sl_fail(err, "a zone's name and a command follow 'zone'");
    if (!sl_request_named(request, name, err) || !cut_fade(request, rest, err))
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
    return (!zone || sl_request_set_zone(request, zone, err)) && parse_values(request, &given, err);
}

bool sl_request_from_cue(sl_request *request, const char *line, sl_error *err)
{
    if (!sl_request_from_line(request, line, err))
        return false;
    if (request->verb == SL_VERB_STATUS)
        return sl_fail(err, "nobody would hear the answer to 'status'");
    return request->verb != SL_VERB_ARM || sl_fail(err, "a show cannot arm the lasers");
}

/* A value as a person would have written it. It is valid as long as `value` and `number` are. */
static const char *text_of(const json_t *value, const char *key, char number[48], sl_error *err)
{
    double real = json_number_value(value);
    if (json_is_string(value) && *json_string_value(value))
        return json_string_value(value);
    if (json_is_boolean(value))
        return json_is_true(value) ? "on" : "off";
    if (!json_is_number(value) || real < 0 || real > 1e9) {
        sl_fail(err, "'%s' must be text, a number from 0 up, true or false", key);
        return NULL;
    }
    long long millionths = llround(real * 1e6);
    sl_format(number, 48, "%lld", millionths / 1000000);
    if (millionths % 1000000)
        sl_append(number, 48, ".%06lld", millionths % 1000000);
    return number;
}

static bool take_key(sl_request *request, values *given, const char *key, const json_t *value,
                     sl_error *err)
{
    const sl_verb_info *verb = &verbs[request->verb];
    bool is_zone = strcmp(key, "zone") == 0;
    bool is_fade = strcmp(key, "fade") == 0;
    char number[48];
    size_t index = 0;
    while (index < SL_MOST_PARAMETERS &&
           !(verb->parameters[index] && strcmp(key, verb->parameters[index]) == 0))
        index++;
    if (index == SL_MOST_PARAMETERS && !is_zone && !is_fade)
        return verb->parameters[0] ? sl_fail(err, "%s has no key '%.40s'; try '%s'", verb->name,
                                             key, verb->parameters[0])
                                   : sl_fail(err, "%s has no key '%.40s'", verb->name, key);
    const char *text = text_of(value, key, number, err);
    if (text && index == SL_MOST_PARAMETERS)
        return (is_zone ? sl_request_set_zone : sl_request_set_fade)(request, text, err);
    return text && set_value(request, given, index, text, err);
}

bool sl_request_from_json(sl_request *request, json_t *object, sl_error *err)
{
    values given = {0};
    const char *key = NULL;
    json_t *value = NULL;
    if (object && !json_is_object(object))
        return sl_fail(err, "the body must be a JSON object");
    json_object_foreach(object, key, value)
    {
        if (!take_key(request, &given, key, value, err))
            return false;
    }
    return parse_values(request, &given, err);
}

/* Takes "fade" and its time off the end of the address, or of the arguments. */
static bool cut_osc_fade(sl_request *request, char *rest, sl_osc_message *message, sl_error *err)
{
    if (!sl_request_is(request, SL_VERB_FADES))
        return true;
    char *word = strncasecmp(rest, "fade/", 5) == 0 ? rest : strcasestr(rest, "/fade/");
    if (word) {
        const char *time = strchr(word + 1, '/') + 1;
        *word = '\0';
        return sl_request_set_fade(request, time, err);
    }
    size_t at = message->count - 2;
    bool is_show = request->verb == SL_VERB_PLAY && at == 0 && !*rest; /* and its button */
    if (message->count < 2 || message->count > SL_OSC_ARGUMENTS || is_show ||
        strcasecmp(message->arguments[at].text, "fade") != 0)
        return true;
    message->count = at;
    return sl_request_set_fade(request, message->arguments[at + 1].text, err);
}

static bool read_osc_values(sl_request *request, char *rest, const sl_osc_message *message,
                            bool *released, sl_error *err)
{
    values given = {0};
    const sl_verb_info *verb = &verbs[request->verb];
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

bool sl_request_from_osc(sl_request *request, const sl_osc_message *message, bool *released,
                         sl_error *err)
{
    static const char prefix[] = "/showlock/";
    char address[SL_LONGEST_LINE];
    bool prefixed = strncasecmp(message->address, prefix, strlen(prefix)) == 0;
    sl_copy_name(address, sizeof address, message->address + (prefixed ? strlen(prefix) : 1));
    char *name = address;
    char *rest = cut_word(name, "/");
    char *zone = NULL;
    if (strcasecmp(name, "zone") == 0)
        rest = cut_word(name = cut_word(zone = rest, "/"), "/");
    if (!sl_request_named(request, name, err))
        return false;
    const char *first = message->count && !*rest ? message->arguments[0].text : rest;
    if (request->verb == SL_VERB_ARM &&
        strcmp(first, "0") == 0) /* a key switch that is turned off */
        request->verb = SL_VERB_DISARM;
    sl_osc_message rest_of_it = *message;
    return sl_request_is(request, SL_VERB_DARKENS) ||
           ((!zone || sl_request_set_zone(request, zone, err)) &&
            cut_osc_fade(request, rest, &rest_of_it, err) &&
            read_osc_values(request, rest, &rest_of_it, released, err));
}
