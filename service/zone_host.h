/* What zones need of whatever plays them: a live player, or a rendering on its virtual clock. */
#ifndef SL_SERVICE_ZONE_HOST_H
#define SL_SERVICE_ZONE_HOST_H

#include "engine/clock/map.h"
#include "service/autoplay.h"

typedef struct {
    sl_samples first;     /* the first sample that it plays */
    sl_samples lead;      /* how far ahead of the clock the outputs work */
    sl_samples notice;    /* a command takes effect no sooner than this */
    sl_nanos shows_ahead; /* how long before their time autoplay's steps are to be given */
    sl_nanos cues_ahead;  /* likewise for the commands of cues */
    sl_nanos working;     /* how long it may take to give a few commands; 0 on a virtual clock */
} sl_zone_leads;

typedef struct sl_zone_host sl_zone_host;

/* Each is as the player's function of that name. */
struct sl_zone_host {
    sl_timestamp (*now)(sl_zone_host *self);
    sl_zone_leads (*leads)(sl_zone_host *self);
    sl_move (*command)(sl_zone_host *self, sl_command command);
    bool (*give)(sl_zone_host *self, sl_move move);
    void (*snapshot)(sl_zone_host *self, size_t zone, sl_transport *transport);
    bool (*arm_in)(sl_zone_host *self, uint32_t epoch);
    bool (*reset_in)(sl_zone_host *self, uint32_t epoch);
    void (*set_lost)(sl_zone_host *self, size_t zone, bool is_lost);
    sl_clock_map (*clock)(sl_zone_host *self);
    void (*steer)(sl_zone_host *self, double skew);
};

#endif
