/* A show to be made: which files go on which tracks, and when. */
#ifndef SL_FORMATS_BUILD_SHOW_SOURCE_H
#define SL_FORMATS_BUILD_SHOW_SOURCE_H

#include "base/file_set.h"
#include "formats/media/source.h"
#include "formats/show/reader.h"

/* What is done to a clip on its way in. Zeroed, it is nothing. */
typedef struct {
    char from[SL_NAME_SIZE + 8], to[SL_NAME_SIZE + 8]; /* times in the file, or a show's cues */
    char tracks[4 * SL_NAME_SIZE];                     /* of a show, as a+b */
    sl_samples fade_in, fade_out;
    double decibels;
    uint8_t channels[SL_MOST_CHANNELS]; /* of the file, from 0 */
    size_t channel_count;
} sl_clip_edit;

/* Where an edited clip has come to lie. */
typedef struct {
    sl_samples from, to;   /* one pass, in its show */
    sl_samples start, end; /* all of them, in the new one */
    sl_samples seam;       /* by which the passes of a loop overlap */
} sl_clip_place;

typedef struct {
    char *path; /* NULL where the importer makes its content up */
    const sl_importer *importer;
    int line; /* in the show source, or 0 */
    sl_source_settings settings;
    bool has_start; /* otherwise it follows the clip before it */
    sl_samples start;
    sl_samples length; /* 0: the file's own */
    bool loop;
    sl_clip_edit edit;

    bool is_show;          /* then it has no importer */
    bool omits_cues;       /* of that show */
    sl_show *show;         /* shared: that show, or one that an edited file has been made into */
    const sl_track *track; /* of it, once that is chosen; NULL where it has none for this track */
    sl_clip_place placed;
} sl_clip;

/* Of an edited clip's passes, from 0. SL_NEVER for one that it does not have. */
static inline sl_samples sl_clip_pass_start(const sl_clip *clip, int64_t pass)
{
    const sl_clip_place *placed = &clip->placed;
    int64_t period = placed->to.n - placed->from.n - placed->seam.n;
    return SL_SAMPLES(pass && !clip->loop ? SL_NEVER : placed->start.n + pass * period);
}

typedef struct {
    char name[SL_NAME_SIZE];
    int64_t channel; /* audio: its first programme channel, from 1; 0 for the next free one */
    bool is_named;   /* by the user */
    /* For the tracks of one show: how many come before this one, and how far beyond their common
     * first channel it starts. */
    size_t siblings;
    int64_t channel_offset;
    sl_clip *clips;
    size_t clip_count;
} sl_show_source_track;

typedef struct {
    const char *path;     /* of the show source, or NULL */
    sl_manifest manifest; /* all but its tracks; a duration of 0 is the end of the last clip */
    char duration_track[SL_NAME_SIZE]; /* whose end is the duration; or empty */
    bool lenient;                      /* settings that a file has no use for are passed over */
    const sl_keys *keys;               /* for encrypted sound, or NULL */
    bool skip_missing;                 /* a package may lack assets */
    sl_file_set others; /* that it reads beside its source and clips: keys, and a package's XML */
    sl_show_source_track *tracks;
    size_t track_count;
    const char *song; /* for an FSEQ among files: its sound file, "off", or NULL for its own */
} sl_show_source;

/* These fill a show source that is zeroed but for `keys`, `skip_missing` and `song`, and which
 * keeps the paths that it is given. Free it whatever the result.
 */

/* From a show source. */
bool sl_show_source_from_yaml(sl_show_source *show_source, const char *path, const sl_log *log,
                              sl_error *err);

/* With one track for each file, all starting at 0. Zeros in `base` mean the defaults. */
bool sl_show_source_from_files(sl_show_source *show_source, const char *const *paths, size_t count,
                               sl_timebase base, sl_source_settings settings, const sl_log *log,
                               sl_error *err);

/* Adds a cinema package's folder or a composition playlist, which gives the show its UUID, title,
 * time base and duration. The show source must have no cues yet. */
bool sl_show_source_add_package(sl_show_source *show_source, const char *path, const sl_log *log,
                                sl_error *err);

/* With a NULL name, the track is named after `path`, and made unique. */
sl_show_source_track *sl_show_source_add_track(sl_show_source *show_source, const char *name,
                                               const char *path, sl_error *err);

bool sl_show_source_has_track(const sl_show_source *show_source, const char *name);

/* Whether the clip's file is a sound file, which a laser WAV is too. */
bool sl_clip_is_sound_file(const sl_clip *clip);

/* The importer that reads it, once its `laser` setting is taken into account. */
const sl_importer *sl_clip_importer(const sl_clip *clip);

/* Finds the importer for a path, unless that is NULL. */
sl_clip *sl_show_source_add_clip(sl_show_source_track *track, const char *path, sl_error *err);

/* Opens the clips that are shows. Fills in a missing rate: the first show's, or 48000; and a
 * missing edit rate: that of the aux data, the first show's, or 24. */
bool sl_show_source_resolve_timebase(sl_show_source *show_source, const sl_log *log, sl_error *err);

/* Opens a clip's source; call sl_source_close() whatever the result. */
bool sl_show_source_open_clip(const sl_show_source *show_source, const sl_clip *clip,
                              const sl_log *log, sl_source *source, sl_error *err);

/* Puts the clip's place and file in front of the error. False. */
bool sl_show_source_clip_failed(const sl_show_source *show_source, const sl_clip *clip,
                                sl_error *err);

/* Adds every file that the show source reads. */
bool sl_show_source_list_inputs(const sl_show_source *show_source, sl_file_set *inputs,
                                sl_error *err);

void sl_show_source_free(sl_show_source *show_source);

/* Writes the show, and leaves its finished manifest in the show source. */
bool sl_show_source_build(sl_show_source *show_source, sl_outfile *file, const sl_log *log,
                          sl_error *err);

#endif
