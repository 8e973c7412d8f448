#include "engine/monitor/monitor.h"

#include <math.h>
#include <stdlib.h>

#include "formats/wire/otp.h"
#include "outputs/audio/mixer.h"

enum { TRAIL_STEP_MS = 40, LONGEST_CATCH_UP_MS = 200 };

/* How fast meters fall, in nepers a second. */
#define PEAK_FALL 5.0
#define HELD_PEAK_FALL 0.7

static bool open_laser_views(sl_monitor *monitor, const sl_playlist *playlist, sl_error *err)
{
    for (size_t i = 0; i < monitor->port_count; i++) {
        const sl_port *port = monitor->ports[i];
        sl_selection *selection = &monitor->laser_selections[i];
        if (port->output.traced && !sl_port_select(port, playlist, selection, err))
            return false;
        for (int lane = 0; lane < selection->lane_count[SL_KIND_LASER]; lane++) {
            sl_laser_view *lasers =
                sl_grow(monitor->lasers, monitor->laser_count, sizeof *lasers, err);
            if (!lasers)
                return false;
            monitor->lasers = lasers;
            if (!sl_laser_view_init(&lasers[monitor->laser_count++], port, selection, lane, err))
                return false;
        }
    }
    return true;
}

static bool list_universes(sl_monitor *monitor, sl_error *err)
{
    free(monitor->universes);
    monitor->universe_count = 0;
    monitor->universes = sl_alloc(monitor->dmx.count, sizeof(sl_universe *), err);
    for (const sl_universe *at = monitor->dmx.first; monitor->universes && at; at = at->next)
        monitor->universes[monitor->universe_count++] = at;
    return monitor->universes != NULL;
}

static void unload(sl_monitor *monitor)
{
    sl_scheduler_release(&monitor->scheduler);
    for (size_t i = 0; i < monitor->laser_count; i++)
        sl_laser_view_free(&monitor->lasers[i]);
    for (size_t i = 0; i < monitor->port_count; i++)
        sl_selection_free(&monitor->laser_selections[i]);
    free(monitor->lasers);
    free(monitor->laser_selections);
    free(monitor->trails);
    monitor->lasers = NULL;
    monitor->laser_selections = NULL;
    monitor->trails = NULL;
    monitor->laser_count = monitor->port_count = 0;
    sl_direct_reader_free(&monitor->reader);
    sl_point_state_free(&monitor->points);
    sl_selection_free(&monitor->selection);
}

bool sl_monitor_load(sl_monitor *monitor, const sl_playlist *playlist, sl_port *const *ports,
                     size_t port_count, sl_error *err)
{
    unload(monitor);
    sl_scheduler_interrupt(&monitor->scheduler, monitor->scheduler.run);
    monitor->show = playlist->items[0].show;
    monitor->still_at.n = SL_NEVER;
    if (!sl_selection_init(&monitor->selection, playlist, ~SL_KIND_BIT(SL_KIND_LASER), NULL, err) ||
        !sl_dmx_state_add(&monitor->dmx, &monitor->selection, err) ||
        !sl_dmx_state_add_safe(&monitor->dmx, monitor->core->context.safe, err) ||
        !list_universes(monitor, err) ||
        !sl_point_state_init(&monitor->points, &monitor->selection, err) ||
        !sl_direct_reader_init(&monitor->reader, 2, err) ||
        !(monitor->trails = sl_alloc(monitor->points.points.count, sizeof *monitor->trails, err)) ||
        !(monitor->laser_selections = sl_alloc(port_count, sizeof(sl_selection), err)))
        return false;
    monitor->channels = monitor->selection.channels;
    monitor->ports = ports;
    monitor->port_count = port_count;
    return open_laser_views(monitor, playlist, err);
}

bool sl_monitor_open(sl_monitor *monitor, const sl_core *core, sl_chunk_source chunk_source,
                     sl_error *err)
{
    bool has_ports = !core->context.settings->mode.open_ended;
    *monitor = (sl_monitor){.core = core};
    sl_scheduler_init(&monitor->scheduler, &monitor->transport, &monitor->selection,
                      chunk_source.acquire ? chunk_source
                                           : sl_direct_reader_source(&monitor->reader),
                      SL_SAMPLES(-SL_NEVER));
    return sl_dmx_state_init(&monitor->dmx, NULL, &monitor->selection, err) &&
           sl_monitor_load(monitor, &core->context.playlist, core->ports,
                           has_ports ? core->port_count : 0, err);
}

void sl_monitor_close(sl_monitor *monitor)
{
    unload(monitor);
    free(monitor->universes);
    sl_dmx_state_free(&monitor->dmx);
    memset(monitor, 0, sizeof *monitor);
}

static void meter(sl_monitor *monitor, const sl_cycle *cycle, const sl_cycle_event *due)
{
    size_t channels = (size_t)due->track->channels;
    int64_t from = sl_max(cycle->start.n - due->at.n, 0);
    int64_t to = sl_min(cycle->end.n - due->at.n, due->event->length);
    float *peaks = monitor->peaks + due->track->first_channel;
    sl_cursor in = sl_cursor_over(due->event->data, due->event->size);
    sl_take(&in, (size_t)from * channels * 3);
    for (size_t i = 0; i < (size_t)(to - from) * channels; i++)
        peaks[i % channels] = fmaxf(peaks[i % channels], (float)abs(sl_pcm_read(&in)) / (1 << 23));
}

static void let_meters_fall(sl_monitor *monitor, const sl_cycle *cycle)
{
    double seconds = (double)(cycle->end.n - cycle->start.n) / cycle->show->base.rate;
    for (size_t i = 0; i < monitor->channels; i++) {
        monitor->held_peaks[i] = fmaxf(
            monitor->peaks[i], monitor->held_peaks[i] * (float)exp(-HELD_PEAK_FALL * seconds));
        monitor->peaks[i] *= (float)exp(-PEAK_FALL * seconds);
    }
}

static void extend_trails(sl_monitor *monitor)
{
    for (size_t i = 0; i < monitor->points.points.count; i++) {
        const sl_point *point = sl_table_at(&monitor->points.points, i);
        sl_trail *trail = &monitor->trails[i];
        sl_pose pose = sl_otp_read_pose(sl_buffer_cursor(&point->modules));
        trail->count =
            point->present && pose.has_position ? sl_min_size(trail->count + 1, SL_TRAIL) : 0;
        memmove(trail->places[1], trail->places[0], sizeof trail->places - sizeof trail->places[0]);
        for (size_t axis = 0; axis < 3; axis++)
            trail->places[0][axis] = (float)((double)pose.position[axis] / 1e6);
    }
}

static void take_cycle(sl_monitor *monitor, const sl_cycle *cycle)
{
    bool playing = cycle->state == SL_PLAYING;
    sl_dmx_walk walk = sl_dmx_walk_of(&monitor->dmx, cycle);
    for (sl_samples at; sl_dmx_state_peek(&walk, &at);)
        sl_dmx_state_step(&monitor->dmx, &walk);
    if (cycle->jump)
        sl_point_state_forget(&monitor->points);
    for (size_t i = 0; cycle->jump && !cycle->interrupted && i < monitor->points.points.count; i++)
        monitor->trails[i].count = 0;
    if (playing && cycle->unit.index != monitor->aux_unit) {
        memmove(monitor->aux_bytes + 1, monitor->aux_bytes,
                sizeof monitor->aux_bytes - sizeof(size_t));
        monitor->aux_bytes[0] = 0;
        monitor->aux_unit = cycle->unit.index;
    }
    let_meters_fall(monitor, cycle);
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);) {
        if (due.track->kind == SL_KIND_TRANSFORM)
            sl_point_state_take(&monitor->points, &due);
        else if (due.track->kind == SL_KIND_AUDIO)
            meter(monitor, cycle, &due);
        else if (due.track->kind == SL_KIND_AUX && playing &&
                 due.event->position.n >= cycle->position.n)
            monitor->aux_bytes[0] += due.event->size;
    }
    if (playing && (cycle->jump || cycle->start.n >= monitor->next_trail.n)) {
        extend_trails(monitor);
        monitor->next_trail.n = cycle->start.n + TRAIL_STEP_MS * cycle->show->base.rate / 1000;
    }
    monitor->show = cycle->show;
    monitor->position.n = cycle->position.n + (playing ? cycle->end.n - 1 - cycle->start.n : 0);
    monitor->unit = cycle->unit;
}

static void run_through(sl_monitor *monitor, sl_samples run)
{
    while (monitor->scheduler.run.n <= run.n) {
        sl_cycle cycle;
        sl_scheduler_next(&monitor->scheduler, SL_SAMPLES(run.n + 1), &cycle);
        take_cycle(monitor, &cycle);
    }
}

/* A port may have more lanes than the show that is watched, from the one before. */
static void read_traces(sl_monitor *monitor)
{
    sl_laser_view *first = monitor->lasers;
    for (size_t i = 0; i < monitor->port_count; i++) {
        sl_port *port = monitor->ports[i];
        int lanes = monitor->laser_selections[i].lane_count[SL_KIND_LASER];
        for (sl_trace trace; port->output.traced && sl_ring_pop(&port->traces, &trace);)
            if (trace.lane < lanes)
                sl_laser_view_add(first + trace.lane, &trace);
        first = lanes ? first + lanes : first;
    }
}

bool sl_monitor_follow(sl_monitor *monitor, const sl_transport *transport, sl_nanos now,
                       sl_error *err)
{
    int rate = transport->playlist->rate;
    sl_samples run = sl_samples_of(now, rate);
    const sl_port_context *context = &monitor->core->context;
    monitor->transport = *transport;
    monitor->scheduler.overrides =
        (sl_overrides){.safe = context->safe,
                       .all_stop = sl_arming_read(context->gate.arming).all_stop,
                       .signal_lost = context->settings->sync.controller && context->lock_lost};
    if (monitor->scheduler.run.n < run.n - LONGEST_CATCH_UP_MS * rate / 1000)
        sl_scheduler_interrupt(&monitor->scheduler, run);
    /* A transport of one move knows nothing of the time before it. */
    if (transport->count == 1 && monitor->scheduler.run.n < transport->moves[0].run.n)
        monitor->scheduler.run = transport->moves[0].run;
    run_through(monitor, run);

    sl_segment segment = sl_transport_segment(transport, run);
    bool lit = monitor->laser_count && monitor->lasers[0].port->lit;
    sl_samples still_at = segment.move.state == SL_PLAYING || !lit
                              ? SL_SAMPLES(SL_NEVER)
                              : sl_transport_shown(transport, segment, run);
    for (sl_laser_view *laser = monitor->lasers; laser < monitor->lasers + monitor->laser_count;
         laser++)
        if (still_at.n != SL_NEVER && still_at.n != monitor->still_at.n &&
            laser->port->output.dry &&
            !sl_laser_view_still(laser, sl_direct_reader_source(&monitor->reader), still_at, err))
            return false;
    monitor->still_at = still_at;
    read_traces(monitor);
    for (sl_laser_view *laser = monitor->lasers; laser < monitor->lasers + monitor->laser_count;
         laser++)
        if (still_at.n == SL_NEVER || !laser->port->output.dry)
            sl_laser_view_expose(laser, now);
    return true;
}

bool sl_monitor_show_still(sl_monitor *monitor, sl_samples position, sl_error *err)
{
    const sl_playlist *playlist = &monitor->core->context.playlist;
    sl_samples from = {sl_max(position.n - SL_TRAIL * TRAIL_STEP_MS * playlist->rate / 1000, 0)};
    sl_transport_init(&monitor->transport, playlist, from, playlist->length,
                      (sl_move){.state = SL_PLAYING, .position = from});
    sl_scheduler_interrupt(&monitor->scheduler, monitor->transport.from);
    run_through(monitor, position);
    for (size_t i = 0; i < monitor->laser_count; i++)
        if (!sl_laser_view_still(&monitor->lasers[i], sl_direct_reader_source(&monitor->reader),
                                 position, err))
            return false;
    if (monitor->reader.failed)
        *err = monitor->reader.error;
    return !monitor->reader.failed;
}
