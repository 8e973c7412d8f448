/* The show source: YAML that lays files out on tracks. */
#include <limits.h>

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
    CLIP_KEYS
};
enum { NAME = CLIP_KEYS, CLIPS, CHANNEL, TRACK_KEYS };
static const char *const track_keys[] = {
    "file",     "start", "length", "loop",   "fps",    "points_per_second",
    "universe", "slots", "system", "laser",  "stream", "interpolate",
    "sequence", "name",  "clips",  "channel"};

typedef struct {
    sl_yaml yaml;
    sl_show_source *show_source;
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

static bool add_track(reader *reader, const yaml_node_t *node, yaml_node_t **values,
                      const char *first_path, sl_error *err)
{
    const char *name = NULL;
    if (!sl_yaml_text(values[NAME], "name", &name, err))
        return false;
    sl_show_source_track *track =
        sl_show_source_add_track(reader->show_source, name, first_path, err);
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
                !read_time(reader, values[LENGTH], "length", false, &clip->length, err))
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

static bool read_cue(reader *reader, const yaml_node_t *node, sl_error *err)
{
    static const char *const keys[] = {"name", "at", "osc", "text", "do"};
    sl_manifest *manifest = &reader->show_source->manifest;
    yaml_node_t *values[SL_COUNT(keys)];
    const char *name = NULL;
    sl_samples at = {0};
    if (!sl_yaml_fields(&reader->yaml, node, keys, SL_COUNT(keys), values, err) ||
        !sl_yaml_text(values[0], "name", &name, err) ||
        !read_time(reader, values[1], "at", true, &at, err))
        return false;
    if (!name || !values[1])
        return sl_fail(err, "line %d: a cue needs 'name' and 'at'", sl_yaml_line(node));
    for (size_t i = 0; i < manifest->cue_count; i++)
        if (strcmp(manifest->cues[i].name, name) == 0)
            return sl_fail(err, "line %d: two cues are named '%s'", sl_yaml_line(node), name);
    sl_cue *cue = sl_manifest_add_cue(manifest, name, at, err);
    const char *action = NULL;
    return cue && read_message(values[2], "osc", sl_osc_write, cue->osc, err) &&
           read_message(values[3], "text", sl_text_write, cue->text, err) &&
           sl_yaml_text(values[4], "do", &action, err) &&
           (!action || read_action(cue, action, err) || sl_yaml_key_failed(values[4], "do", err));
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

static bool read_times(reader *reader, yaml_node_t **values, sl_error *err)
{
    size_t cues = 0;
    if (!read_tracks(reader, values[TRACKS], FOR_TIMES, err) ||
        !read_time(reader, values[DURATION], "duration", false,
                   &reader->show_source->manifest.duration, err) ||
        !sl_yaml_list(values[CUES], "cues", &cues, err))
        return false;
    for (size_t i = 0; i < cues; i++)
        if (!read_cue(reader, sl_yaml_item(&reader->yaml, values[CUES], i), err))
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
    reader reader = {.show_source = show_source};
    yaml_node_t *values[SHOW_KEYS];
    show_source->path = path;
    const yaml_node_t *root = sl_yaml_load(&reader.yaml, path, err);
    bool ok = (root && sl_yaml_fields(&reader.yaml, root, show_keys, SHOW_KEYS, values, err) &&
               read_heading(&reader, values, log, err) &&
               read_tracks(&reader, values[TRACKS], FOR_FILES, err)) ||
              sl_fail_at(err, "%s", path);
    ok = ok && sl_show_source_resolve_timebase(show_source, log, err) &&
         (read_times(&reader, values, err) || sl_fail_at(err, "%s", path));
    sl_yaml_free(&reader.yaml);
    return ok;
}
