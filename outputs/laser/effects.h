/* The laser effects data of one track: DMX512 packets for lumia, gratings and beam tables. Nobody
 * can tell from them where light goes, so all that can be done is to hold every level at 0.
 * Real-time safe. */
#ifndef SL_OUTPUTS_LASER_EFFECTS_H
#define SL_OUTPUTS_LASER_EFFECTS_H

#include "formats/show/payload.h"
#include "timeline/cycle.h"

typedef struct {
    /* Gets a whole packet, its start code first. */
    void (*emit)(void *context, int lane, sl_samples at, sl_cursor packet);
    void *context;
    int lane;
} sl_laser_effects_config;

typedef struct {
    sl_laser_effects_config config;

    uint8_t packet[1 + SL_DMX_SLOTS];
    size_t size; /* 0 until the track has had any */
    sl_samples sent;
    bool live, due;
} sl_laser_effects;

/* Levels are sent when they change and every 100 ms, as zeros unless the show is playing. */
void sl_laser_effects_process(sl_laser_effects *effects, const sl_cycle *cycle);

/* Sends zeros out of turn. */
void sl_laser_effects_blank(sl_laser_effects *effects, sl_samples at);

#endif
