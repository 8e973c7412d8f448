#include "engine/monitor/laser_view.h"

#include <stdlib.h>

#include "outputs/laser/scanner.h"

/* Long enough for the largest frame, within what the eye takes as one picture or as its flicker. */
#define LEAST_PERSISTENCE (34 * SL_MILLISECOND)
#define MOST_PERSISTENCE (250 * SL_MILLISECOND)
#define TRAVEL (3 * SL_MILLISECOND)
#define CUT_SHOWN (300 * SL_MILLISECOND)

enum { MOST_POINTS = 1 << 21, FRAMES_A_SECOND = 60 };

struct sl_laser_view_point {
    sl_nanos time;
    sl_beam beam;
    sl_trace_kind kind; /* SL_TRACE_FRAME for a frame's first point only */
};

bool sl_laser_view_init(sl_laser_view *laser, const sl_port *port, const sl_selection *selection,
                        int lane, sl_error *err)
{
    sl_laser_frame_limits limits = sl_laser_frame_limits_of(selection, lane);
    int64_t points = (int64_t)limits.points;
    int64_t a_second = sl_max(sl_max(limits.fastest, port->output.rate), points * FRAMES_A_SECOND);
    int64_t ahead = sl_max(sl_port_lead(port).n, 0) + port->output.rate / 2;
    *laser = (sl_laser_view){
        .port = port,
        .selection = selection,
        .lane = lane,
        .name = sl_selection_name(selection, SL_KIND_LASER, lane),
        .persistence = {sl_clamp(points * SL_SECOND / limits.slowest + TRAVEL, LEAST_PERSISTENCE,
                                 MOST_PERSISTENCE)},
        .cut_at = {-SL_NEVER},
        .jumped_at = {-SL_NEVER},
        .capacity = (size_t)sl_min(a_second * ahead / port->output.rate, MOST_POINTS),
    };
    laser->points = sl_alloc(laser->capacity, sizeof *laser->points, err);
    laser->beams = sl_alloc(laser->capacity, sizeof *laser->beams, err);
    return laser->points && laser->beams;
}

void sl_laser_view_free(sl_laser_view *laser)
{
    free(laser->points);
    free(laser->beams);
    *laser = (sl_laser_view){0};
}

static sl_laser_view_point *point_at(const sl_laser_view *laser, size_t index)
{
    return &laser->points[index % laser->capacity];
}

void sl_laser_view_add(sl_laser_view *laser, const sl_trace *trace)
{
    int64_t spread = trace->kind == SL_TRACE_WAVE ? trace->duration.ns : 0;
    for (size_t i = 0; i < trace->count; i++)
        *point_at(laser, laser->written++) = (sl_laser_view_point){
            {trace->start.ns + spread * (int64_t)i / (int64_t)trace->count},
            trace->beams[i],
            trace->kind == SL_TRACE_FRAME && i > 0 ? SL_TRACE_MORE_FRAME : trace->kind};
    if (trace->cut)
        laser->cut_at = trace->start;
    if (sl_step_meter_read(&laser->meter, trace).overloaded)
        laser->jumped_at = trace->start;
}

void sl_laser_view_expose(sl_laser_view *laser, sl_nanos now)
{
    size_t oldest = laser->written - sl_min_size(laser->written, laser->capacity);
    size_t end = laser->written;
    while (end > oldest && point_at(laser, end - 1)->time.ns > now.ns)
        end--;
    size_t first = end;
    while (first > oldest) {
        const sl_laser_view_point *point = point_at(laser, first - 1);
        if (point->kind == SL_TRACE_WAVE && point->time.ns <= now.ns - laser->persistence.ns)
            break;
        first--;
        if (point->kind == SL_TRACE_FRAME)
            break;
    }
    for (laser->count = 0; first < end; first++)
        laser->beams[laser->count++] = point_at(laser, first)->beam;
    laser->cut = now.ns - laser->cut_at.ns < CUT_SHOWN;
    laser->jumps = now.ns - laser->jumped_at.ns < CUT_SHOWN;
    laser->still = false;
}

static void add_block(void *laser, const sl_scan_block *block)
{
    sl_trace trace = sl_scan_block_trace(block);
    sl_laser_view_add(laser, &trace);
}

static void play_up_to(sl_scanner *scanner, const sl_selection *selection,
                       sl_chunk_source chunk_source, sl_samples position, sl_cycle *cycle)
{
    const sl_playlist *playlist = selection->playlist;
    int64_t history = scanner->config.projector->guard_time.n +
                      sl_samples_of(SL_NANOS(MOST_PERSISTENCE), playlist->rate).n;
    sl_samples from = {sl_max(position.n - history, 0)};
    sl_transport transport;
    sl_transport_init(&transport, playlist, from, playlist->length,
                      (sl_move){.state = SL_PLAYING, .position = from});
    sl_scheduler scheduler;
    sl_scheduler_init(&scheduler, &transport, selection, chunk_source,
                      SL_SAMPLES(transport.from.n - SL_LONGEST_CYCLE));
    do {
        sl_scheduler_next(&scheduler, SL_SAMPLES(position.n + 1), cycle);
        sl_scanner_process(scanner, cycle);
    } while (cycle->end.n <= position.n);
    sl_scheduler_release(&scheduler);
}

bool sl_laser_view_still(sl_laser_view *laser, sl_chunk_source chunk_source, sl_samples position,
                         sl_error *err)
{
    int rate = laser->port->output.rate;
    sl_projector projector = *laser->port->output.caps.projector;
    sl_scanner scanner;
    sl_scanner_config config = {
        .emit = add_block, .context = laser, .projector = &projector, .lane = laser->lane};
    bool ok = sl_scanner_init(&scanner, &config, laser->selection, err);
    if (ok) {
        sl_cycle cycle;
        laser->written = 0;
        laser->cut_at.ns = laser->jumped_at.ns = -SL_NEVER;
        play_up_to(&scanner, laser->selection, chunk_source, position, &cycle);
        sl_nanos now = sl_nanos_of(position, rate);
        /* Holding the frame must not itself make the beam stand still. */
        bool cut = projector.guard = now.ns - laser->cut_at.ns < laser->persistence.ns;
        now.ns += scanner.drawing.wave ? 0 : 2 * laser->persistence.ns;
        cycle.event_count = 0;
        cycle.jump = false;
        while (cycle.end.n <= sl_samples_of(now, rate).n + scanner.lookahead.n) {
            cycle.start = cycle.end;
            cycle.end.n += SL_LONGEST_CYCLE;
            sl_scanner_process(&scanner, &cycle);
        }
        sl_laser_view_expose(laser, now);
        laser->cut = cut;
        laser->still = true;
        laser->written = 0;
        laser->cut_at.ns = laser->jumped_at.ns = -SL_NEVER;
    }
    sl_scanner_free(&scanner);
    return ok;
}
