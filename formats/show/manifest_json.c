#include "formats/show/manifest_json.h"

#include <uuid/uuid.h>

#include "base/text.h"
#include "formats/show/mcap.h"
#include "formats/show/payload.h"
#include "timeline/cue_action.h"

sl_label sl_label_text(const uint8_t label[16])
{
    sl_label result = {""};
    for (size_t i = 0; i < 16; i++)
        sl_append(result.text, sizeof result.text, "%s%02x", i && i % 4 == 0 ? "." : "", label[i]);
    return result;
}

/* Adds to an array, or gives the array up, so that one test for NULL at the end is enough. */
static json_t *appended(json_t *array, json_t *item)
{
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

/* Runs of consecutive addresses: [first, last] universes, or [system, group, first, last]. */
static json_t *runs_to_json(const sl_track *track)
{
    json_t *runs = json_array();
    for (size_t first = 0, last = 0; first < track->address_count; first = ++last) {
        while (last + 1 < track->address_count &&
               track->addresses[last + 1] == track->addresses[last] + 1 &&
               (uint32_t)track->addresses[last + 1] != 0)
            last++;
        sl_point_id id = sl_point_at(track->addresses[first]);
        json_int_t end = sl_point_at(track->addresses[last]).point;
        runs = appended(runs,
                        track->kind == SL_KIND_DMX
                            ? json_pack("[II]", (json_int_t)id.point, end)
                            : json_pack("[iiII]", id.system, id.group, (json_int_t)id.point, end));
    }
    return runs;
}

/* Runs of [universe, first, last] channels; NULL where the track drives all. */
static json_t *channels_to_json(const sl_track *track)
{
    json_t *runs = track->named.count ? json_array() : NULL;
    for (size_t i = 0; i < track->named.count; i++) {
        const sl_named_channels *named = sl_table_at(&track->named, i);
        for (size_t first = 0, end = 0; first < SL_DMX_SLOTS; first = ++end) {
            while (end < SL_DMX_SLOTS && sl_slot_set_has(&named->slots, end))
                end++;
            if (end > first)
                runs = appended(runs,
                                json_pack("[iii]", (int)named->universe, (int)first + 1, (int)end));
        }
    }
    return runs;
}

static json_t *layout_to_json(sl_channel_layout layout)
{
    return layout.slots
               ? json_pack("{sIsIsI}", "universe", (json_int_t)layout.universe, "slots",
                           (json_int_t)layout.slots, "channels", (json_int_t)layout.channels)
               : NULL;
}

static json_t *details_to_json(const sl_track *track)
{
    json_int_t step = track->shortest_step.n;
    json_int_t usual = track->usual_step.n;
    json_int_t largest = track->largest;
    switch (track->kind) {
    case SL_KIND_LASER:
        return json_pack("{sbsIsIsI}", "effects", track->effects, "most_points", largest,
                         "slowest_scan", (json_int_t)track->slowest, "fastest_scan",
                         (json_int_t)track->fastest);
    case SL_KIND_DMX:
        return json_pack("{sosIsIsbso*so*}", "universes", runs_to_json(track), "shortest_step",
                         step, "usual_step", usual, "other_start_codes", track->other_start_codes,
                         "driven", channels_to_json(track), "layout",
                         layout_to_json(track->layout));
    case SL_KIND_TRANSFORM:
        return json_pack("{sosIsIsI}", "points", runs_to_json(track), "shortest_step", step,
                         "usual_step", usual, "most_module_bytes", largest);
    case SL_KIND_AUDIO:
        return json_pack("{sIsI}", "channels", (json_int_t)track->channels, "first_channel",
                         (json_int_t)track->first_channel + 1);
    case SL_KIND_AUX:
        return json_pack("{ss}", "coding", sl_label_text(track->coding).text);
    case SL_KIND_VIDEO:
        return json_pack("{sI}", "fastest_packets", (json_int_t)track->fastest);
    case SL_KIND_UNKNOWN:
        break;
    }
    return json_object();
}

static json_t *track_to_json(const sl_track *track)
{
    json_t *json = json_pack("{sssssssI}", "name", track->name, "kind", sl_kind_name(track->kind),
                             "origin", track->origin, "events", (json_int_t)track->events);
    if (json_object_update_new(json, details_to_json(track)) == 0)
        return json;
    json_decref(json);
    return NULL;
}

static json_t *asset_to_json(const sl_reel_asset *asset)
{
    char id[UUID_STR_LEN];
    uuid_unparse_lower(asset->id, id);
    return asset->units ? json_pack("{sssIsI}", "id", id, "entry", (json_int_t)asset->entry,
                                    "units", (json_int_t)asset->units)
                        : json_null();
}

static json_t *reels_to_json(const sl_manifest *manifest)
{
    json_t *reels = json_array();
    for (size_t i = 0; i < manifest->reel_count; i++) {
        const sl_reel *reel = &manifest->reels[i];
        char id[UUID_STR_LEN];
        uuid_unparse_lower(reel->id, id);
        reels = appended(reels, json_pack("{sssIsoso}", "id", id, "units", (json_int_t)reel->units,
                                          "picture", asset_to_json(&reel->picture), "sound",
                                          asset_to_json(&reel->sound)));
    }
    return reels;
}

json_t *sl_manifest_to_json(const sl_manifest *manifest)
{
    json_t *tracks = json_array();
    for (size_t i = 0; i < manifest->track_count; i++)
        tracks = appended(tracks, track_to_json(&manifest->tracks[i]));
    json_t *cues = json_array();
    for (size_t i = 0; i < manifest->cue_count; i++) {
        const sl_cue *cue = &manifest->cues[i];
        sl_cue_action_label action = sl_cue_action_text(cue);
        cues = appended(cues, json_pack("{sssIss*ss*ss*}", "name", cue->name, "at",
                                        (json_int_t)cue->at.n, "osc", *cue->osc ? cue->osc : NULL,
                                        "text", *cue->text ? cue->text : NULL, "do",
                                        *action.text ? action.text : NULL));
    }
    char uuid[UUID_STR_LEN];
    uuid_unparse_lower(manifest->uuid, uuid);
    sl_ratio edit = manifest->base.edit_rate;
    return json_pack("{sisssssis[II]sIsososo}", "version", SL_SHOW_VERSION, "uuid", uuid, "title",
                     manifest->title, "rate", manifest->base.rate, "edit_rate",
                     (json_int_t)edit.num, (json_int_t)edit.den, "duration",
                     (json_int_t)manifest->duration.n, "tracks", tracks, "cues", cues, "reels",
                     reels_to_json(manifest));
}

static bool get_int(const json_t *object, const char *key, int64_t low, int64_t high,
                    int64_t *value, sl_error *err)
{
    const json_t *number = json_object_get(object, key);
    *value = json_integer_value(number);
    if (!json_is_integer(number) || *value < low || *value > high)
        return sl_fail(err, "'%s' is missing or out of range", key);
    return true;
}

static const char *get_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static bool add_run(sl_track *track, json_t *run, sl_error *err)
{
    json_int_t system = 0;
    json_int_t group = 0;
    json_int_t first = 0;
    json_int_t last = 0;
    bool dmx = track->kind == SL_KIND_DMX;
    int status = dmx ? json_unpack(run, "[II]", &first, &last)
                     : json_unpack(run, "[IIII]", &system, &group, &first, &last);
    if (status != 0 || system < 0 || system > UINT8_MAX || group < 0 || group > UINT16_MAX ||
        first < 0 || last < first || last > (dmx ? UINT16_MAX : UINT32_MAX) ||
        (uint64_t)(last - first) + track->address_count >= SL_MOST_ADDRESSES)
        return sl_fail(err, "a range of addresses is malformed or too large");
    for (json_int_t number = first; number <= last; number++) {
        uint64_t address =
            sl_point_address((sl_point_id){(uint8_t)system, (uint16_t)group, (uint32_t)number});
        if (track->address_count && address <= track->addresses[track->address_count - 1])
            return sl_fail(err, "its addresses are out of order");
        uint64_t *grown = sl_grow(track->addresses, track->address_count, sizeof *grown, err);
        if (!grown)
            return false;
        track->addresses = grown;
        grown[track->address_count++] = address;
    }
    return true;
}

static bool read_addresses(const json_t *json, const char *key, sl_track *track, sl_error *err)
{
    const json_t *runs = json_object_get(json, key);
    for (size_t i = 0; i < json_array_size(runs); i++)
        if (!add_run(track, json_array_get(runs, i), err))
            return false;
    bool ok = get_int(json, "shortest_step", 0, SL_NEVER, &track->shortest_step.n, err) &&
              get_int(json, "usual_step", 0, SL_NEVER, &track->usual_step.n, err);
    /* It is not known yet while a recording runs. */
    track->usual_step.n = sl_max(track->usual_step.n, track->shortest_step.n);
    return ok;
}

static bool read_channels(const json_t *runs, sl_track *track, sl_error *err)
{
    for (size_t i = 0; i < json_array_size(runs); i++) {
        json_int_t universe = 0;
        json_int_t first = 0;
        json_int_t last = 0;
        if (json_unpack(json_array_get(runs, i), "[III]", &universe, &first, &last) != 0 ||
            universe < 0 || universe > UINT16_MAX || first < 1 || last > SL_DMX_SLOTS)
            return sl_fail(err, "a range of driven channels is malformed");
        sl_named_channels *named = sl_table_get(&track->named, (uint64_t)universe, err);
        if (!named)
            return false;
        for (json_int_t slot = first; slot <= last; slot++)
            sl_slot_set_add(&named->slots, (size_t)slot - 1);
    }
    return true;
}

static bool number_after(const char *text, const char *words, int64_t high, int64_t *number)
{
    const char *at = text ? strstr(text, words) : NULL;
    return at && sl_scan_decimal(at + strlen(words), 0, number) && *number >= 1 && *number <= high;
}

/* A show from before `layout` has the same in its origin, in the words of that release. */
static bool read_layout(const json_t *json, sl_channel_layout *layout, sl_error *err)
{
    const json_t *given = json_object_get(json, "layout");
    if (given)
        return get_int(given, "universe", 0, UINT16_MAX, &layout->universe, err) &&
               get_int(given, "slots", 1, SL_DMX_SLOTS, &layout->slots, err) &&
               get_int(given, "channels", 0, SL_LAST_CHANNEL, &layout->channels, err);
    static const char words[] = " channels from universe ";
    const char *told = strstr(get_text(json, "origin"), words);
    sl_channel_layout first = {0};
    for (const char *at = told; at; at = strstr(at + 1, words)) {
        sl_channel_layout own = {0};
        if (number_after(at, words, UINT16_MAX, &own.universe) &&
            number_after(at, ", ", SL_DMX_SLOTS, &own.slots))
            sl_channel_layout_join(&first, own, at == told);
    }
    *layout = first;
    return true;
}

static bool read_details(const json_t *json, sl_track *track, sl_error *err)
{
    track->other_start_codes = json_is_true(json_object_get(json, "other_start_codes"));
    track->effects = json_is_true(json_object_get(json, "effects"));
    switch (track->kind) {
    case SL_KIND_LASER:
        return get_int(json, "most_points", 0, SL_MOST_LASER_POINTS, &track->largest, err) &&
               get_int(json, "slowest_scan", 0, SL_FASTEST_SCAN, &track->slowest, err) &&
               get_int(json, "fastest_scan", track->slowest, SL_FASTEST_SCAN, &track->fastest, err);
    case SL_KIND_DMX:
        return read_addresses(json, "universes", track, err) &&
               read_channels(json_object_get(json, "driven"), track, err) &&
               read_layout(json, &track->layout, err);
    case SL_KIND_TRANSFORM:
        return read_addresses(json, "points", track, err) &&
               get_int(json, "most_module_bytes", 0, SL_MOST_MODULE_BYTES, &track->largest, err);
    case SL_KIND_AUDIO:
        if (!get_int(json, "channels", 1, SL_MOST_CHANNELS, &track->channels, err) ||
            !get_int(json, "first_channel", 1, SL_MOST_CHANNELS + 1 - track->channels,
                     &track->first_channel, err))
            return false;
        track->first_channel--;
        break;
    case SL_KIND_AUX:
        if (!sl_parse_hex(get_text(json, "coding"), track->coding, sizeof track->coding))
            return sl_fail(err, "'coding' is not a universal label");
        break;
    case SL_KIND_VIDEO:
        return get_int(json, "fastest_packets", 0, SL_SECOND, &track->fastest, err);
    case SL_KIND_UNKNOWN:
        break;
    }
    return true;
}

static bool read_lists(const json_t *root, bool finished, sl_manifest *manifest, sl_error *err)
{
    const json_t *tracks = json_object_get(root, "tracks");
    for (size_t i = 0, addresses = 0; i < json_array_size(tracks); i++) {
        const json_t *json = json_array_get(tracks, i);
        sl_track *track = sl_manifest_add_track(manifest, get_text(json, "name"),
                                                sl_kind_named(get_text(json, "kind")), err);
        if (!track || !get_int(json, "events", 0, SL_NEVER, &track->events, err) ||
            !read_details(json, track, err))
            return sl_fail_at(err, "track %zu", i + 1);
        sl_copy_name(track->origin, sizeof track->origin, get_text(json, "origin"));
        if ((addresses += track->address_count) > SL_MOST_ADDRESSES)
            return sl_fail(err, "its tracks have over %d universes and points", SL_MOST_ADDRESSES);
    }
    const json_t *cues = json_object_get(root, "cues");
    for (size_t i = 0; i < json_array_size(cues); i++) {
        const json_t *json = json_array_get(cues, i);
        sl_samples at;
        sl_cue *cue = NULL;
        if (!get_int(json, "at", 0, finished ? manifest->duration.n : SL_NEVER, &at.n, err) ||
            !(cue = sl_manifest_add_cue(manifest, get_text(json, "name"), at, err)))
            return sl_fail_at(err, "cue %zu", i + 1);
        sl_copy_name(cue->osc, sizeof cue->osc, get_text(json, "osc"));
        sl_copy_name(cue->text, sizeof cue->text, get_text(json, "text"));
        if (*get_text(json, "do") && !sl_cue_action_parse(cue, get_text(json, "do"), err))
            return sl_fail_at(err, "cue %zu", i + 1);
    }
    for (size_t i = 0; i < manifest->cue_count; i++)
        if (!sl_cue_action_check(manifest, &manifest->cues[i], err))
            return sl_fail_at(err, "cue %zu", i + 1);
    return true;
}

static bool read_asset(const json_t *json, sl_reel_asset *asset, sl_error *err)
{
    return !json_is_object(json) ||
           ((sl_parse_hex(get_text(json, "id"), asset->id, sizeof asset->id) ||
             sl_fail(err, "'id' is not a UUID")) &&
            get_int(json, "entry", 0, INT32_MAX, &asset->entry, err) &&
            get_int(json, "units", 1, INT32_MAX, &asset->units, err));
}

static bool read_reels(const json_t *reels, sl_manifest *manifest, sl_error *err)
{
    sl_reel reel = {0};
    for (size_t i = 0; i < json_array_size(reels); i++) {
        const json_t *json = json_array_get(reels, i);
        reel = (sl_reel){.first_unit = reel.first_unit + reel.units};
        if (!((sl_parse_hex(get_text(json, "id"), reel.id, sizeof reel.id) ||
               sl_fail(err, "'id' is not a UUID")) &&
              get_int(json, "units", 1, INT32_MAX, &reel.units, err) &&
              read_asset(json_object_get(json, "picture"), &reel.picture, err) &&
              read_asset(json_object_get(json, "sound"), &reel.sound, err) &&
              sl_manifest_add_reel(manifest, &reel, err)))
            return sl_fail_at(err, "reel %zu", i + 1);
    }
    return true;
}

static bool read_root(const json_t *root, bool finished, sl_manifest *manifest, sl_error *err)
{
    int64_t version = 0;
    int64_t rate = 0;
    if (!get_int(root, "version", 1, INT32_MAX, &version, err))
        return false;
    if (version > SL_SHOW_VERSION)
        return sl_fail(err,
                       "the show has format version %d, and this showlock reads up to %d; "
                       "update showlock",
                       (int)version, SL_SHOW_VERSION);
    if (!get_int(root, "rate", 1, INT32_MAX, &rate, err))
        return false;
    const json_t *edit = json_object_get(root, "edit_rate");
    manifest->base = (sl_timebase){
        (int)rate,
        {json_integer_value(json_array_get(edit, 0)), json_integer_value(json_array_get(edit, 1))}};
    sl_copy_name(manifest->title, sizeof manifest->title, get_text(root, "title"));
    if (!sl_parse_hex(get_text(root, "uuid"), manifest->uuid, sizeof manifest->uuid))
        return sl_fail(err, "'uuid' is not a UUID");
    return sl_timebase_check(manifest->base, err) &&
           get_int(root, "duration", finished, SL_LONGEST_SHOW * rate, &manifest->duration.n,
                   err) &&
           read_lists(root, finished, manifest, err) &&
           read_reels(json_object_get(root, "reels"), manifest, err);
}

bool sl_manifest_from_text(sl_cursor text, bool finished, sl_manifest *manifest, sl_error *err)
{
    json_error_t problem;
    json_t *root = json_loadb((const char *)text.at, text.left, 0, &problem);
    if (!root)
        return sl_fail(err, "not JSON: %s", problem.text);
    bool ok = read_root(root, finished, manifest, err);
    json_decref(root);
    return ok;
}

bool sl_manifest_from_attachment(sl_cursor in, bool finished, sl_manifest *manifest, sl_error *err)
{
    uint8_t opcode = 0;
    sl_cursor body = {0};
    if (!sl_mcap_next(&in, &opcode, &body) || opcode != SL_MCAP_ATTACHMENT)
        return sl_fail(err, "it is damaged; copy or build the show again");
    sl_cursor whole = body;
    sl_take(&body, 16);
    sl_mcap_field(&body);
    sl_mcap_field(&body);
    sl_cursor text = sl_take(&body, sl_get_le(&body, 8));
    uint32_t crc = sl_crc32(0, whole.at, whole.left - body.left);
    if (crc != sl_get_le(&body, 4) || body.failed)
        return sl_fail(err, "it is damaged (its CRC is wrong); copy or build the show again");
    return sl_manifest_from_text(text, finished, manifest, err);
}
