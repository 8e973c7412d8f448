/* A source turns one file into the events of one clip. It streams: its memory does not depend on
 * the file's length. Its errors name the place in the file; the caller adds the file's name. */
#ifndef SL_FORMATS_MEDIA_SOURCE_H
#define SL_FORMATS_MEDIA_SOURCE_H

#include "base/file.h"
#include "base/log.h"
#include "formats/cinema/keys.h"
#include "formats/show/payload.h"

/* What a sound file is, where that is stated: a laser WAV of either polarity, or one's sound. */
typedef enum {
    SL_LASER_UNSTATED,
    SL_LASER_POSITIVE,
    SL_LASER_NEGATIVE,
    SL_LASER_SOUND
} sl_laser_use;

bool sl_parse_laser_use(const char *text, sl_laser_use *use, sl_error *err);

/* What becomes of a captured packet whose sequence number is out of order. */
typedef enum { SL_SEQUENCE_UNSTATED, SL_SEQUENCE_CHECK, SL_SEQUENCE_IGNORE } sl_sequence_use;

bool sl_parse_sequence_use(const char *text, sl_sequence_use *use, sl_error *err);

/* How to read a file. Zero means the default. */
typedef struct {
    sl_ratio fps;              /* laser; tables that count frames */
    int64_t points_per_second; /* laser */
    int64_t universe, slots;   /* FSEQ: the first universe, and the slots in each */
    int64_t system;            /* transforms */
    sl_laser_use laser;        /* sound files */
    sl_ratio interpolate;      /* tables: rows a second to fill in between those given */
    char stream[SL_NAME_SIZE]; /* captures; and see sl_settings_ask_for_sound() */
    sl_sequence_use sequence;  /* captures */
    int64_t entry, units;      /* track files: the edit units to take */
} sl_source_settings;

/* For the sound of an MPEG-TS file, which is video otherwise. */
bool sl_settings_ask_for_sound(const sl_source_settings *settings);

enum {
    SL_USES_SCAN = 1,
    SL_USES_UNIVERSES = 2,
    SL_USES_SYSTEM = 4,
    SL_USES_LASER_WAV = 8,
    SL_USES_STREAM = 16,
    SL_USES_INTERPOLATE = 32,
    SL_USES_FPS = 64
};

typedef struct sl_importer sl_importer;

typedef struct {
    const sl_importer *importer;
    const char *path;
    sl_infile file;
    sl_timebase base;
    sl_source_settings settings;
    bool loops;          /* it will be rewound; next() may then run on through every pass */
    bool lenient;        /* settings that do not apply are passed over */
    const sl_keys *keys; /* or NULL */
    const sl_log *log;
    void *state; /* the importer's own, zeroed at first */

    /* Filled in by open(). */
    sl_kind kind;
    sl_samples length;        /* of one pass; exact to a sample */
    int64_t channels;         /* audio */
    sl_ratio edit_rate;       /* aux */
    sl_table named;           /* DMX: as in a track */
    sl_channel_layout layout; /* likewise */
    unsigned uses;            /* the SL_USES_ settings that apply */
    char mapping[128];        /* for people */

    sl_buffer payload; /* of the event that next() gives */
} sl_source;

struct sl_importer {
    size_t state_size;
    /* Whether the first bytes of a file are this importer's. NULL if it reads no one file. */
    bool (*recognises)(sl_cursor head);
    bool (*open)(sl_source *source, sl_error *err);
    /* Writes the next payload and sets the event's position (from the clip's start) and length.
     * At the end of a pass it writes nothing, and the position is where the pass ends. */
    bool (*next)(sl_source *source, sl_event *event, sl_error *err);
    /* Starts another pass after the end of one. Positions run on. */
    bool (*rewind)(sl_source *source, sl_error *err);
    /* Called after open(), whatever its result. May be NULL. */
    void (*close)(sl_source *source);
};

extern const sl_importer sl_ild_importer, sl_fseq_importer, sl_mxf_importer, sl_csv_importer,
    sl_drone_importer, sl_laser_wav_importer, sl_capture_importer, sl_ola_importer,
    sl_mpeg_ts_importer, sl_sound_importer;

enum { SL_MOST_STREAMS = 128 };

typedef struct {
    char names[SL_MOST_STREAMS][SL_NAME_SIZE];
    sl_kind kinds[SL_MOST_STREAMS];
    size_t count;
} sl_streams;

/* Lists what a packet capture holds. */
bool sl_capture_streams(const char *path, sl_streams *streams, const sl_log *log, sl_error *err);

typedef enum { SL_FILE_SHOW, SL_FILE_SHOW_SOURCE, SL_FILE_PACKAGE, SL_FILE_MEDIA } sl_file_type;

/* Tells a file by its content, never by its name; a folder is a cinema package or a drone show.
 * `importer` is set for media. */
bool sl_identify(const char *path, sl_file_type *type, const sl_importer **importer, sl_error *err);

/* The caller sets importer, path (NULL if the importer needs no file), base, settings and log.
 * Call sl_source_close() whatever the result. */
bool sl_source_open(sl_source *source, sl_error *err);

/* As the importer's next(), with the event's data filled in: its size is 0 at the end of a pass. */
bool sl_source_next(sl_source *source, sl_event *event, sl_error *err);

/* Safe on a zeroed source. */
void sl_source_close(sl_source *source);

#endif
