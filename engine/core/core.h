/* What live and offline playback set up alike: the timeline, the transport and the ports. */
#ifndef SL_ENGINE_CORE_CORE_H
#define SL_ENGINE_CORE_CORE_H

#include "engine/core/controller.h"
#include "engine/port/port.h"
#include "timeline/transport_set.h"

enum { SL_MOST_OUTPUTS = 1024 }; /* of a service */

typedef struct {
    sl_port_context context;
    sl_port **ports;
    size_t port_count, most_ports;
    sl_manifest blank;                       /* a service's own show */
    sl_samples output_offset, screen_offset; /* of the picture, for the sync signal */
    sl_ending ending;
    sl_transport_set transports; /* a service has one for each possible zone, and others just one */
    sl_device_claims own_claims; /* unless the settings have some */

    sl_samples first;   /* the running sample at which playing starts */
    sl_samples last;    /* and is due to end, or SL_NEVER */
    sl_samples lead_in; /* how long before `first` streams open */
    sl_samples lead;    /* how far ahead of the clock any output works */
    sl_samples notice;  /* a command takes effect no sooner than this */
    bool holds;         /* it starts paused, until its outputs are ready */
    sl_nanos arm_delay;
    uint32_t playout;  /* the Playout ID, where a group gives it; otherwise 0 */
    sl_nanos start_at; /* the time of sample 0, if the settings give one */
} sl_core;

/* Opens the settings' outputs, and `extra` too unless that is NULL. Offline, all are dry. A live
 * service opens its own, so then it opens none. Call sl_core_close() whatever the result. */
bool sl_core_open(sl_core *core, const sl_settings *settings, bool offline, const sl_driver *extra,
                  const sl_spec *extra_spec, sl_error *err);
void sl_core_close(sl_core *core);

/* Reads the arming delay and the offsets of other settings into the core. */
bool sl_core_read_times(sl_core *core, const sl_settings *settings, sl_error *err);

/* The config for output `index` of the settings. */
bool sl_core_port_config(const sl_core *core, const sl_settings *settings, size_t index,
                         sl_port_config *config, sl_error *err);

/* For a service: opens a port, sized for config->playlist, or for no show if it cannot take them
 * all. It changes nothing of the core's, so it needs no lock. */
sl_port *sl_core_open_port(sl_core *core, sl_port_config config, sl_error *err);

/* Adding gives the port its place, and fails if it may not stand beside the others. Both update
 * `lead` and `notice`, as the third does after a port has been prepared for more. */
bool sl_core_add_port(sl_core *core, sl_port *port, sl_error *err);
void sl_core_remove_port(sl_core *core, const sl_port *port);
void sl_core_update_leads(sl_core *core);

/* Gives a move that has come from a group or a controller what the lights do when it stops. */
sl_move sl_core_complete(const sl_core *core, sl_move move);

static inline const sl_transport *sl_core_transport(const sl_core *core, size_t zone)
{
    return &core->transports.zones[zone];
}

/* The clock's reading at which every output can still open on time. */
sl_nanos sl_core_opening(const sl_core *core);

/* The Playout ID has to differ between playouts, and be the same on players that share one. */
uint32_t sl_core_playout(const sl_core *core, sl_nanos epoch);

/* Starts a port, when the clock reads `now` and running sample 0 is at `epoch`. If it is too late
 * for the lead-in, the port joins in progress. */
void sl_core_start_port(const sl_core *core, sl_port *port, const sl_transport_set *transports,
                        sl_chunk_source chunk_source, sl_nanos now, sl_nanos epoch);

/* The move for a command that is given when the clock reads `now`. */
sl_move sl_core_move_for(const sl_core *core, sl_command command, sl_nanos now);

/* A command's move waits for the slowest output. If it stops or pauses, safe levels do not. */
void sl_core_anticipate(sl_core *core, sl_command command, sl_move move, sl_nanos now);

/* Has the settings' controller give its moves, and darkens the lasers while it is unsure. */
void sl_core_poll_controller(sl_core *core, sl_nanos now, sl_move_taker *take, void *context);

/* All of a status but the clock's part. */
sl_status sl_core_status(const sl_core *core, sl_nanos now);

/* Lets the back ends finish their work. */
bool sl_core_finish(sl_core *core, sl_error *err);

#endif
