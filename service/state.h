/* What the parts of a running service share. Locks are taken in the order in which they stand here.
 */
#ifndef SL_SERVICE_STATE_H
#define SL_SERVICE_STATE_H

#include "engine/monitor/monitor.h"
#include "service/arming.h"
#include "service/config.h"
#include "service/journal.h"
#include "service/zone.h"

enum { SL_LATENESS_SECONDS = 600 };

typedef struct {
    int32_t micros[SL_LATENESS_SECONDS]; /* the worst of each second, by its number */
} sl_lateness;

/* For reloads and the watching of the folder. */
typedef struct {
    pthread_mutex_t lock; /* for these; and held to replace the config, the rules or the library */
    bool started;
    uint8_t noticed[16]; /* the folder's fingerprint when it was last looked at */
    uint8_t refused[16]; /* and when it last could not be applied */
} sl_reloading;

/* For the panel's picture, which no request should wait for. */
typedef struct {
    pthread_mutex_t lock;
    sl_monitor monitor; /* zeroed without a player */
} sl_viewing;

struct sl_service {
    /* These need no lock. */
    sl_service_settings settings;
    sl_journal *journal;
    sl_state_file *state_file;
    const sl_log *log;
    sl_service_arming arming;
    /* Reads the files again, and renews the ways in. The daemon gives it. Call it with no lock
     * held. */
    bool (*reload)(sl_service *service, sl_error *err);

    sl_reloading reloading;

    pthread_mutex_t lock; /* for all down to `viewing` */
    sl_config *config;
    sl_rules *rules;
    sl_library *library;
    sl_player *player; /* NULL once it is lost */
    sl_error lost;
    sl_device_claims claims;
    sl_zone zone;
    sl_lateness *lateness; /* for each port */
    int64_t seconds;       /* that it has noted */

    sl_viewing viewing;
};

#endif
