/* One recording on its way to the file: events go in from any thread, and come out in order, as
 * tracks, with a checkpoint every half second. It reads no clock. */
#ifndef SL_ENGINE_RECORD_RECORDING_H
#define SL_ENGINE_RECORD_RECORDING_H

#include <pthread.h>

#include "engine/record/placer.h"
#include "formats/listen/trigger.h"
#include "formats/show/writer.h"

typedef struct {
    char name[SL_NAME_SIZE];
    const char *origin;
    sl_kind kind;
    int64_t channels;
} sl_recorded_stream;

typedef struct {
    /* Set by the caller. */
    sl_outfile *file;
    sl_manifest manifest; /* its title and time base */
    sl_trigger trigger;
    sl_samples limit;   /* where it ends at the latest */
    sl_samples longest; /* the same, from where it starts; 0 for no limit */
    bool is_marked;     /* marks give its start and its positions, by the placer's map */
    sl_placer placer;

    /* The time of sample 0, or with marks that of late; SL_NEVER until it starts. */
    _Atomic int64_t origin;
    _Atomic int64_t lost; /* events that could not be stored */

    pthread_mutex_t lock; /* for the next five */
    sl_reorder reorder;
    sl_recorded_stream *streams; /* each becomes the track of the same number */
    size_t stream_count;
    int64_t channels; /* of them all */
    sl_buffer marks;  /* that the map has not had yet */

    sl_recorded_stream *lasers; /* those that are expected, in order */
    size_t laser_count;

    sl_writer *writer;
    sl_samples reached, checkpoint;
    sl_nanos placed_until;
} sl_recording;

/* Call sl_recording_close() whatever the result. */
bool sl_recording_open(sl_recording *recording, sl_error *err);
void sl_recording_close(sl_recording *recording);

/* Before anything is added. Laser tracks play to services in their order, so one that is heard
 * brings with it all that were expected before it, even if those stay empty. */
bool sl_recording_expect_laser(sl_recording *recording, const char *name, const char *origin,
                               sl_error *err);

/* Any thread. `origin` describes the input, and must outlive the recording. */
void sl_recording_add(sl_recording *recording, const sl_input_event *input_event,
                      const char *origin);

/* Any thread. */
void sl_recording_mark(sl_recording *recording, sl_mark mark);

/* The rest is for one thread. */

/* Makes `time` sample 0, unless a trigger or marks are awaited. */
void sl_recording_begin(sl_recording *recording, sl_nanos time);

/* Writes what it can, given that nothing earlier than `settled` is still to come. */
bool sl_recording_advance(sl_recording *recording, sl_nanos settled, sl_error *err);

/* When it reaches its limit, or its marks end; SL_NEVER if that is not known. */
sl_nanos sl_recording_end(const sl_recording *recording);

/* Writes all up to `end`, and completes the file. Fails if there was nothing to record. */
bool sl_recording_finish(sl_recording *recording, sl_nanos end, sl_error *err);

#endif
