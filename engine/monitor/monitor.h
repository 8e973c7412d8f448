/* The state of a playing show as a person wants to see it. It runs a scheduler of its own on the
 * caller's thread, so however slow that is, no output waits for it. */
#ifndef SL_ENGINE_MONITOR_MONITOR_H
#define SL_ENGINE_MONITOR_MONITOR_H

#include "engine/cache/direct.h"
#include "engine/core/core.h"
#include "engine/monitor/laser_view.h"
#include "outputs/dmx/state.h"
#include "outputs/otp/state.h"

enum { SL_TRAIL = 48, SL_AUX_HISTORY = 48 };

typedef struct {
    float places[SL_TRAIL][3]; /* metres, the latest first */
    size_t count;
} sl_trail;

typedef struct {
    const sl_core *core;

    const sl_manifest *show; /* that is playing */
    sl_samples position;     /* in it */
    sl_unit unit;
    sl_laser_view *lasers;
    size_t laser_count;
    sl_dmx_state dmx;
    const sl_universe **universes; /* those of `dmx`, in their order */
    size_t universe_count;
    sl_point_state points;
    sl_trail *trails; /* for each point */
    size_t channels;
    float peaks[SL_MOST_CHANNELS], held_peaks[SL_MOST_CHANNELS]; /* 1 is full scale */
    size_t aux_bytes[SL_AUX_HISTORY]; /* in each of the last edit units, the latest first */

    sl_selection selection;
    sl_port *const *ports;
    sl_selection *laser_selections; /* for each port */
    size_t port_count;
    sl_transport transport;
    sl_scheduler scheduler;
    sl_direct_reader reader; /* for stills, which lie outside what is being read ahead */
    sl_samples next_trail, still_at;
    int64_t aux_unit;
} sl_monitor;

/* Watches the core's own playlist and ports; in a service, nothing yet. Call sl_monitor_close()
 * whatever the result, and before the core and the chunk source go. A zeroed chunk source reads the
 * files directly. */
bool sl_monitor_open(sl_monitor *monitor, const sl_core *core, sl_chunk_source chunk_source,
                     sl_error *err);
void sl_monitor_close(sl_monitor *monitor);

/* Watches another playlist and other ports, which must last until the next call. What the last show
 * has left on the lights stays. */
bool sl_monitor_load(sl_monitor *monitor, const sl_playlist *playlist, sl_port *const *ports,
                     size_t port_count, sl_error *err);

/* Catches up with the clock. Lasers are shown as they were sent; while the show does not play,
 * those of dry outputs are shown as stills. */
bool sl_monitor_follow(sl_monitor *monitor, const sl_transport *transport, sl_nanos now,
                       sl_error *err);

/* For a core that does not run: shows a position as if the show had played up to it. */
bool sl_monitor_show_still(sl_monitor *monitor, sl_samples position, sl_error *err);

#endif
