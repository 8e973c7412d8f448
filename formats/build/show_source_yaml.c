/* The show source: YAML that lays files out on tracks. */
#include <jansson.h>
#include <limits.h>
#include <stdlib.h>

#include "base/lines.h"
#include "base/text.h"
#include "formats/build/show_source.h"
#include "formats/media/yaml_reader.h"
#include "formats/options/request.h"
#include "formats/wire/messages.h"
#include "formats/wire/otp.h"
#include "formats/wire/sacn.h"
#include "timeline/cue_action.h"

enum { TRACKS, TITLE, RATE, EDIT_RATE, DURATION, CUES, UUID, PACKAGE, SKIP_MISSING, SHOW_KEYS };
static const char *const show_keys[] = {"tracks", "title", "rate",    "edit_rate",   "duration",
                                        "cues",   "uuid",  "package", "skip_missing"};

/* A track with one clip takes the clip's keys; a track with several gives them defaults. */
enum {
    PATH,
    START,
    LENGTH,
    LOOP,
    FPS,
    SCAN,
    UNIVERSE,
    SLOTS,
    SYSTEM,
    LASER,
    STREAM,
    INTERPOLATE,
    SEQUENCE,
    FROM,
    TO,
    CHOSEN,
    FADE_IN,
    FADE_OUT,
    GAIN,
    CHANNELS,
    CLIP_KEYS
};
enum { NAME = CLIP_KEYS, CLIPS, CHANNEL, TRACK_KEYS };
static const char *const track_keys[] = {
    "file",     "start",    "length", "loop",   "fps",     "points_per_second",
    "universe", "slots",    "system", "laser",  "stream",  "interpolate",
    "sequence", "from",     "to",     "tracks", "fade_in", "fade_out",
    "gain",     "channels", "name",   "clips",  "channel"};

typedef struct {
    sl_yaml yaml;
    sl_show_source *show_source;
    const sl_log *log;
    size_t first_track; /* those before it are the package's */
} reader;

/* Times may be timecodes, which need the edit rate, which may come from a file. So the tracks are
 * read twice: first for their files and settings, then for their times. */
typedef enum { FOR_FILES, FOR_TIMES } pass;

static bool read_time(const reader *reader, yaml_node_t *node, const char *key, bool may_be_zero,
                      sl_samples *time, sl_error *err)
{
    const char *text = NULL;
    if (!sl_yaml_text(node, key, &text, err))
        return false;
    return !text ||
           (sl_parse_time(text, reader->show_source->manifest.base, time, err) &&
            (may_be_zero || time->n > 0 || sl_fail(err, "it must be more than 0"))) ||
           sl_yaml_key_failed(node, key, err);
}

static bool read_ratio(yaml_node_t *node, const char *key, sl_ratio *ratio, sl_error *err)
{
    const char *text = NULL;
    return sl_yaml_text(node, key, &text, err) &&
           (!text || sl_parse_ratio(text, ratio, err) || sl_yaml_key_failed(node, key, err));
}

static bool read_path(const reader *reader, const yaml_node_t *clip, yaml_node_t *node, char *path,
                      sl_error *err)
{
    return node ? sl_yaml_path(node, "file", reader->show_source->path, path, PATH_MAX, err)
                : sl_fail(err, "line %d: 'file' is missing", sl_yaml_line(clip));
}

static bool read_settings(yaml_node_t **values, sl_clip *clip, sl_error *err)
{
    sl_source_settings *settings = &clip->settings;
    const char *laser = NULL;
    const char *stream = NULL;
    const char *sequence = NULL;
    if (!sl_yaml_text(values[STREAM], "stream", &stream, err) ||
        !sl_yaml_text(values[SEQUENCE], "sequence", &sequence, err))
        return false;
    if (sequence && !sl_parse_sequence_use(sequence, &settings->sequence, err))
        return sl_yaml_key_failed(values[SEQUENCE], "sequence", err);
    sl_copy_name(settings->stream, sizeof settings->stream, stream ? stream : "");
    return read_ratio(values[INTERPOLATE], "interpolate", &settings->interpolate, err) &&
           sl_yaml_text(values[LASER], "laser", &laser, err) &&
           (!laser || sl_parse_laser_use(laser, &settings->laser, err) ||
            sl_yaml_key_failed(values[LASER], "laser", err)) &&
           sl_yaml_bool(values[LOOP], "loop", &clip->loop, err) &&
           read_ratio(values[FPS], "fps", &settings->fps, err) &&
           sl_yaml_int(values[SCAN], track_keys[SCAN], SL_SLOWEST_SCAN, SL_FASTEST_SCAN,
                       &settings->points_per_second, err) &&
           sl_yaml_int(values[UNIVERSE], "universe", 1, SL_SACN_LAST_UNIVERSE, &settings->universe,
                       err) &&
           sl_yaml_int(values[SLOTS], "slots", 1, SL_DMX_SLOTS, &settings->slots, err) &&
           sl_yaml_int(values[SYSTEM], "system", 1, SL_OTP_LAST_SYSTEM, &settings->system, err);
}

static bool read_gain(yaml_node_t *node, double *decibels, sl_error *err)
{
    char text[32] = "";
    if (!sl_yaml_copy(node, "gain", text, sizeof text, err))
        return false;
    char *unit = strcasestr(text, "db");
    if (unit && !unit[2])
        *unit = '\0';
    return !node ||
           ((unit || sl_fail(err, "write it in decibels, as in -3dB")) &&
            sl_parse_real(sl_trim(text) + (*text == '+'), -120, 60, decibels, err)) ||
           sl_yaml_key_failed(node, "gain", err);
}

/* Adds those of a text such as 3, 1-2 or 2+1. */
static bool add_channels(char *text, sl_clip_edit *edit, sl_error *err)
{
    for (char *part; (part = strsep(&text, "+,"));) {
        char *first = strsep(&part, "-");
        int64_t from = 0;
        int64_t to = 0;
        if (!sl_parse_int(sl_trim(first), 1, SL_MOST_CHANNELS, &from, err) ||
            !sl_parse_int(sl_trim(part ? part : first), from, SL_MOST_CHANNELS, &to, err))
            return false;
        if ((size_t)(to - from) + edit->channel_count >= SL_MOST_CHANNELS)
            return sl_fail(err, "a show has up to %d", SL_MOST_CHANNELS);
        while (from <= to)
            edit->channels[edit->channel_count++] = (uint8_t)(from++ - 1);
    }
    return true;
}

/* One text, or a list of them, which are joined by '+'. */
static bool read_joined(reader *reader, yaml_node_t *node, const char *key, char *text, size_t size,
                        sl_error *err)
{
    size_t count = 0;
    if (!node || node->type != YAML_SEQUENCE_NODE)
        return sl_yaml_copy(node, key, text, size, err);
    bool ok = sl_yaml_list(node, key, &count, err) &&
              (count || sl_fail(err, "line %d: %s: it names none", sl_yaml_line(node), key));
    for (size_t i = 0; ok && i < count; i++) {
        sl_append(text, size, "%s", i ? "+" : "");
        size_t used = strlen(text);
        ok = sl_yaml_copy(sl_yaml_item(&reader->yaml, node, i), key, text + used, size - used, err);
    }
    return ok;
}

static bool read_edit(reader *reader, yaml_node_t **values, sl_clip *clip, sl_error *err)
{
    sl_clip_edit *edit = &clip->edit;
    char channels[256] = "";
    for (size_t key = FPS; clip->is_show && key <= SEQUENCE; key++)
        if (values[key])
            return sl_fail(err, "line %d: %s does not apply to a show", sl_yaml_line(values[key]),
                           track_keys[key]);
    if (values[CHOSEN] && !clip->is_show)
        return sl_fail(err, "line %d: tracks applies to shows only", sl_yaml_line(values[CHOSEN]));
    return sl_yaml_copy(values[FROM], "from", edit->from, sizeof edit->from, err) &&
           sl_yaml_copy(values[TO], "to", edit->to, sizeof edit->to, err) &&
           read_joined(reader, values[CHOSEN], "tracks", edit->tracks, sizeof edit->tracks, err) &&
           read_time(reader, values[FADE_IN], "fade_in", true, &edit->fade_in, err) &&
           read_time(reader, values[FADE_OUT], "fade_out", true, &edit->fade_out, err) &&
           read_gain(values[GAIN], &edit->decibels, err) &&
           read_joined(reader, values[CHANNELS], "channels", channels, sizeof channels, err) &&
           (!values[CHANNELS] || add_channels(channels, edit, err) ||
            sl_yaml_key_failed(values[CHANNELS], "channels", err));
}

static bool add_track(reader *reader, const yaml_node_t *node, yaml_node_t **values,
                      const char *first_path, sl_error *err)
{
    const char *name = NULL;
    if (!sl_yaml_text(values[NAME], "name", &name, err))
        return false;
    sl_show_source_track *track =
        sl_show_source_add_track(reader->show_source, name, first_path, err);
    if (track)
        track->is_named = name != NULL;
    return track
               ? sl_yaml_int(values[CHANNEL], "channel", 1, SL_MOST_CHANNELS, &track->channel, err)
               : sl_yaml_failed(node, err);
}

static bool read_clip_fields(reader *reader, yaml_node_t *node, yaml_node_t **track_values,
                             size_t index, yaml_node_t **values, sl_error *err)
{
    for (size_t key = 0; key < CLIP_KEYS; key++)
        values[key] = NULL;
    if (node->type == YAML_SCALAR_NODE)
        values[PATH] = node;
    else if (track_values[CLIPS] &&
             !sl_yaml_fields(&reader->yaml, node, track_keys, CLIP_KEYS, values, err))
        return false;
    for (size_t key = 0; key < CLIP_KEYS; key++)
        if (!values[key] && (key != START || index == 0))
            values[key] = track_values[key];
    return true;
}

static bool read_track(reader *reader, yaml_node_t *node, size_t number, pass pass, sl_error *err)
{
    yaml_node_t *track[TRACK_KEYS];
    size_t count = 0;
    if (!sl_yaml_fields(&reader->yaml, node, track_keys, TRACK_KEYS, track, err) ||
        !sl_yaml_list(track[CLIPS], "clips", &count, err))
        return false;
    if (track[CLIPS] && (track[PATH] || count == 0))
        return sl_fail(err, "line %d: a track needs either one 'file' or a list of 'clips'",
                       sl_yaml_line(node));
    for (size_t i = 0; i < sl_max_size(count, 1); i++) {
        yaml_node_t *item = count ? sl_yaml_item(&reader->yaml, track[CLIPS], i) : node;
        yaml_node_t *values[CLIP_KEYS];
        char path[PATH_MAX];
        if (!read_clip_fields(reader, item, track, i, values, err))
            return false;
        if (pass == FOR_TIMES) {
            sl_clip *clip = &reader->show_source->tracks[number].clips[i];
            clip->has_start = values[START] != NULL;
            if (!read_time(reader, values[START], "start", true, &clip->start, err) ||
                !read_time(reader, values[LENGTH], "length", false, &clip->length, err) ||
                !read_edit(reader, values, clip, err))
                return false;
            continue;
        }
        if (!read_path(reader, item, values[PATH], path, err) ||
            (i == 0 && !add_track(reader, node, track, path, err)))
            return false;
        sl_clip *clip = sl_show_source_add_clip(&reader->show_source->tracks[number], path, err);
        if (!clip)
            return sl_yaml_failed(values[PATH], err);
        clip->line = sl_yaml_line(item);
        if (!read_settings(values, clip, err))
            return false;
    }
    return true;
}

static bool read_tracks(reader *reader, const yaml_node_t *list, pass pass, sl_error *err)
{
    size_t count = 0;
    if (!sl_yaml_list(list, "tracks", &count, err))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!read_track(reader, sl_yaml_item(&reader->yaml, list, i), reader->first_track + i, pass,
                        err))
            return false;
    return count > 0 || reader->show_source->manifest.reel_count > 0 ||
           sl_fail(err, "line %d: the show has no tracks; list them under 'tracks:'",
                   list ? sl_yaml_line(list) : 1);
}

/* Control characters, which YAML's double quotes can give, are stored as escapes. */
static bool read_message(yaml_node_t *node, const char *key, sl_message_writer *write,
                         char message[SL_MESSAGE_SIZE], sl_error *err)
{
    char stored[SL_MESSAGE_SIZE + 8] = "";
    if (!node || node->type != YAML_SCALAR_NODE)
        return sl_yaml_text(node, key, &(const char *){NULL}, err);
    for (size_t i = 0; i < sl_min_size(node->data.scalar.length, SL_MESSAGE_SIZE); i++) {
        int byte = node->data.scalar.value[i];
        sl_append(stored, sizeof stored, byte < ' ' || byte == 0x7F ? "\\x%02x" : "%c", byte);
    }
    sl_buffer bytes = {0};
    bool ok = (strlen(stored) < SL_MESSAGE_SIZE ||
               sl_fail(err, "it is longer than %d bytes", SL_MESSAGE_SIZE - 1)) &&
              write(&bytes, stored, err);
    sl_buffer_free(&bytes);
    sl_copy_name(message, SL_MESSAGE_SIZE, stored);
    return ok || sl_yaml_key_failed(node, key, err);
}

static bool read_action(sl_cue *cue, const char *text, sl_error *err)
{
    return sl_cue_action_parse(cue, text, err) &&
           (cue->action != SL_CUE_COMMANDS || sl_request_from_cue(&(sl_request){0}, text, err) ||
            sl_fail_at(err, "it is not 'wait', 'loop CUE' or a command"));
}

static const char *const cue_keys[] = {"name", "at", "osc", "text", "do"};

/* A cue of the list. They are added in order of time, which is quick whatever order they are in. */
typedef struct {
    sl_samples at;
    size_t index;
    const char *name;
    yaml_node_t *values[SL_COUNT(cue_keys)];
} listed_cue;

static bool list_cue(reader *reader, const yaml_node_t *node, json_t *names, listed_cue *cue,
                     sl_error *err)
{
    yaml_node_t **values = cue->values;
    if (!sl_yaml_fields(&reader->yaml, node, cue_keys, SL_COUNT(cue_keys), values, err) ||
        !sl_yaml_text(values[0], "name", &cue->name, err) ||
        !read_time(reader, values[1], "at", true, &cue->at, err))
        return false;
    if (!cue->name || !values[1])
        return sl_fail(err, "line %d: a cue needs 'name' and 'at'", sl_yaml_line(node));
    if (json_object_get(names, cue->name))
        return sl_fail(err, "line %d: two cues are named '%s'", sl_yaml_line(node), cue->name);
    return json_object_set_new_nocheck(names, cue->name, json_true()) == 0 || sl_out_of_memory(err);
}

static int compare_cues(const void *a, const void *b)
{
    const listed_cue *first = a;
    const listed_cue *second = b;
    return first->at.n != second->at.n ? sl_compare(first->at.n, second->at.n)
                                       : sl_compare((int64_t)first->index, (int64_t)second->index);
}

static bool add_cue(reader *reader, listed_cue *listed, sl_error *err)
{
    yaml_node_t **values = listed->values;
    sl_cue *cue =
        sl_manifest_add_cue(&reader->show_source->manifest, listed->name, listed->at, err);
    const char *action = NULL;
    return cue && read_message(values[2], "osc", sl_osc_write, cue->osc, err) &&
           read_message(values[3], "text", sl_text_write, cue->text, err) &&
           sl_yaml_text(values[4], "do", &action, err) &&
           (!action || read_action(cue, action, err) || sl_yaml_key_failed(values[4], "do", err));
}

static void warn_of_numbered_cues(const reader *reader)
{
    const sl_manifest *manifest = &reader->show_source->manifest;
    for (const sl_cue *cue = manifest->cues; cue && cue < manifest->cues + manifest->cue_count;
         cue++) {
        if (!sl_parse_time(cue->name, manifest->base, &(sl_samples){0}, &(sl_error){0}))
            continue;
        sl_warn(reader->log,
                "%s: a cue's name such as '%s' is also a time; to go to the cue, write %s%s",
                reader->show_source->path, cue->name, SL_CUE_PREFIX, cue->name);
        return;
    }
}

static bool read_cues(reader *reader, const yaml_node_t *list, sl_error *err)
{
    const sl_manifest *manifest = &reader->show_source->manifest;
    size_t count = 0;
    listed_cue *cues =
        sl_yaml_list(list, "cues", &count, err) ? sl_alloc(count, sizeof *cues, err) : NULL;
    json_t *names = json_object();
    bool ok = cues != NULL;
    for (size_t i = 0; i < manifest->cue_count; i++)
        json_object_set_new(names, manifest->cues[i].name, json_true());
    for (size_t i = 0; ok && i < count; i++) {
        cues[i].index = i;
        ok = list_cue(reader, sl_yaml_item(&reader->yaml, list, i), names, &cues[i], err);
    }
    if (ok)
        qsort(cues, count, sizeof *cues, compare_cues);
    for (size_t i = 0; ok && i < count; i++)
        ok = add_cue(reader, &cues[i], err);
    json_decref(names);
    free(cues);
    warn_of_numbered_cues(reader);
    return ok;
}

static bool read_package(reader *reader, yaml_node_t **values, const sl_log *log, sl_error *err)
{
    sl_show_source *show_source = reader->show_source;
    char path[PATH_MAX];
    const char *skip = NULL;
    bool skips = false;
    if (!sl_yaml_text(values[SKIP_MISSING], "skip_missing", &skip, err) ||
        (skip && !sl_parse_bool(skip, &skips, err) &&
         !sl_yaml_key_failed(values[SKIP_MISSING], "skip_missing", err)))
        return false;
    show_source->skip_missing |= skips;
    bool ok = !values[PACKAGE] || (read_path(reader, values[PACKAGE], values[PACKAGE], path, err) &&
                                   (sl_show_source_add_package(show_source, path, log, err) ||
                                    sl_yaml_failed(values[PACKAGE], err)));
    reader->first_track = show_source->track_count;
    return ok;
}

static bool read_heading(reader *reader, yaml_node_t **values, const sl_log *log, sl_error *err)
{
    sl_manifest *manifest = &reader->show_source->manifest;
    const char *title = NULL;
    const char *uuid = NULL;
    int64_t rate = 48000;
    if (!sl_yaml_text(values[TITLE], "title", &title, err) ||
        !sl_yaml_text(values[UUID], "uuid", &uuid, err) ||
        !sl_yaml_int(values[RATE], "rate", 0, INT32_MAX, &rate, err) ||
        !read_ratio(values[EDIT_RATE], "edit_rate", &manifest->base.edit_rate, err))
        return false;
    manifest->base.rate = (int)rate;
    if (!sl_timebase_check(sl_timebase_at((int)rate), err))
        return sl_yaml_failed(values[RATE], err);
    if (values[EDIT_RATE] && !sl_timebase_check(manifest->base, err))
        return sl_yaml_failed(values[EDIT_RATE], err);
    manifest->base.rate = values[RATE] ? (int)rate : 0;
    sl_path_stem(manifest->title, sizeof manifest->title, reader->show_source->path);
    if (!read_package(reader, values, log, err))
        return false;
    if (title)
        sl_copy_name(manifest->title, sizeof manifest->title, title);
    if (uuid && !sl_parse_hex(uuid + (strncmp(uuid, "urn:uuid:", 9) == 0 ? 9 : 0), manifest->uuid,
                              sizeof manifest->uuid))
        return sl_fail(err, "line %d: '%s' is not a UUID", sl_yaml_line(values[UUID]), uuid);
    return true;
}

/* A time, or else the name of a track. Shows have yet to bring theirs, so the build looks for it.
 */
static bool read_duration(reader *reader, yaml_node_t *node, sl_error *err)
{
    sl_show_source *show_source = reader->show_source;
    const char *text = NULL;
    if (read_time(reader, node, "duration", false, &show_source->manifest.duration, err))
        return true;
    if (!sl_yaml_text(node, "duration", &text, &(sl_error){0}) || !text ||
        (strchr("0123456789+-.", *text) && !sl_show_source_has_track(show_source, text)))
        return false;
    sl_copy_name(show_source->duration_track, sizeof show_source->duration_track, text);
    return true;
}

static bool read_times(reader *reader, yaml_node_t **values, sl_error *err)
{
    if (!read_tracks(reader, values[TRACKS], FOR_TIMES, err) ||
        !read_duration(reader, values[DURATION], err) || !read_cues(reader, values[CUES], err))
        return false;
    const sl_manifest *manifest = &reader->show_source->manifest;
    for (size_t i = 0; i < manifest->cue_count; i++)
        if (!sl_cue_action_check(manifest, &manifest->cues[i], err))
            return sl_fail_at(err, "line %d: the cue '%s'", sl_yaml_line(values[CUES]),
                              manifest->cues[i].name);
    return true;
}

bool sl_show_source_from_yaml(sl_show_source *show_source, const char *path, const sl_log *log,
                              sl_error *err)
{
    reader reader = {.show_source = show_source, .log = log};
    yaml_node_t *values[SHOW_KEYS];
    show_source->path = path;
    const yaml_node_t *root = sl_yaml_load(&reader.yaml, path, err);
    sl_lines_warn_of(reader.yaml.doubtful_line, path, log);
    bool ok = (root && sl_yaml_fields(&reader.yaml, root, show_keys, SHOW_KEYS, values, err) &&
               read_heading(&reader, values, log, err) &&
               read_tracks(&reader, values[TRACKS], FOR_FILES, err)) ||
              sl_fail_at(err, "%s", path);
    ok = ok && sl_show_source_resolve_timebase(show_source, log, err) &&
         (read_times(&reader, values, err) || sl_fail_at(err, "%s", path));
    sl_yaml_free(&reader.yaml);
    return ok;
}
