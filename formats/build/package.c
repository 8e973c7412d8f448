/* A composition playlist (SMPTE ST 429-7, or Interop) as a show source: its reels, sound, aux data
 * and markers. The picture is only named. */
#include <dirent.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "formats/build/show_source.h"
#include "formats/cinema/asset_map.h"
#include "formats/cinema/track_file.h"
#include "formats/cinema/xml.h"

enum { UNSTATED = -1 };

typedef struct {
    sl_show_source *show_source;
    const sl_log *log;
    char path[PATH_MAX];
    size_t first_track;
    sl_reel reel;                     /* the one in hand */
    int64_t channels[SL_MOST_TRACKS]; /* of each track; 0 for aux data */
} reader;

static const char *const pictures[] = {"MainPicture", "MainStereoscopicPicture"};

static bool read_asset(const xmlNode *node, sl_reel_asset *asset, sl_ratio *edit_rate,
                       sl_error *err)
{
    int64_t intrinsic = UNSTATED;
    *asset = (sl_reel_asset){.units = UNSTATED};
    if (!sl_xml_uuid(node, "Id", asset->id, err) ||
        !sl_xml_ratio(node, "EditRate", edit_rate, err) ||
        !sl_xml_count(node, "IntrinsicDuration", &intrinsic, err) ||
        !sl_xml_count(node, "EntryPoint", &asset->entry, err) ||
        !sl_xml_count(node, "Duration", &asset->units, err))
        return false;
    if (asset->units == UNSTATED)
        asset->units = intrinsic - asset->entry;
    if (intrinsic != UNSTATED && asset->entry + asset->units > intrinsic)
        return sl_fail(err,
                       "line %ld: %s plays %" PRId64 " edit units from number %" PRId64
                       ", but its file has %" PRId64,
                       xmlGetLineNo(node), (const char *)node->name, asset->units, asset->entry,
                       intrinsic);
    return asset->units > 0 || sl_fail(err, "line %ld: %s has no duration", xmlGetLineNo(node),
                                       (const char *)node->name);
}

static bool is_picture(const xmlNode *node)
{
    return sl_xml_is(node, pictures[0]) || sl_xml_is(node, pictures[1]);
}

static bool is_played(const xmlNode *node)
{
    return sl_xml_is(node, "MainSound") || sl_xml_is(node, "AuxData");
}

/* A reel is as long as its picture, or without one, as its shortest asset. */
static bool measure_reel(reader *self, const xmlNode *list, sl_error *err)
{
    sl_ratio *shared = &self->show_source->manifest.base.edit_rate;
    sl_reel *reel = &self->reel;
    reel->units = SL_NEVER;
    for (const xmlNode *node = list ? list->children : NULL; node; node = node->next) {
        sl_reel_asset asset;
        sl_ratio edit_rate = *shared;
        if (!is_picture(node) && !is_played(node))
            continue;
        if (!read_asset(node, &asset, &edit_rate, err))
            return false;
        if (shared->num && !sl_ratio_equal(edit_rate, *shared))
            return sl_fail(
                err,
                "line %ld: the edit rate of %s is %s and the show's is %s; they must be the same",
                xmlGetLineNo(node), (const char *)node->name, sl_ratio_text(edit_rate).text,
                sl_ratio_text(*shared).text);
        *shared = edit_rate;
        reel->units = sl_min(reel->units, asset.units);
        if (sl_xml_is(node, "AuxData"))
            continue;
        sl_reel_asset *own = is_picture(node) ? &reel->picture : &reel->sound;
        if (own->units)
            return sl_fail(err, "line %ld: this is its second %s, and a reel has one",
                           xmlGetLineNo(node), is_picture(node) ? "picture" : "MainSound");
        *own = asset;
    }
    reel->units = reel->picture.units ? reel->picture.units : reel->units;
    if (reel->units == SL_NEVER)
        return sl_fail(err, "it has no picture, sound or aux data");
    return (shared->num || sl_fail(err, "none of its assets has an EditRate")) &&
           sl_timebase_check((sl_timebase){48000, *shared}, err);
}

static bool read_track_header(const char *path, const sl_reel_asset *asset, sl_kind kind,
                              sl_track_file *track, sl_error *err)
{
    sl_infile file;
    if (!sl_infile_open(&file, path, err))
        return false;
    bool ok = sl_track_file_read(track, &file, true, err);
    sl_infile_close(&file);
    if (ok && track->kind != kind)
        return sl_fail(err, "it holds %s",
                       track->kind == SL_KIND_AUX ? "aux data and not sound"
                                                  : "sound and not aux data");
    char id[UUID_STR_LEN];
    uuid_unparse_lower(track->id, id);
    return ok &&
           (uuid_is_null(track->id) || uuid_compare(track->id, asset->id) == 0 ||
            sl_fail(err, "it is the asset %s, and not the one that the composition names", id));
}

/* The first of its kind and width that has nothing in this reel yet. */
static sl_show_source_track *track_for(reader *self, int64_t channels, sl_error *err)
{
    sl_show_source *show_source = self->show_source;
    for (size_t i = self->first_track; i < show_source->track_count; i++) {
        sl_show_source_track *track = &show_source->tracks[i];
        if (self->channels[i] == channels &&
            track->clips[track->clip_count - 1].start.n != self->reel.first_unit)
            return track;
    }
    sl_show_source_track *track =
        sl_show_source_add_track(show_source, NULL, channels ? "sound" : "aux", err);
    if (track) {
        track->channel = channels > 0;
        self->channels[show_source->track_count - 1] = channels;
    }
    return track;
}

/* Until the sample rate is known, clips and cues are placed in edit units. */
static bool add_asset(reader *self, const xmlNode *node, sl_error *err)
{
    sl_show_source *show_source = self->show_source;
    sl_kind kind = sl_xml_is(node, "AuxData") ? SL_KIND_AUX : SL_KIND_AUDIO;
    sl_reel_asset asset;
    char path[PATH_MAX];
    if (!read_asset(node, &asset, &(sl_ratio){0}, err))
        return false;
    if (!sl_find_asset(self->path, asset.id, path, err)) {
        char id[UUID_STR_LEN];
        uuid_unparse_lower(asset.id, id);
        sl_error_prefix(err, "the %s asset %s is missing",
                        kind == SL_KIND_AUX ? "aux data" : "sound", id);
        if (show_source->skip_missing)
            sl_warn(self->log, "reel %zu: %s; the show goes on without it",
                    show_source->manifest.reel_count + 1, err->text);
        sl_append(err->text, sizeof err->text, "; `skip_missing` goes on without it");
        return show_source->skip_missing;
    }
    sl_track_file header = {0};
    bool ok = read_track_header(path, &asset, kind, &header, err) || sl_fail_at(err, "%s", path);
    sl_ratio edit_rate = show_source->manifest.base.edit_rate;
    if (ok && header.edit_rate.num && !sl_ratio_equal(header.edit_rate, edit_rate))
        ok = sl_fail(err, "%s: its edit rate is %s, and the composition's is %s", path,
                     sl_ratio_text(header.edit_rate).text, sl_ratio_text(edit_rate).text);
    sl_show_source_track *track =
        ok ? track_for(self, kind == SL_KIND_AUDIO ? header.channels : 0, err) : NULL;
    sl_clip *clip = track ? sl_show_source_add_clip(track, path, err) : NULL;
    if (clip) {
        clip->has_start = true;
        clip->start.n = self->reel.first_unit;
        clip->settings.entry = asset.entry;
        clip->settings.units = sl_min(asset.units, self->reel.units);
    }
    if (clip && kind == SL_KIND_AUDIO && !show_source->manifest.base.rate)
        show_source->manifest.base.rate = (int)header.rate;
    sl_track_file_free(&header);
    return clip != NULL;
}

static bool add_markers(reader *self, const xmlNode *node, sl_error *err)
{
    int64_t entry = 0;
    bool ok = sl_xml_count(node, "EntryPoint", &entry, err);
    for (const xmlNode *marker = sl_xml_child(sl_xml_child(node, "MarkerList"), "Marker");
         ok && marker; marker = sl_xml_sibling(marker)) {
        char label[SL_NAME_SIZE];
        int64_t offset = 0;
        ok = sl_xml_count(marker, "Offset", &offset, err);
        if (ok && sl_xml_text(marker, "Label", label, sizeof label) && offset >= entry &&
            offset - entry <= self->reel.units)
            ok = sl_manifest_add_cue(&self->show_source->manifest, label,
                                     SL_SAMPLES(self->reel.first_unit + offset - entry), err);
    }
    return ok;
}

static bool read_reel(reader *self, const xmlNode *node, sl_error *err)
{
    const xmlNode *list = sl_xml_child(node, "AssetList");
    self->reel = (sl_reel){.first_unit = self->reel.first_unit + self->reel.units};
    bool ok = sl_xml_uuid(node, "Id", self->reel.id, err) && measure_reel(self, list, err) &&
              add_markers(self, sl_xml_child(list, "MainMarkers"), err);
    for (const xmlNode *asset = ok ? list->children : NULL; ok && asset; asset = asset->next)
        ok = !is_played(asset) || add_asset(self, asset, err);
    return ok && sl_manifest_add_reel(&self->show_source->manifest, &self->reel, err);
}

static void count_in_samples(const reader *self)
{
    sl_show_source *show_source = self->show_source;
    sl_manifest *manifest = &show_source->manifest;
    manifest->base.rate = manifest->base.rate ? manifest->base.rate : 48000;
    sl_timebase base = manifest->base;
    manifest->duration =
        sl_frame_start(self->reel.first_unit + self->reel.units, base.edit_rate, base.rate);
    for (size_t i = 0; i < manifest->cue_count; i++)
        manifest->cues[i].at = sl_frame_start(manifest->cues[i].at.n, base.edit_rate, base.rate);
    for (const sl_show_source_track *track = show_source->tracks;
         track && track < show_source->tracks + show_source->track_count; track++) {
        for (sl_clip *clip = track->clips; clip < track->clips + track->clip_count; clip++) {
            if (!clip->settings.units)
                continue;
            sl_samples end =
                sl_frame_start(clip->start.n + clip->settings.units, base.edit_rate, base.rate);
            clip->start = sl_frame_start(clip->start.n, base.edit_rate, base.rate);
            clip->length.n = end.n - clip->start.n;
        }
    }
}

static bool read_composition(reader *self, const xmlNode *root, sl_error *err)
{
    sl_manifest *manifest = &self->show_source->manifest;
    char title[2 * sizeof manifest->title];
    if (sl_xml_text(root, "ContentTitleText", title, sizeof title))
        sl_copy_name(manifest->title, sizeof manifest->title, title);
    if (!sl_xml_uuid(root, "Id", manifest->uuid, err))
        return false;
    for (const xmlNode *reel = sl_xml_child(sl_xml_child(root, "ReelList"), "Reel"); reel;
         reel = sl_xml_sibling(reel))
        if (!read_reel(self, reel, err))
            return sl_fail_at(err, "reel %zu", manifest->reel_count + 1);
    if (manifest->reel_count == 0)
        return sl_fail(err, "the composition has no reels");
    count_in_samples(self);
    return true;
}

/* The asset map, the packing list and the compositions, whatever they are called. */
static bool list_xml_files(sl_show_source *show_source, const char *composition, sl_error *err)
{
    char copy[PATH_MAX];
    sl_format(copy, sizeof copy, "%s", composition);
    const char *folder = dirname(copy);
    DIR *entries = opendir(folder);
    bool ok = sl_file_set_add(&show_source->others, composition, err);
    for (const struct dirent *entry; ok && entries && (entry = readdir(entries));) {
        char path[PATH_MAX];
        sl_file_type type = SL_FILE_MEDIA;
        const sl_importer *importer = NULL;
        sl_format(path, sizeof path, "%s/%s", folder, entry->d_name);
        if (sl_identify(path, &type, &importer, &(sl_error){0}) && type == SL_FILE_PACKAGE)
            ok = sl_file_set_add(&show_source->others, path, err);
    }
    if (entries)
        closedir(entries);
    return ok;
}

bool sl_show_source_add_package(sl_show_source *show_source, const char *path, const sl_log *log,
                                sl_error *err)
{
    reader self = {show_source, log, .first_track = show_source->track_count};
    if (show_source->manifest.reel_count)
        return sl_misuse(
            err, "%s: a show holds one composition; import each, and play them together", path);
    xmlNode *root = sl_find_composition(path, self.path, err) ? sl_xml_load(self.path, err) : NULL;
    bool ok =
        root && read_composition(&self, root, err) && list_xml_files(show_source, self.path, err);
    const char *place = root ? self.path : path;
    sl_xml_free(root);
    return ok || sl_fail_at(err, "%s", place);
}
