/* The show source that `import` makes: a track for each file, all starting at 0. */
#include <limits.h>

#include "base/text.h"
#include "formats/build/show_source.h"
#include "formats/media/csv_rows.h"
#include "formats/media/fseq_song.h"
#include "formats/media/sound.h"

static sl_clip *add_file(sl_show_source *show_source, const char *path, sl_source_settings settings,
                         sl_error *err)
{
    sl_show_source_track *track = sl_show_source_add_track(show_source, NULL, path, err);
    sl_clip *clip = track ? sl_show_source_add_clip(track, path, err) : NULL;
    if (clip)
        clip->settings = settings;
    return clip;
}

/* The capture is on the last track already. Each of its streams gets a track that is named after
 * it. */
static bool add_streams(sl_show_source *show_source, const char *path, sl_source_settings settings,
                        const sl_log *log, sl_error *err)
{
    sl_streams streams;
    if (!sl_capture_streams(path, &streams, log, err))
        return sl_fail_at(err, "%s", path);
    for (size_t i = 0; i < streams.count; i++) {
        if (i > 0 && !add_file(show_source, path, settings, err))
            return false;
        sl_show_source_track *track = &show_source->tracks[show_source->track_count - 1];
        memcpy(track->clips[0].settings.stream, streams.names[i], SL_NAME_SIZE);
        if (streams.count > 1 && !sl_show_source_has_track(show_source, streams.names[i]))
            memcpy(track->name, streams.names[i], SL_NAME_SIZE);
    }
    return true;
}

/* A soundtrack beside laser WAVs stays sound, and a laser WAV's own sound gets a track too. */
static bool add_all_of(sl_show_source *show_source, const char *path, sl_source_settings settings,
                       const sl_log *log, sl_error *err)
{
    sl_file_type type = SL_FILE_MEDIA;
    const sl_importer *importer = NULL;
    if (sl_identify(path, &type, &importer, err) && type == SL_FILE_PACKAGE)
        return sl_show_source_add_package(show_source, path, log, err);
    sl_clip *clip = add_file(show_source, path, settings, err);
    if (!clip)
        return false;
    if (clip->importer == &sl_capture_importer)
        return add_streams(show_source, path, settings, log, err);
    if ((clip->importer == &sl_csv_importer || clip->importer == &sl_drone_importer) &&
        sl_drones_have_colours(path)) {
        sl_format(settings.stream, sizeof settings.stream, SL_DRONE_COLOURS);
        sl_show_source_track *track =
            sl_show_source_add_track(show_source, NULL, SL_DRONE_COLOURS, err);
        clip = track ? sl_show_source_add_clip(track, path, err) : NULL;
        if (clip)
            clip->settings = settings;
        return clip != NULL;
    }
    int channels = sl_clip_is_sound_file(clip) ? sl_sound_channels(path) : 0;
    if (channels < SL_LASER_WAV_SIGNALS)
        clip->settings.laser = SL_LASER_UNSTATED;
    settings.laser = SL_LASER_SOUND;
    return sl_clip_importer(clip) != &sl_laser_wav_importer || channels <= SL_LASER_WAV_SOUND ||
           add_file(show_source, path, settings, err);
}

/* Nobody asked for this file, so it must not keep the lights from playing. */
static bool can_be_heard(const char *path, const sl_log *log)
{
    sl_error why;
    sl_source source = {&sl_sound_importer, path, .base = SL_USUAL_TIMEBASE, .log = &(sl_log){0}};
    bool ok = sl_source_open(&source, &why);
    sl_source_close(&source);
    if (!ok)
        sl_warn(log, "%s: %s; so the lights are alone", path, why.text);
    return ok;
}

/* Sound that is named beside the sequence takes the place of its own. */
static bool add_song(sl_show_source *show_source, const sl_log *log, sl_error *err)
{
    const char *sequence = NULL;
    bool has_sound = false;
    char found[PATH_MAX];
    for (size_t i = show_source->track_count; i-- > 0;) {
        const sl_clip *clip = show_source->tracks[i].clips;
        sequence = clip->importer == &sl_fseq_importer ? clip->path : sequence;
        has_sound |= sl_clip_importer(clip) == &sl_sound_importer;
    }
    const char *song = show_source->song;
    if (song && !sequence)
        return sl_misuse(err, "`song` is for an FSEQ file");
    if (song && strcmp(song, "off") == 0)
        return true;
    if (!song && (!sequence || has_sound || !sl_fseq_find_song(sequence, found, sizeof found, log)))
        return true;
    if (!song && !can_be_heard(found, log))
        return true;
    sl_show_source_track *track = sl_show_source_add_track(show_source, NULL, "song", err);
    sl_clip *clip = track ? sl_show_source_add_clip(track, song ? song : found, err) : NULL;
    if (clip)
        clip->importer = &sl_sound_importer; /* a video may serve as the sound */
    return clip && (!clip->is_show || sl_fail(err, "%s is not a sound file", clip->path));
}

bool sl_show_source_from_files(sl_show_source *show_source, const char *const *paths, size_t count,
                               sl_timebase base, sl_source_settings settings, const sl_log *log,
                               sl_error *err)
{
    show_source->manifest.base = base;
    show_source->lenient = true;
    sl_path_stem(show_source->manifest.title, sizeof show_source->manifest.title, paths[0]);
    for (size_t i = 0; i < count; i++)
        if (!add_all_of(show_source, paths[i], settings, log, err))
            return false;
    return add_song(show_source, log, err) &&
           sl_show_source_resolve_timebase(show_source, log, err);
}
