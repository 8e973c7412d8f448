/* The interface for external outputs. A plug-in is a shared object that defines
 * `showlock_plugin_entry`; it links against nothing of showlock's.
 *
 * Each output of a plug-in has a real-time thread to itself, so one that is slow delays no other.
 * Its content callbacks come on that thread, in time order, each when its sample is due, less the
 * output's latency=. They must return; what falls over 100 ms behind is skipped, and the whole
 * state is then given again. A call that lasts over a second is reported, and nothing waits for it.
 * `sample` is the running count, which never jumps. Pointers that are
 * passed in are valid during the call only. Rendering and previewing never call a plug-in. */
#ifndef SHOWLOCK_PLUGIN_H
#define SHOWLOCK_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SHOWLOCK_PLUGIN_VERSION 1
#define SHOWLOCK_PLUGIN_MOST_OPTIONS 32

typedef struct {
    const char *name; /* in lower case, with '_' between words */
    const char *form; /* what follows '=' in the help, such as "PATH" */
    const char *help;
    const char *preset; /* the default, or NULL */
} showlock_option;

typedef struct {
    int16_t x, y; /* right and up are positive */
    uint16_t red, green, blue;
} showlock_beam;

typedef struct {
    int system, group;
    uint32_t point;
    int has_position, has_rotation;
    double position[3]; /* metres */
    double rotation[3]; /* degrees */
} showlock_pose;

/* Any function but `open` may be NULL. */
typedef struct {
    int version;      /* SHOWLOCK_PLUGIN_VERSION; any other is refused */
    const char *name; /* the kind, as in --out NAME:key=value */
    const char *summary;
    const showlock_option *options; /* ends with a zeroed entry; may be NULL */

    /* An ordinary thread. `values` has one for each option: as given, or its preset. Returns the
     * state that the other functions get, or NULL after writing the reason into `error`. */
    void *(*open)(const char *const *values, int rate, char *error, size_t error_size);

    /* A universe's levels have changed. */
    void (*dmx)(void *state, int64_t sample, int universe, const uint8_t *levels, int slots);

    /* The next samples of a projector's unbroken stream, which together last `nanoseconds`. They
     * have been through the venue's geometry, masks and guards, and are dark unless it is armed. */
    void (*laser)(void *state, int64_t sample, int projector, const showlock_beam *beams, int count,
                  int64_t nanoseconds);

    /* A point has moved. */
    void (*transform)(void *state, int64_t sample, const showlock_pose *pose);

    /* The next frames of an unbroken stream of interleaved 24-bit samples. */
    void (*sound)(void *state, int64_t sample, const int32_t *samples, int frames, int channels);

    /* Playing passes a cue. */
    void (*cue)(void *state, int64_t sample, const char *name);

    /* Playing starts, stops or jumps. `position` is in samples from the start of the show. */
    void (*transport)(void *state, int64_t sample, int playing, int64_t position);

    /* An ordinary thread, about every 50 ms, beside the content callbacks. Returns what is wrong,
     * for the status and the log, or NULL. It must not block. */
    const char *(*health)(void *state);

    /* An ordinary thread, after the last of the others. */
    void (*close)(void *state);
} showlock_plugin;

extern __attribute__((visibility("default"))) const showlock_plugin showlock_plugin_entry;

#ifdef __cplusplus
}
#endif

#endif
