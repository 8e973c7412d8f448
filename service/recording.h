/* Records a venue's inputs into its shows folder, on the player's clock. A thread of its own opens
 * the inputs and writes, so that no request waits for a device or the disk. Any ordinary thread. */
#ifndef SL_SERVICE_RECORDING_H
#define SL_SERVICE_RECORDING_H

#include "engine/record/recorder.h"
#include "system/worker.h"

typedef struct {
    char name[64]; /* of the show that is being recorded, or was last; or empty */
    bool is_on;
    sl_samples position;
    char fault[256]; /* why the last one failed or ended by itself; or empty */
} sl_recording_status;

typedef struct sl_recording_job sl_recording_job;

/* Starts zeroed. */
typedef struct {
    /* Set by the owner. They must outlive it. */
    const char *folder;
    sl_udp_ports *ports;
    const sl_log *log;

    sl_clock clock; /* the owner publishes the player's, whenever that may have been steered */
    sl_worker worker;

    pthread_mutex_t lock; /* for the rest */
    sl_recording_job *next;
    bool must_end; /* the one that is under way */
    sl_recording_status status;
} sl_service_recording;

/* Warns of recordings that a crash has left unfinished. */
void sl_service_recording_look_back(const sl_service_recording *self);

/* Does nothing if it is on already. It keeps copies of what it is given; `reference` may be NULL. A
 * device that fails to open is told in the log and the status. This and the next are for one thread
 * at a time. */
bool sl_service_recording_start(sl_service_recording *self, const sl_spec *inputs, size_t count,
                                int rate, const char *reference, sl_error *err);

/* The show joins the folder a moment later. */
void sl_service_recording_stop(sl_service_recording *self);

sl_recording_status sl_service_recording_status(sl_service_recording *self);

/* Completes what is being recorded. */
void sl_service_recording_close(sl_service_recording *self);

#endif
