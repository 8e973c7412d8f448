#include "engine/group/state.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <uuid/uuid.h>

#include "base/text.h"

enum { VERSION = 1 };

/* Far beyond any real count, and small enough that no sum overflows. */
#define FURTHEST_SAMPLE (INT64_C(1) << 45)
#define LATEST_TIME (UINT32_MAX * SL_SECOND)

/* As text, because many readers of JSON keep only 53 bits of a number. */
static sl_label seconds_text(sl_nanos time)
{
    sl_label label;
    sl_format(label.text, sizeof label.text, "%s%lld.%09lld", time.ns < 0 ? "-" : "",
              llabs(time.ns) / SL_SECOND, llabs(time.ns) % SL_SECOND);
    return label;
}

char *sl_group_state_text(const sl_group_state *state)
{
    char show[UUID_STR_LEN];
    uuid_unparse_lower(state->show, show);
    sl_nanos time = {state->epoch.ns + sl_nanos_of(state->move.run, state->rate).ns};
    json_t *json = json_pack(
        "{si ss ss sI ss sI sI sI si sI ss ss ss? ss}", "version", VERSION, "show", show, "state",
        sl_play_state_name(state->move.state), "position", (json_int_t)state->move.position.n,
        "time", seconds_text(time).text, "repeats", (json_int_t)state->move.repeats, "from",
        (json_int_t)state->from.n, "to", (json_int_t)state->to.n, "rate", state->rate, "playout",
        (json_int_t)state->playout, "epoch", seconds_text(state->epoch).text, "issued",
        seconds_text(state->issued).text, "ends",
        state->ends.ns == SL_NEVER ? NULL : seconds_text(state->ends).text, "sender",
        state->sender);
    if (state->move.released)
        json_object_set_new(json, "released", json_integer((json_int_t)state->move.released));
    char *text = json ? json_dumps(json, JSON_COMPACT) : NULL;
    json_decref(json);
    return text;
}

static const char *text_of(const json_t *json, const char *key)
{
    const char *text = json_string_value(json_object_get(json, key));
    return text ? text : "";
}

static bool get_time(const json_t *json, const char *key, sl_nanos *time, sl_error *err)
{
    const char *end = sl_scan_decimal(text_of(json, key), 9, &time->ns);
    return (end && !*end && llabs(time->ns) < LATEST_TIME) ||
           sl_fail(err, "'%s' is not a time in seconds", key);
}

static bool get_int(const json_t *json, const char *key, int64_t low, int64_t high, int64_t *value,
                    sl_error *err)
{
    const json_t *number = json_object_get(json, key);
    *value = json_integer_value(number);
    return (json_is_integer(number) && *value >= low && *value <= high) ||
           sl_fail(err, "'%s' is missing or out of range", key);
}

static bool read_state(const json_t *json, sl_play_state *state, sl_error *err)
{
    for (*state = SL_STOPPED; *state <= SL_ENDED; ++*state)
        if (strcmp(text_of(json, "state"), sl_play_state_name(*state)) == 0)
            return true;
    return sl_fail(err, "'state' is not known");
}

static bool read_fields(const json_t *json, sl_group_state *state, sl_error *err)
{
    int64_t number = 0;
    int64_t rate = 0;
    int64_t released = 0;
    sl_nanos time = {0};
    sl_move *move = &state->move;
    *state = (sl_group_state){.ends = {SL_NEVER}};
    if (!(get_int(json, "version", VERSION, VERSION, &number, err) &&
          get_int(json, "playout", 0, UINT32_MAX, &number, err) &&
          (uuid_parse(text_of(json, "show"), state->show) == 0 ||
           sl_fail(err, "'show' is not a UUID")) &&
          read_state(json, &move->state, err) && get_int(json, "rate", 48000, 96000, &rate, err) &&
          get_int(json, "from", 0, FURTHEST_SAMPLE, &state->from.n, err) &&
          get_int(json, "to", state->from.n + 1, FURTHEST_SAMPLE, &state->to.n, err) &&
          get_int(json, "position", state->from.n, state->to.n - (move->state != SL_ENDED),
                  &move->position.n, err) &&
          get_int(json, "repeats", SL_REPEAT_FOREVER, INT32_MAX, &move->repeats, err) &&
          get_time(json, "epoch", &state->epoch, err) && get_time(json, "time", &time, err) &&
          (!json_object_get(json, "released") ||
           get_int(json, "released", 0, INT32_MAX, &released, err)) &&
          get_time(json, "issued", &state->issued, err) &&
          (!*text_of(json, "ends") || get_time(json, "ends", &state->ends, err))))
        return false;
    state->rate = (int)rate;
    move->released = (size_t)released;
    state->playout = (uint32_t)number;
    move->run = sl_samples_of(SL_NANOS(time.ns - state->epoch.ns), state->rate);
    sl_copy_name(state->sender, sizeof state->sender, text_of(json, "sender"));
    return llabs(move->run.n) < FURTHEST_SAMPLE || sl_fail(err, "'time' is too far from 'epoch'");
}

bool sl_group_state_read(const char *text, size_t size, sl_group_state *state, sl_error *err)
{
    json_error_t fault;
    json_t *json = json_loadb(text, size, 0, &fault);
    bool ok = json ? read_fields(json, state, err) : sl_fail(err, "it is not JSON");
    json_decref(json);
    return ok;
}
