/* What the files of the service share. Locks are taken in the order in which they stand here. */
#ifndef SL_SERVICE_STATE_H
#define SL_SERVICE_STATE_H

#include "engine/monitor/monitor.h"
#include "engine/play/player.h"
#include "service/autoplay.h"
#include "service/config.h"
#include "service/control/http.h"
#include "service/control/remote.h"
#include "service/journal.h"
#include "service/service.h"
#include "service/state_file.h"

enum { SL_LATENESS_SECONDS = 600 };

typedef struct {
    int32_t micros[SL_LATENESS_SECONDS]; /* the worst of each second, by its number */
} sl_lateness;

/* What the agenda has given ahead of its time. */
typedef struct {
    bool any;
    sl_autoplay before;
    sl_samples first;
    const sl_entry *entry; /* that the last of it starts, or NULL */
    sl_move move;
    sl_cause cause;
} sl_pending;

struct sl_service {
    sl_service_settings settings;
    sl_journal *journal;
    sl_state_file *state_file;
    const sl_log *log;
    sl_http *http;
    pthread_t threads[2];
    size_t thread_count;
    atomic_bool closing, reload_asked;
    _Atomic int64_t alive_at; /* on the monotonic clock */
    _Atomic uint32_t stops;   /* how many have been heard */
    bool started;

    pthread_mutex_t reloading; /* for these; and held to replace any pointer below */
    sl_remote *remote;
    uint8_t noticed[16]; /* the folder's fingerprint when it was last looked at */
    uint8_t refused[16]; /* and when it last could not be taken up */

    pthread_mutex_t lock;
    sl_config *config;
    sl_rules *rules;
    sl_library *library;
    sl_player *player; /* NULL once it is lost */
    sl_error lost;
    sl_device_claims claims;
    sl_autoplay autoplay;
    sl_transport transport;  /* a copy, to work on */
    sl_samples effective_at; /* of the last order */
    sl_samples latest;       /* of the last move of all */
    sl_pending pending;
    sl_mix mix;
    json_t *muted; /* an object with a key for each name, whether or not a show has it just now */
    const sl_entry *playing; /* when it was last looked at */
    sl_lateness *lateness;   /* for each port */
    int64_t seconds, starts;

    pthread_mutex_t viewing;
    sl_monitor monitor; /* zeroed without a player */
};

/* How things stand at a running sample. With the lock held, and a player. */
typedef struct {
    sl_move move;
    const sl_entry *entry; /* or NULL */
    sl_samples position;   /* in it */
    sl_nanos time;         /* Unix time */
} sl_playhead;

sl_timestamp sl_service_now(sl_service *service);

/* Now, or at `run` if that is later. */
sl_playhead sl_service_playhead(sl_service *service, sl_samples run);

/* Gives the player a command. With the lock held. */
sl_move sl_service_command(sl_service *service, sl_command command);

/* Takes the steps that the agenda has now. With the lock held. */
void sl_service_run_autoplay(sl_service *service);

/* Takes back the steps that have not landed, so that an order need not wait behind them, and cannot
 * replace them. Follow the agenda after the order. With the lock held. */
void sl_service_withdraw(sl_service *service);

#endif
