#include <curl/curl.h>
#include <stdlib.h>

#include "base/text.h"
#include "engine/venue/access.h"
#include "tools/cli/help.h"

enum { TIMEOUT_SECONDS = 60, LARGEST_REPLY = 64 << 20 };

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static sl_label time_of(const json_t *object, const char *key)
{
    int rate = (int)sl_clamp(json_integer_value(json_object_get(object, "rate")), 1, INT32_MAX);
    return sl_time_text(SL_SAMPLES(json_integer_value(json_object_get(object, key))), rate);
}

static void print_mix(const json_t *status, const char *indent)
{
    static const char *const masters[] = {"lights", "lasers", "sound"};
    const json_t *muted = json_object_get(status, "muted");
    for (size_t i = 0; i < SL_COUNT(masters); i++) {
        const json_t *level = json_object_get(json_object_get(status, "levels"), masters[i]);
        if (level && json_number_value(level) < 1)
            printf("%s%s at %.0f %%\n", indent, masters[i], 100 * json_number_value(level));
    }
    for (size_t i = 0; i < json_array_size(muted); i++)
        if (json_is_string(json_array_get(muted, i)))
            printf("%s%s is muted\n", indent, json_string_value(json_array_get(muted, i)));
}

static void print_transport(const json_t *status)
{
    printf("%s", text_of(status, "state"));
    if (*text_of(status, "show"))
        printf("  %s  %s / %s", text_of(status, "show"), time_of(status, "position").text,
               time_of(status, "duration").text);
    printf("%s", json_is_true(json_object_get(status, "loop")) ? "  loop" : "");
    if (json_is_object(json_object_get(status, "chase")))
        printf("  (%s)", text_of(json_object_get(status, "chase"), "signal"));
}

static void print_zones(const json_t *status)
{
    const json_t *zones = json_object_get(status, "zones");
    bool are_named = json_array_size(zones) > 1;
    for (size_t i = 0; are_named && i < json_array_size(zones); i++) {
        printf("%s: ", text_of(json_array_get(zones, i), "name"));
        print_transport(json_array_get(zones, i));
        printf("\n");
        print_mix(json_array_get(zones, i), "  ");
    }
    if (!are_named)
        print_transport(status);
    printf("%slasers %s\n", are_named ? "" : "  ", text_of(status, "lasers"));
    if (json_is_true(json_object_get(status, "all_stop")))
        printf("ALL STOP: nothing plays until 'reset'\n");
    if (!are_named)
        print_mix(status, "");
}

static void print_status(const json_t *status)
{
    const json_t *outputs = json_object_get(status, "outputs");
    const json_t *next = json_object_get(status, "next");
    const json_t *group = json_object_get(status, "group");
    print_zones(status);
    if (json_is_object(group))
        printf("%s: %s\n", text_of(group, "role"),
               text_of(group, *text_of(group, "trouble") ? "trouble" : "state"));
    const json_t *recording = json_object_get(status, "recording");
    if (json_is_true(json_object_get(recording, "on")))
        printf("recording %s\n", text_of(recording, "show"));
    else if (*text_of(recording, "trouble"))
        printf("the recording failed: %s\n", text_of(recording, "trouble"));
    if (json_is_false(json_object_get(status, "schedule")))
        printf("the schedule is off\n");
    else if (json_is_object(next))
        printf("next: %s at %s\n", text_of(next, "show"), text_of(next, "start"));
    for (size_t i = 0; i < json_array_size(outputs); i++) {
        const json_t *output = json_array_get(outputs, i);
        const char *fault = text_of(output, *text_of(output, "trouble") ? "trouble" : "setback");
        if (*fault)
            printf("%s: %s\n", text_of(output, "name"), fault);
    }
}

static void print_shows(const json_t *reply)
{
    const json_t *shows = json_object_get(reply, "shows");
    for (size_t i = 0; i < json_array_size(shows); i++) {
        const json_t *show = json_array_get(shows, i);
        printf("%s\t%s\t%s\n", text_of(show, "name"), time_of(show, "duration").text,
               text_of(show, *text_of(show, "trouble") ? "trouble" : "title"));
    }
}

static void print_log(const json_t *reply)
{
    const json_t *entries = json_object_get(reply, "entries");
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        printf("%s  %s%s\n", text_of(entry, "time"),
               strcmp(text_of(entry, "level"), "warning") == 0 ? "warning: " : "",
               text_of(entry, "text"));
    }
}

typedef struct {
    const char *path;
    char *body; /* NULL to read */
    void (*print)(const json_t *reply);
} question;

static bool read_question(const arguments *args, question *asked, sl_error *err)
{
    static const question reads[] = {
        {"status", NULL, print_status}, {"shows", NULL, print_shows}, {"log", NULL, print_log}};
    const char *zone = args->values[FLAG_ZONE];
    char line[SL_LONGEST_LINE + 2] = "";
    for (size_t i = 0; i < args->file_count; i++)
        sl_append(line, sizeof line, "%s%s", i ? " " : "", args->files[i]);
    for (size_t i = 0; i < SL_COUNT(reads); i++) {
        *asked = reads[i];
        if (!*line || strcmp(line, asked->path) == 0)
            return !zone || sl_misuse(err, "--zone goes with a command; '%s' tells of every zone",
                                      asked->path);
    }
    sl_request request;
    if (!sl_request_from_line(&request, line, err) ||
        (zone && request.zone[0] && !sl_fail(err, "the zone is named twice")) ||
        (zone && !sl_request_set_zone(&request, zone, err))) {
        err->kind = SL_ERROR_USAGE;
        return false;
    }
    const sl_verb_info *verb = sl_verb_info_of(request.verb);
    *asked = reads[0];
    if (request.verb == SL_VERB_STATUS)
        return true;
    json_t *body = sl_request_to_json(&request);
    *asked = (question){verb->name, json_dumps(body, 0), print_status};
    json_decref(body);
    return asked->body || sl_out_of_memory(err);
}

static size_t take_reply(char *data, size_t size, size_t count, void *context)
{
    sl_buffer *reply = context;
    sl_put(reply, data, size * count);
    return reply->failed || reply->size > LARGEST_REPLY ? 0 : size * count;
}

static json_t *ask(const char *place, const char *token, const question *asked, sl_error *err)
{
    char url[160];
    sl_buffer bytes = {0};
    sl_format(url, sizeof url, "http://%s/api/v1/%s", place, asked->path);
    CURL *curl = curl_easy_init();
    curl_easy_setopt(curl, CURLOPT_URL, url);
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_TIMEOUT, (long)TIMEOUT_SECONDS);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, take_reply);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, &bytes);
    if (*token) {
        curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, token);
    }
    if (asked->body)
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, asked->body);
    long status = 0;
    CURLcode fault = curl_easy_perform(curl);
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_cleanup(curl);
    json_t *reply = json_loadb(bytes.size ? (const char *)bytes.data : "", bytes.size, 0, NULL);
    sl_buffer_free(&bytes);
    if (fault)
        sl_fail(err, "%s: %s; is showlock serve running there?", place, curl_easy_strerror(fault));
    else if (status == 401)
        sl_fail(err, "%s: the token is %s; give it with --token-file", place,
                *token ? "wrong" : "missing");
    else if (!reply || status != 200)
        sl_fail(err, "%s",
                *text_of(reply, "error") ? text_of(reply, "error")
                                         : "what answers there is not showlock serve");
    else
        return reply;
    json_decref(reply);
    return NULL;
}

static bool run(const arguments *args, sl_error *err)
{
    const char *place = args->values[FLAG_CONNECT] ? args->values[FLAG_CONNECT] : SL_USUAL_LISTEN;
    const char *token_file = args->values[FLAG_TOKEN_FILE];
    char token[SL_TOKEN_SIZE] = "";
    sl_address address;
    question asked;
    if (!sl_address_parse(place, SL_USUAL_PORT, &address, err))
        return arguments_failed(FLAG_CONNECT, err);
    if ((token_file && !sl_token_read(token, token_file, err)) || !read_question(args, &asked, err))
        return false;
    json_t *reply = ask(sl_address_text(&address).text, token, &asked, err);
    if (reply && args->values[FLAG_JSON]) {
        json_dumpf(reply, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(16));
        printf("\n");
    } else if (reply) {
        asked.print(reply);
    }
    free(asked.body);
    json_decref(reply);
    return reply != NULL;
}

static void print_verbs(void)
{
    printf("\nCommands:\n");
    for (sl_verb verb = 0; verb < SL_VERB_COUNT; verb++) {
        char term[64];
        const sl_verb_info *info = sl_verb_info_of(verb);
        sl_format(term, sizeof term, "%s %s", info->name, info->usage);
        help_entry(stdout, term, info->summary);
    }
    help_entry(stdout, "... fade TIME", "after play or stop: cross-fades, or fades out");
    help_entry(stdout, "shows", "lists the shows and playlists");
    help_entry(stdout, "log", "prints what has played, and what went wrong");
}

const command ctl_command = {
    .name = "ctl",
    .usage = "[COMMAND...] [OPTION...]",
    .summary = "gives a command to showlock serve, and prints how things stand",
    .flags = TAKES(FLAG_ZONE, FLAG_CONNECT, FLAG_TOKEN_FILE, FLAG_JSON),
    .most_files = SIZE_MAX,
    .run = run,
    .more_help = print_verbs,
};
