/* A rendering as the host of zones. They live a little ahead of its outputs, at `now`, so whatever
 * they do lands on that very sample. One thread. */
#ifndef SL_SERVICE_OFFLINE_HOST_H
#define SL_SERVICE_OFFLINE_HOST_H

#include "engine/play/offline.h"
#include "service/zone_host.h"

/* What acts on the outputs beside the transport, and so has to wait for them. */
typedef struct {
    sl_samples at;
    enum {
        SL_ACT_ARM,
        SL_ACT_BLACKOUT,
        SL_ACT_ALL_STOP,
        SL_ACT_RESET,
        SL_ACT_LOSE,
        SL_ACT_FIND
    } kind;
    size_t zone;
} sl_offline_act;

typedef struct {
    sl_zone_host host; /* first, so that its functions find the rest from it */
    sl_offline *offline;
    sl_samples now, ahead; /* for its owner to set; autoplay and cues look that far */
    sl_arming arming;      /* as the zones see it */
    sl_zones lost;
    sl_offline_act *acts;
    size_t act_count, acts_done;
} sl_offline_host;

/* Lasers are armed. */
void sl_offline_host_init(sl_offline_host *self, sl_offline *offline);
void sl_offline_host_free(sl_offline_host *self);

/* For a request that darkens, once the arming has heard it. */
void sl_offline_host_darken(sl_offline_host *self, bool is_all_stop);

/* Runs the outputs as far as `now` allows; or ends them there, and runs them until they close. */
void sl_offline_host_catch_up(sl_offline_host *self);
void sl_offline_host_finish(sl_offline_host *self);

#endif
