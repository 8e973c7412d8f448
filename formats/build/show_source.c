#include "formats/build/show_source.h"

#include <stdlib.h>

#include "base/text.h"
#include "formats/media/csv_rows.h"
#include "formats/media/sound.h"

bool sl_show_source_has_track(const sl_show_source *show_source, const char *name)
{
    for (size_t i = 0; i < show_source->track_count; i++)
        if (strcmp(show_source->tracks[i].name, name) == 0)
            return true;
    return false;
}

sl_show_source_track *sl_show_source_add_track(sl_show_source *show_source, const char *name,
                                               const char *path, sl_error *err)
{
    sl_show_source_track track = {0};
    if (name) {
        sl_copy_name(track.name, sizeof track.name, name);
    } else {
        char stem[SL_NAME_SIZE - 8];
        sl_path_stem(stem, sizeof stem, path);
        sl_format(track.name, sizeof track.name, "%s", stem);
        for (int copy = 2; sl_show_source_has_track(show_source, track.name); copy++)
            sl_format(track.name, sizeof track.name, "%s-%d", stem, copy);
    }
    if (show_source->track_count == SL_MOST_TRACKS) {
        sl_fail(err, "a show holds at most %d tracks", SL_MOST_TRACKS);
        return NULL;
    }
    if (sl_show_source_has_track(show_source, track.name)) {
        sl_fail(err, "two tracks are named '%s'; rename one", track.name);
        return NULL;
    }
    sl_show_source_track *tracks =
        sl_grow(show_source->tracks, show_source->track_count, sizeof *tracks, err);
    if (!tracks)
        return NULL;
    show_source->tracks = tracks;
    tracks[show_source->track_count] = track;
    return &tracks[show_source->track_count++];
}

static bool find_importer(sl_clip *clip, sl_error *err)
{
    sl_file_type type = SL_FILE_MEDIA;
    if (!sl_identify(clip->path, &type, &clip->importer, err))
        return false;
    if ((clip->is_show = type == SL_FILE_SHOW)) {
        clip->importer = NULL;
        return true;
    }
    if (type == SL_FILE_PACKAGE)
        return sl_fail(err,
                       "a folder or XML is not a track; a cinema package goes under 'package:'");
    return type == SL_FILE_MEDIA || sl_fail(err, "this is a show source; use showlock build");
}

sl_clip *sl_show_source_add_clip(sl_show_source_track *track, const char *path, sl_error *err)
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

bool sl_show_source_clip_failed(const sl_show_source *show_source, const sl_clip *clip,
                                sl_error *err)
{
    if (err->kind == SL_ERROR_CANCELLED)
        return false;
    if (clip->path)
        sl_error_prefix(err, "%s", clip->path);
    if (show_source->path && clip->line)
        sl_error_prefix(err, "%s: line %d", show_source->path, clip->line);
    return false;
}

bool sl_clip_is_sound_file(const sl_clip *clip)
{
    return clip->importer == &sl_sound_importer || clip->importer == &sl_laser_wav_importer;
}

const sl_importer *sl_clip_importer(const sl_clip *clip)
{
    if (clip->importer == &sl_mpeg_ts_importer && sl_settings_ask_for_sound(&clip->settings))
        return &sl_sound_importer;
    if (!clip->settings.laser || !sl_clip_is_sound_file(clip))
        return clip->importer;
    return clip->settings.laser == SL_LASER_SOUND ? &sl_sound_importer : &sl_laser_wav_importer;
}

bool sl_show_source_open_clip(const sl_show_source *show_source, const sl_clip *clip,
                              const sl_log *log, sl_source *source, sl_error *err)
{
    *source = (sl_source){.importer = sl_clip_importer(clip),
                          .path = clip->path,
                          .base = show_source->manifest.base,
                          .settings = clip->settings,
                          .loops = clip->loop,
                          .lenient = show_source->lenient,
                          .keys = show_source->keys,
                          .log = log};
    return sl_source_open(source, err) || sl_show_source_clip_failed(show_source, clip, err);
}

/* The clips of one file share its show. */
static bool open_show(sl_show_source *show_source, sl_clip *clip, const sl_log *log, sl_error *err)
{
    sl_infile file;
    for (size_t t = 0; t < show_source->track_count; t++) {
        const sl_show_source_track *track = &show_source->tracks[t];
        for (const sl_clip *at = track->clips; at < track->clips + track->clip_count; at++)
            if (!clip->show && at->show && at->path && strcmp(at->path, clip->path) == 0)
                clip->show = sl_show_share(at->show);
    }
    if (clip->show)
        return true;
    if (!sl_infile_open(&file, clip->path, err))
        return sl_show_source_clip_failed(show_source, clip, err);
    return (clip->show = sl_show_read(file, clip->path, log, err)) != NULL;
}

/* `first` gets the time base of the first. */
static bool open_shows(sl_show_source *show_source, sl_timebase *first, const sl_log *log,
                       sl_error *err)
{
    for (size_t t = show_source->track_count; t-- > 0;) {
        for (size_t c = show_source->tracks[t].clip_count; c-- > 0;) {
            sl_clip *clip = &show_source->tracks[t].clips[c];
            if (clip->is_show && !open_show(show_source, clip, log, err))
                return false;
            *first = clip->is_show ? clip->show->manifest.base : *first;
        }
    }
    return true;
}

bool sl_show_source_resolve_timebase(sl_show_source *show_source, const sl_log *log, sl_error *err)
{
    sl_timebase *base = &show_source->manifest.base;
    sl_timebase usual = {48000, {24, 1}};
    if (!open_shows(show_source, &usual, log, err))
        return false;
    if (base->rate == 0)
        base->rate = usual.rate;
    for (size_t i = 0; base->edit_rate.num == 0 && i < show_source->track_count; i++) {
        const sl_clip *clip = &show_source->tracks[i].clips[0];
        if (clip->importer != &sl_mxf_importer)
            continue;
        sl_source source;
        bool ok = sl_show_source_open_clip(show_source, clip, log, &source, err);
        base->edit_rate = source.edit_rate;
        sl_source_close(&source);
        if (!ok)
            return false;
    }
    if (base->edit_rate.num == 0)
        base->edit_rate = usual.edit_rate;
    return true;
}

bool sl_show_source_list_inputs(const sl_show_source *show_source, sl_file_set *inputs,
                                sl_error *err)
{
    for (size_t t = 0; t < show_source->track_count; t++) {
        const sl_show_source_track *track = &show_source->tracks[t];
        for (const sl_clip *clip = track->clips; clip < track->clips + track->clip_count; clip++)
            if (!(clip->importer == &sl_drone_importer
                      ? sl_drones_list_files(clip->path, inputs, err)
                      : sl_file_set_add(inputs, clip->path, err)))
                return false;
    }
    return sl_file_set_add(inputs, show_source->path, err) &&
           sl_file_set_join(inputs, &show_source->others, err);
}

void sl_show_source_free(sl_show_source *show_source)
{
    for (size_t t = 0; t < show_source->track_count; t++) {
        for (size_t c = 0; c < show_source->tracks[t].clip_count; c++) {
            free(show_source->tracks[t].clips[c].path);
            sl_show_close(show_source->tracks[t].clips[c].show);
        }
        free(show_source->tracks[t].clips);
    }
    free(show_source->tracks);
    sl_file_set_free(&show_source->others);
    sl_manifest_free(&show_source->manifest);
    *show_source = (sl_show_source){0};
}
