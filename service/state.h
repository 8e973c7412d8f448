/* What the parts of a running service share. Locks are taken in the order in which they stand here.
 */
#ifndef SL_SERVICE_STATE_H
#define SL_SERVICE_STATE_H

#include "engine/monitor/monitor.h"
#include "service/arming.h"
#include "service/chase_set.h"
#include "service/config.h"
#include "service/group/replica.h"
#include "service/journal.h"
#include "service/player_host.h"
#include "service/recording.h"
#include "service/timetable.h"

enum { SL_LATENESS_SECONDS = 600 };

typedef struct {
    int32_t micros[SL_LATENESS_SECONDS]; /* the worst of each second, by its number */
} sl_lateness;

/* For the panel's picture, which no request should wait for. */
typedef struct {
    pthread_mutex_t lock;
    sl_player *player;  /* or NULL */
    sl_monitor monitor; /* zeroed while nobody watches */
    sl_nanos asked_at;
    size_t zone;         /* that it watches, by number */
    sl_program *program; /* what the monitor watches, and its ports; all are shared */
    sl_port *ports[SL_MOST_OUTPUTS];
    size_t port_count;
    const sl_safe_levels *safe; /* that it has the universes of */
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
    void (*wake)(sl_service *service); /* has the zones do a round soon; likewise */
    sl_duty duty;
    sl_service_recording recording; /* started and stopped with `lock` held */
    sl_partner *partner;            /* NULL outside a group */

    pthread_mutex_t reloading; /* held through a reload, and to replace the player */
    bool started;              /* under that */

    /* Held while the folder is read, and to replace the config, the rules or the library. So either
     * this or the next is enough to read those. */
    pthread_mutex_t scanning;

    pthread_mutex_t lock; /* for all down to `viewing` */
    sl_config *config;
    sl_config *player_config; /* an earlier one, that the player was opened with; or NULL */
    sl_rules *rules;
    sl_library *library;
    sl_player *player; /* NULL once it is lost */
    sl_error lost;
    sl_device_claims claims;
    sl_player_host host;
    sl_zone_set zones;
    sl_chase_set chases;
    sl_replica replica;
    sl_timetable timetable;
    sl_lateness *lateness; /* for each output */
    size_t lateness_count;
    int64_t seconds; /* that it has noted */

    sl_viewing viewing;
};

#endif
