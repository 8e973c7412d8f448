#include "formats/build/show_source.h"

#include <stdlib.h>

#include "base/text.h"
#include "formats/media/sound.h"

static bool name_is_taken(const sl_recipe *recipe, const char *name)
{
    for (size_t i = 0; i < recipe->track_count; i++)
        if (strcmp(recipe->tracks[i].name, name) == 0)
            return true;
    return false;
}

sl_recipe_track *sl_recipe_add_track(sl_recipe *recipe, const char *name, const char *path,
                                     sl_error *err)
{
    sl_recipe_track track = {0};
    if (name) {
        sl_copy_name(track.name, sizeof track.name, name);
    } else {
        char stem[SL_NAME_SIZE - 8];
        sl_path_stem(stem, sizeof stem, path);
        sl_format(track.name, sizeof track.name, "%s", stem);
        for (int copy = 2; name_is_taken(recipe, track.name); copy++)
            sl_format(track.name, sizeof track.name, "%s-%d", stem, copy);
    }
    if (recipe->track_count == SL_MOST_TRACKS) {
        sl_fail(err, "a show holds at most %d tracks", SL_MOST_TRACKS);
        return NULL;
    }
    if (name_is_taken(recipe, track.name)) {
        sl_fail(err, "two tracks are named '%s'; rename one", track.name);
        return NULL;
    }
    sl_recipe_track *tracks = sl_grow(recipe->tracks, recipe->track_count, sizeof *tracks, err);
    if (!tracks)
        return NULL;
    recipe->tracks = tracks;
    tracks[recipe->track_count] = track;
    return &tracks[recipe->track_count++];
}

static bool find_importer(sl_clip *clip, sl_error *err)
{
    sl_file_type type = SL_FILE_MEDIA;
    if (!sl_identify(clip->path, &type, &clip->importer, err))
        return false;
    if (type == SL_FILE_SHOW)
        return sl_fail(err, "this is a show already; it can be played, but not made into a track");
    if (type == SL_FILE_PACKAGE)
        return sl_fail(err,
                       "a folder or XML is not a track; a cinema package goes under 'package:'");
    return type == SL_FILE_MEDIA || sl_fail(err, "this is a show source; use showlock build");
}

sl_clip *sl_recipe_add_clip(sl_recipe_track *track, const char *path, sl_error *err)
{
    sl_clip *clips = sl_grow(track->clips, track->clip_count, sizeof *clips, err);
    if (!clips)
        return NULL;
    track->clips = clips;
    sl_clip *clip = &clips[track->clip_count++];
    if (!path || ((clip->path = sl_duplicate(path, err)) && find_importer(clip, err)))
        return clip;
    sl_error_prefix(err, "%s", path);
    return NULL;
}

bool sl_recipe_clip_failed(const sl_recipe *recipe, const sl_clip *clip, sl_error *err)
{
    if (err->kind == SL_ERROR_CANCELLED)
        return false;
    if (clip->path)
        sl_error_prefix(err, "%s", clip->path);
    if (recipe->path && clip->line)
        sl_error_prefix(err, "%s: line %d", recipe->path, clip->line);
    return false;
}

static bool is_sound_file(const sl_clip *clip)
{
    return clip->importer == &sl_sound_importer || clip->importer == &sl_laser_wav_importer;
}

static const sl_importer *importer_of(const sl_clip *clip)
{
    if (!clip->settings.laser || !is_sound_file(clip))
        return clip->importer;
    return clip->settings.laser == SL_LASER_SOUND ? &sl_sound_importer : &sl_laser_wav_importer;
}

bool sl_recipe_open_clip(const sl_recipe *recipe, const sl_clip *clip, const sl_log *log,
                         sl_source *source, sl_error *err)
{
    *source = (sl_source){.importer = importer_of(clip),
                          .path = clip->path,
                          .base = recipe->manifest.base,
                          .settings = clip->settings,
                          .lenient = recipe->lenient,
                          .keys = recipe->keys,
                          .log = log};
    return sl_source_open(source, err) || sl_recipe_clip_failed(recipe, clip, err);
}

bool sl_recipe_settle_timebase(sl_recipe *recipe, const sl_log *log, sl_error *err)
{
    sl_timebase *base = &recipe->manifest.base;
    if (base->rate == 0)
        base->rate = 48000;
    for (size_t i = 0; base->edit_rate.num == 0 && i < recipe->track_count; i++) {
        const sl_clip *clip = &recipe->tracks[i].clips[0];
        if (clip->importer != &sl_mxf_importer)
            continue;
        sl_source source;
        bool ok = sl_recipe_open_clip(recipe, clip, log, &source, err);
        base->edit_rate = source.edit_rate;
        sl_source_close(&source);
        if (!ok)
            return false;
    }
    if (base->edit_rate.num == 0)
        base->edit_rate = (sl_ratio){24, 1};
    return true;
}

static sl_clip *add_file(sl_recipe *recipe, const char *path, sl_source_settings settings,
                         sl_error *err)
{
    sl_recipe_track *track = sl_recipe_add_track(recipe, NULL, path, err);
    sl_clip *clip = track ? sl_recipe_add_clip(track, path, err) : NULL;
    if (clip)
        clip->settings = settings;
    return clip;
}

/* The capture is on the last track already. Each of its streams gets a track that is named after
 * it. */
static bool add_streams(sl_recipe *recipe, const char *path, sl_source_settings settings,
                        const sl_log *log, sl_error *err)
{
    sl_streams streams;
    if (!sl_capture_streams(path, &streams, log, err))
        return sl_fail_at(err, "%s", path);
    for (size_t i = 0; i < streams.count; i++) {
        if (i > 0 && !add_file(recipe, path, settings, err))
            return false;
        sl_recipe_track *track = &recipe->tracks[recipe->track_count - 1];
        memcpy(track->clips[0].settings.stream, streams.names[i], SL_NAME_SIZE);
        if (streams.count > 1 && !name_is_taken(recipe, streams.names[i]))
            memcpy(track->name, streams.names[i], SL_NAME_SIZE);
    }
    return true;
}

/* A soundtrack beside laser WAVs stays sound, and a laser WAV's own sound gets a track too. */
static bool add_all_of(sl_recipe *recipe, const char *path, sl_source_settings settings,
                       const sl_log *log, sl_error *err)
{
    sl_file_type type = SL_FILE_MEDIA;
    const sl_importer *importer = NULL;
    if (sl_identify(path, &type, &importer, err) && type == SL_FILE_PACKAGE)
        return sl_recipe_add_package(recipe, path, log, err);
    sl_clip *clip = add_file(recipe, path, settings, err);
    if (!clip)
        return false;
    if (clip->importer == &sl_capture_importer)
        return add_streams(recipe, path, settings, log, err);
    int channels = is_sound_file(clip) ? sl_sound_channels(path) : 0;
    if (channels < SL_LASER_WAV_SIGNALS)
        clip->settings.laser = SL_LASER_UNSTATED;
    settings.laser = SL_LASER_SOUND;
    return importer_of(clip) != &sl_laser_wav_importer || channels <= SL_LASER_WAV_SOUND ||
           add_file(recipe, path, settings, err);
}

bool sl_recipe_from_files(sl_recipe *recipe, const char *const *paths, size_t count,
                          sl_timebase base, sl_source_settings settings, const sl_log *log,
                          sl_error *err)
{
    recipe->manifest.base = base;
    recipe->lenient = true;
    sl_path_stem(recipe->manifest.title, sizeof recipe->manifest.title, paths[0]);
    for (size_t i = 0; i < count; i++)
        if (!add_all_of(recipe, paths[i], settings, log, err))
            return false;
    return sl_recipe_settle_timebase(recipe, log, err);
}

bool sl_recipe_list_inputs(const sl_recipe *recipe, sl_file_set *inputs, sl_error *err)
{
    for (size_t t = 0; t < recipe->track_count; t++)
        for (size_t c = 0; c < recipe->tracks[t].clip_count; c++)
            if (!sl_file_set_add(inputs, recipe->tracks[t].clips[c].path, err))
                return false;
    return sl_file_set_add(inputs, recipe->path, err) &&
           sl_file_set_join(inputs, &recipe->others, err);
}

void sl_recipe_free(sl_recipe *recipe)
{
    for (size_t t = 0; t < recipe->track_count; t++) {
        for (size_t c = 0; c < recipe->tracks[t].clip_count; c++)
            free(recipe->tracks[t].clips[c].path);
        free(recipe->tracks[t].clips);
    }
    free(recipe->tracks);
    sl_file_set_free(&recipe->others);
    sl_manifest_free(&recipe->manifest);
    *recipe = (sl_recipe){0};
}
