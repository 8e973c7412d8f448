/* Records live inputs into a show, all on one sample clock. Its functions are for one ordinary
 * thread. */
#ifndef SL_ENGINE_RECORD_RECORDER_H
#define SL_ENGINE_RECORD_RECORDER_H

#include "base/log.h"
#include "formats/options/spec.h"
#include "timeline/timetext.h"

/* All that it points to must outlive the recorder. */
typedef struct {
    const sl_spec *inputs;
    size_t input_count;
    const char *path;
    bool replace; /* a file that exists already */
    const sl_log *log;
    sl_timebase base;
    const char *title;     /* NULL for the file's name */
    const char *duration;  /* NULL to go on until it is stopped */
    const char *trigger;   /* "now", "change" or UNIVERSE/SLOT[=LEVEL]; NULL for "now" */
    const char *reference; /* the source of PTP time, by which AVTP is placed; or NULL */
} sl_record_settings;

typedef struct sl_recorder sl_recorder;

/* Opens the inputs and the file, and starts. */
sl_recorder *sl_recorder_open(const sl_record_settings *settings, sl_error *err);

typedef struct {
    bool started,
        finished; /* it finishes by itself at its duration, and if the file cannot be written */
    sl_samples position;
    int64_t unstored; /* events that were heard, but came too late or too fast for the disk */
} sl_record_status;

sl_record_status sl_recorder_status(sl_recorder *recorder);

typedef struct {
    const char *name, *kind;
    char heard[160];  /* such as "4 universes from Desk" */
    char brief[48];   /* the same in a word or two */
    char faults[640]; /* empty if there were none */
    char advice[160]; /* the part of them that a person can act on at once */
    int64_t packets;  /* -1 for a sound card */
    int64_t lost;     /* packets that are lost or left out, or gaps in sound */
} sl_input_report;

/* False past the last input. */
bool sl_recorder_report(sl_recorder *recorder, size_t input, sl_input_report *report);

/* Ends the recording and completes the file. If nothing was recorded it fails, and leaves no new
 * file. Reports can still be had. */
bool sl_recorder_finish(sl_recorder *recorder, sl_error *err);

/* Takes NULL too. */
void sl_recorder_close(sl_recorder *recorder);

#endif
