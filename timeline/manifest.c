#include "timeline/manifest.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

sl_channel_span sl_track_channels(const sl_track *track, uint16_t universe)
{
    sl_channel_layout layout = track->layout.slots ? track->layout : (sl_channel_layout){1, 512, 0};
    int64_t first = (universe - layout.universe) * layout.slots;
    int64_t end = sl_min(first + layout.slots, layout.channels ? layout.channels : SL_LAST_CHANNEL);
    return first < 0 || first >= end ? (sl_channel_span){0} : (sl_channel_span){first, end};
}

void sl_channel_layout_join(sl_channel_layout *layout, sl_channel_layout more, bool is_first)
{
    if (is_first)
        *layout = more;
    else if (layout->universe != more.universe || layout->slots != more.slots)
        *layout = (sl_channel_layout){0};
    else if (layout->channels != more.channels)
        layout->channels = 0;
}

const char *sl_kind_name(sl_kind kind)
{
    static const char *const names[] = {"laser", "dmx",   "transform", "audio",
                                        "aux",   "video", "unknown"};
    return names[kind];
}

sl_kind sl_kind_named(const char *name)
{
    sl_kind kind = SL_KIND_LASER;
    while (kind < SL_KIND_UNKNOWN && strcmp(name, sl_kind_name(kind)) != 0)
        kind++;
    return kind;
}

const sl_track *sl_manifest_track(const sl_manifest *manifest, const char *name)
{
    for (size_t i = 0; i < manifest->track_count; i++)
        if (strcmp(manifest->tracks[i].name, name) == 0)
            return &manifest->tracks[i];
    return NULL;
}

sl_track *sl_manifest_add_track(sl_manifest *manifest, const char *name, sl_kind kind,
                                sl_error *err)
{
    sl_track track = {.kind = kind, .named = SL_TABLE_OF(sl_named_channels)};
    sl_copy_name(track.name, sizeof track.name, name);
    if (manifest->track_count == SL_MOST_TRACKS) {
        sl_fail(err, "a show holds at most %d tracks", SL_MOST_TRACKS);
        return NULL;
    }
    if (sl_manifest_track(manifest, track.name)) {
        sl_fail(err, "two tracks are named '%s'; rename one", track.name);
        return NULL;
    }
    sl_track *tracks = sl_grow(manifest->tracks, manifest->track_count, sizeof *tracks, err);
    if (!tracks)
        return NULL;
    manifest->tracks = tracks;
    tracks[manifest->track_count] = track;
    return &tracks[manifest->track_count++];
}

sl_cue *sl_manifest_add_cue(sl_manifest *manifest, const char *name, sl_samples at, sl_error *err)
{
    if (manifest->cue_count == SL_MOST_CUES) {
        sl_fail(err, "a show holds at most %d cues", SL_MOST_CUES);
        return NULL;
    }
    sl_cue *cues = sl_grow(manifest->cues, manifest->cue_count, sizeof *cues, err);
    if (!cues)
        return NULL;
    manifest->cues = cues;
    size_t place = manifest->cue_count++;
    for (; place > 0 && cues[place - 1].at.n > at.n; place--)
        cues[place] = cues[place - 1];
    cues[place] = (sl_cue){.at = at};
    sl_copy_name(cues[place].name, sizeof cues[place].name, name);
    return &cues[place];
}

bool sl_manifest_add_reel(sl_manifest *manifest, const sl_reel *reel, sl_error *err)
{
    sl_reel *reels = sl_grow(manifest->reels, manifest->reel_count, sizeof *reels, err);
    if (!reels)
        return false;
    manifest->reels = reels;
    reels[manifest->reel_count++] = *reel;
    return true;
}

const sl_reel *sl_manifest_reel_at(const sl_manifest *manifest, int64_t unit)
{
    for (size_t i = 0; i < manifest->reel_count; i++)
        if (unit >= manifest->reels[i].first_unit &&
            unit - manifest->reels[i].first_unit < manifest->reels[i].units)
            return &manifest->reels[i];
    return NULL;
}

void sl_manifest_free(sl_manifest *manifest)
{
    for (size_t i = 0; i < manifest->track_count; i++) {
        free(manifest->tracks[i].addresses);
        sl_table_free(&manifest->tracks[i].named);
    }
    free(manifest->tracks);
    free(manifest->cues);
    free(manifest->reels);
    *manifest = (sl_manifest){0};
}

bool sl_timebase_check(sl_timebase base, sl_error *err)
{
    sl_ratio edit = base.edit_rate;
    if (base.rate != 48000 && base.rate != 96000)
        return sl_fail(err, "the sample rate is %d; a show runs at 48000 or 96000", base.rate);
    /* A sync packet takes 88 samples, and states its edit unit's length in 16 bits. */
    if (edit.den <= 0 || edit.num > INT32_MAX || edit.den > INT32_MAX || edit.num < 2 * edit.den ||
        edit.num > 300 * edit.den)
        return sl_fail(err, "the edit rate is %s; it must be from 2 to 300",
                       sl_ratio_text(edit).text);
    return true;
}
