#include "assets/shows/builtin.h"

#include "assets/shows/parts.h"
#include "base/text.h"

static bool begin(sl_show_source *show_source, const char *title, const char *seconds,
                  sl_error *err)
{
    sl_manifest *manifest = &show_source->manifest;
    manifest->base = (sl_timebase){SL_DEMO_RATE, {24, 1}};
    sl_format(manifest->title, sizeof manifest->title, "%s", title);
    if (sl_parse_time(seconds, manifest->base, &manifest->duration, err) &&
        (manifest->duration.n > 0 || sl_fail(err, "it must be more than 0")))
        return true;
    err->kind = SL_ERROR_USAGE;
    return sl_fail_at(err, "--seconds");
}

static bool add_part(sl_show_source *show_source, const char *name, const sl_importer *part,
                     sl_error *err)
{
    sl_show_source_track *track = sl_show_source_add_track(show_source, name, NULL, err);
    sl_clip *clip = track ? sl_show_source_add_clip(track, NULL, err) : NULL;
    if (clip) {
        clip->importer = part;
        clip->length = show_source->manifest.duration;
    }
    return clip != NULL;
}

bool sl_demo_source(sl_show_source *show_source, const char *seconds, sl_error *err)
{
    static const char *const scenes[SL_DEMO_SCENES] = {"opening", "bloom", "crystal", "knot",
                                                       "finale"};
    if (!begin(show_source, "showlock demo", seconds, err))
        return false;
    for (int64_t scene = 0; scene < SL_DEMO_SCENES; scene++) {
        sl_samples at = {scene * SL_DEMO_SCENE_SECONDS * SL_DEMO_RATE};
        if (at.n < show_source->manifest.duration.n &&
            !sl_manifest_add_cue(&show_source->manifest, scenes[scene], at, err))
            return false;
    }
    return add_part(show_source, "music", &sl_demo_music, err) &&
           add_part(show_source, "laser", &sl_demo_laser, err) &&
           add_part(show_source, "pixels", &sl_demo_pixels, err) &&
           add_part(show_source, "rig", &sl_demo_rig, err) &&
           add_part(show_source, "seats", &sl_demo_seats, err);
}

bool sl_pattern_source(sl_show_source *show_source, const char *seconds, int projectors,
                       sl_error *err)
{
    bool ok = begin(show_source, "test pattern", seconds, err);
    for (int i = 1; ok && i <= projectors; i++) {
        char name[32];
        sl_format(name, sizeof name, projectors > 1 ? "pattern-%d" : "pattern", i);
        ok = add_part(show_source, name, &sl_pattern_laser, err);
    }
    return ok;
}
