#include "outputs/laser/scanner.h"

#include <stdlib.h>

#include "outputs/laser/travel.h"

#define MICROS(count) ((count)*SL_TICKS_A_MICROSECOND)

enum {
    /* Receivers refuse less than 20 points or 200 us in a message. */
    FEWEST_POINTS = 20,
    SHORTEST_US = 250,
    USUAL_POINTS = 120,
    USUAL_US = 4000,

    SHORT_LOOP_US = 500000,
};

static int64_t output_rate(const sl_scanner_config *config, int64_t rate)
{
    return config->fixed_rate ? config->fixed_rate : sl_min(rate, config->projector->max_pps);
}

sl_samples sl_scanner_lookahead(const sl_scanner_config *config, sl_laser_frame_limits limits)
{
    int64_t period = SL_TICKS_A_SECOND / output_rate(config, limits.slowest) + 1;
    int64_t held = sl_max(MICROS(USUAL_US), FEWEST_POINTS * period) +
                   sl_max(MICROS(SHORTEST_US), FEWEST_POINTS * period) +
                   MICROS(SL_LONGEST_TRAVEL_US) + 4 * period;
    return SL_SAMPLES(held / config->projector->sample_ticks + 1);
}

int64_t sl_scanner_fastest(const sl_scanner_config *config, sl_laser_frame_limits limits)
{
    return output_rate(config, limits.fastest);
}

bool sl_scanner_init(sl_scanner *scanner, const sl_scanner_config *config,
                     const sl_selection *selection, sl_error *err)
{
    *scanner = (sl_scanner){.config = *config};
    sl_laser_frame_limits limits =
        sl_laser_frame_limits_of(config->open_ended ? &(sl_selection){0} : selection, config->lane);
    scanner->grid.ticks = SL_TICKS_A_SECOND;
    scanner->grid.points = sl_scanner_fastest(config, limits);
    limits = config->open_ended ? SL_LASER_FRAME_LIMITS : limits;
    scanner->lookahead = sl_scanner_lookahead(config, limits);
    scanner->clip_start = scanner->wave_start = scanner->wave_end = -SL_NEVER;
    sl_chain_init(&scanner->chain, scanner->config.projector);
    return sl_laser_frame_init(&scanner->drawing, limits.points, err) &&
           sl_laser_frame_init(&scanner->waiting, limits.points, err);
}

void sl_scanner_free(sl_scanner *scanner)
{
    sl_laser_frame_free(&scanner->drawing);
    sl_laser_frame_free(&scanner->waiting);
}

sl_trace sl_scan_block_trace(const sl_scan_block *block)
{
    sl_nanos start = sl_nanos_of_ticks(block->start);
    sl_trace trace = {SL_TRACE_WAVE,
                      block->lane,
                      start,
                      {sl_nanos_of_ticks(block->end).ns - start.ns},
                      .cut = block->cut,
                      .count = block->count};
    memcpy(trace.beams, block->beams, block->count * sizeof *block->beams);
    return trace;
}

/* Cutting the held points into blocks */

static bool is_long_enough(const sl_scan_point *points, size_t from, size_t to)
{
    return to - from >= FEWEST_POINTS && points[to].tick - points[from].tick >= MICROS(SHORTEST_US);
}

/* The size of the block at the front of `points`, or 0 if points that matter may still change. */
static size_t block_size(const sl_scan_point *points, size_t count)
{
    size_t usual = FEWEST_POINTS;
    while (usual < USUAL_POINTS && usual < count &&
           points[usual].tick - points[0].tick < MICROS(USUAL_US))
        usual++;
    size_t beyond = usual;
    while (beyond < count && beyond < SL_LARGEST_BLOCK && !is_long_enough(points, usual, beyond))
        beyond++;
    if (beyond >= count ||
        (count < SL_SCAN_PENDING &&
         points[count - 1].tick - points[beyond].tick <= MICROS(SL_LONGEST_TRAVEL_US)))
        return 0;
    for (size_t edge = FEWEST_POINTS; edge < beyond; edge++)
        if (points[edge].edge && is_long_enough(points, 0, edge))
            return edge;
    return usual;
}

/* A projector spaces a message's points evenly. Where the rate changed twice within one, that would
 * move light to another time, so the points are taken afresh, dark wherever they are not exact. */
static const sl_scan_point *evenly(const sl_scan_point *points, size_t size, sl_scan_point *even)
{
    int64_t span = points[size].tick - points[0].tick;
    int64_t count = (int64_t)size;
    bool uneven = false;
    for (int64_t i = 0; i < count; i++)
        uneven |= llabs((points[i].tick - points[0].tick) * count - i * span) > span * 3 / 2;
    if (!uneven)
        return points;
    even[0] = points[0];
    for (int64_t i = 1, at = 0; i < count; i++) {
        int64_t tick = points[0].tick + i * span / count;
        int64_t before = at;
        while (points[at + 1].tick <= tick)
            at++;
        even[i] =
            (sl_scan_point){tick, points[at].beam, .live = points[at].live && at == before + 1};
    }
    even[size] = points[size];
    return even;
}

static void emit_blocks(sl_scanner *scanner)
{
    const sl_scan_point *points = scanner->pending;
    for (size_t size; (size = block_size(points, scanner->pending_count));) {
        sl_beam beams[SL_LARGEST_BLOCK];
        sl_scan_point even[SL_LARGEST_BLOCK + 1];
        bool cut = sl_chain_wave(&scanner->chain, evenly(points, size, even), size, beams);
        scanner->config.emit(scanner->config.context,
                             &(sl_scan_block){scanner->config.lane, points[0].tick,
                                              points[size].tick, beams, size, cut});
        points += size;
        scanner->pending_count -= size;
    }
    memmove(scanner->pending, points, scanner->pending_count * sizeof *points);
}

/* The grid of points */

static int64_t next_tick(const sl_scanner *scanner)
{
    return scanner->grid.anchor + scanner->grid.index * scanner->grid.ticks / scanner->grid.points;
}

static void set_grid(sl_scanner *scanner, int64_t anchor, int64_t ticks, int64_t points)
{
    int64_t before = scanner->grid.points * ticks;
    scanner->edge |= llabs(points * scanner->grid.ticks - before) > before / 100;
    scanner->grid.anchor = anchor;
    scanner->grid.ticks = ticks;
    scanner->grid.points = points;
    scanner->grid.index = 0;
}

/* Dark travel */

/* Replaces the last held points by a travel that arrives at `tick`. */
static void travel_in_advance(sl_scanner *scanner, sl_beam to, int64_t tick)
{
    sl_scan_point *points = scanner->pending;
    size_t first = scanner->pending_count;
    while (first > 0 && tick - points[first - 1].tick < sl_travel_ticks(points[first - 1].beam, to))
        first--;
    if (first == 0) { /* too few are held: stay dark while the mirrors catch up */
        scanner->dark_until = tick + MICROS(SL_LONGEST_TRAVEL_US);
        return;
    }
    sl_scan_point from = points[first - 1];
    for (size_t i = first; i < scanner->pending_count; i++)
        points[i].beam =
            sl_travel_point(from.beam, to, points[i].tick - from.tick, tick - from.tick);
}

/* Passes */

static void take_waiting(sl_scanner *scanner)
{
    if (!scanner->has_waiting)
        return;
    sl_laser_frame old = scanner->drawing;
    scanner->drawing = scanner->waiting;
    scanner->waiting = old;
    scanner->has_waiting = false;
}

static void begin_frame(sl_scanner *scanner, int64_t tick, bool on_this_tick)
{
    int64_t rate = output_rate(&scanner->config, scanner->drawing.rate);
    if (on_this_tick || scanner->grid.ticks != SL_TICKS_A_SECOND || scanner->grid.points != rate)
        set_grid(scanner, tick, SL_TICKS_A_SECOND, rate);
    scanner->pass = (sl_scan_progress){0, sl_laser_frame_count_at(&scanner->drawing, rate)};
}

/* A wave's points fill its samples exactly, and it may be joined part of the way through. */
static void begin_wave(sl_scanner *scanner, int64_t tick)
{
    int64_t ticks = scanner->wave_end - scanner->wave_start;
    int64_t most =
        sl_scale_floor(ticks, output_rate(&scanner->config, SL_FASTEST_SCAN), SL_TICKS_A_SECOND);
    int64_t fewest = sl_scale_ceil(ticks, SL_SLOWEST_SCAN, SL_TICKS_A_SECOND);
    int64_t points =
        scanner->config.fixed_rate ? most : sl_clamp((int64_t)scanner->drawing.count, fewest, most);
    set_grid(scanner, scanner->wave_start, ticks, points);
    scanner->grid.index = sl_scale_ceil(tick - scanner->wave_start, points, ticks);
    scanner->pass = (sl_scan_progress){sl_min(scanner->grid.index, points), points};
}

/* Starts the current frame at `tick`, which the stream has just reached. */
static void begin_on(sl_scanner *scanner, int64_t tick, bool with_travel)
{
    take_waiting(scanner);
    scanner->pass = scanner->travel = scanner->steps = (sl_scan_progress){0};
    if (scanner->drawing.count == 0 || (scanner->drawing.wave && tick >= scanner->wave_end))
        return;
    if (scanner->drawing.wave)
        begin_wave(scanner, tick);
    else
        begin_frame(scanner, tick, true);
    if (!with_travel || scanner->pass.done == scanner->pass.count)
        return;
    scanner->edge = true;
    scanner->clip_start = tick;
    scanner->at = sl_beam_dark(
        sl_laser_frame_point(&scanner->drawing, scanner->pass.done, scanner->pass.count));
    travel_in_advance(scanner, scanner->at, tick);
}

static void begin_next_pass(sl_scanner *scanner, int64_t tick)
{
    if (!scanner->has_waiting && scanner->drawing.once)
        return;
    take_waiting(scanner);
    if (scanner->drawing.count == 0 || scanner->drawing.wave)
        return;
    begin_frame(scanner, tick, false);
    int64_t ticks = sl_travel_ticks(
        scanner->at, sl_laser_frame_point(&scanner->drawing, 0, scanner->pass.count));
    scanner->travel =
        (sl_scan_progress){0, sl_scale_ceil(ticks, scanner->grid.points, SL_TICKS_A_SECOND)};
    scanner->travel_from = scanner->at;
}

static sl_beam next_beam(sl_scanner *scanner, int64_t tick)
{
    sl_scan_progress *pass = &scanner->pass;
    sl_scan_progress *travel = &scanner->travel;
    if (scanner->live && pass->done == pass->count)
        begin_next_pass(scanner, tick);
    if (!scanner->live || pass->done == pass->count)
        return sl_beam_dark(scanner->at);
    if (travel->done == travel->count)
        return sl_laser_frame_point(&scanner->drawing, pass->done++, pass->count);
    int64_t period = SL_TICKS_A_SECOND / scanner->grid.points;
    return sl_travel_point(scanner->travel_from,
                           sl_laser_frame_point(&scanner->drawing, 0, pass->count),
                           ++travel->done * period, travel->count * period);
}

/* The next point, or one on the way there if it is beyond the step limit. */
static sl_beam next_step(sl_scanner *scanner, int64_t tick)
{
    sl_scan_progress *steps = &scanner->steps;
    if (steps->done == steps->count) {
        scanner->step_from = scanner->at;
        scanner->step_to = next_beam(scanner, tick);
        *steps = (sl_scan_progress){
            0, sl_step_count(scanner->at, scanner->step_to, scanner->config.projector->max_step)};
    }
    return sl_step_point(scanner->step_from, scanner->step_to, ++steps->done, steps->count);
}

/* A still picture in a short loop scans on, or its first part would be drawn more often. */
static bool only_loops(const sl_scanner *scanner, int64_t tick)
{
    const sl_laser_frame *old = &scanner->drawing;
    const sl_laser_frame *next = &scanner->waiting;
    return scanner->has_waiting && scanner->pass.count > 0 && !next->wave && !next->once &&
           tick - scanner->clip_start < MICROS(SHORT_LOOP_US) && old->count == next->count &&
           old->rate == next->rate &&
           memcmp(old->beams, next->beams, old->count * sizeof(sl_beam)) == 0;
}

/* Acts on what the events at the sample just reached have asked for, now that all are known. */
static void follow_events(sl_scanner *scanner)
{
    int64_t tick = scanner->reached;
    bool at_once = scanner->has_waiting && (scanner->waiting.wave || scanner->waiting.count == 0);
    if (!scanner->live)
        scanner->pass = scanner->travel = scanner->steps = (sl_scan_progress){0};
    else if (scanner->restart && only_loops(scanner, tick))
        scanner->clip_start = tick;
    else if (scanner->restart || at_once)
        begin_on(scanner, tick, scanner->restart);
    scanner->restart = false;
}

/* Most points are a frame's own, at its own rate, and need none of the above. */
static bool is_plain(const sl_scanner *scanner)
{
    return scanner->live && scanner->level == SL_FULL && scanner->pass.done < scanner->pass.count &&
           scanner->travel.done == scanner->travel.count && !scanner->config.projector->max_step &&
           scanner->pass.count == (int64_t)scanner->drawing.count;
}

static void scan_until(sl_scanner *scanner, int64_t until)
{
    if (until <= scanner->reached)
        return;
    follow_events(scanner);
    for (int64_t tick; (tick = next_tick(scanner)) < until;) {
        if (scanner->pending_count == SL_SCAN_PENDING)
            emit_blocks(scanner);
        sl_scan_point *point = &scanner->pending[scanner->pending_count];
        if (is_plain(scanner)) {
            point->beam = scanner->at = scanner->drawing.beams[scanner->pass.done++];
        } else {
            scanner->at = next_step(scanner, tick);
            point->beam = sl_beam_dimmed(scanner->at, scanner->level);
        }
        point->tick = tick;
        point->live = scanner->live && tick >= scanner->dark_until;
        point->edge = scanner->edge;
        scanner->pending_count++;
        scanner->edge = false;
        if (++scanner->grid.index >= scanner->grid.points) {
            scanner->grid.anchor += scanner->grid.ticks;
            scanner->grid.index -= scanner->grid.points;
        }
    }
    scanner->reached = until;
}

/* After a loss nobody knows where the mirrors are, so they get time to arrive in the dark. */
static void start_again(sl_scanner *scanner, int64_t tick)
{
    if (!scanner->started || tick != scanner->reached) {
        scanner->pending_count = 0;
        set_grid(scanner, tick, scanner->grid.ticks, scanner->grid.points);
    }
    for (size_t i = 0; i < scanner->pending_count; i++)
        scanner->pending[i].live = false;
    scanner->pass = scanner->travel = scanner->steps = (sl_scan_progress){0};
    scanner->dark_until = tick + MICROS(SL_LONGEST_TRAVEL_US);
    scanner->reached = tick;
    scanner->started = true;
}

static void take_event(sl_scanner *scanner, const sl_cycle_event *due)
{
    int64_t sample_ticks = scanner->config.projector->sample_ticks;
    int64_t tick = due->at.n * sample_ticks;
    bool wave = due->event->length > 0;
    if (wave && tick == scanner->wave_start && !scanner->restart)
        return; /* it is under way */
    scan_until(scanner, tick);
    if (!sl_laser_frame_load(&scanner->waiting, due->event, scanner->config.projector))
        return;
    scanner->has_waiting = true;
    scanner->restart |=
        (due->event->flags & SL_EVENT_CLIP_START) || (wave && tick != scanner->wave_end);
    if (wave) {
        scanner->wave_start = tick;
        scanner->wave_end = tick + due->event->length * sample_ticks;
    }
}

void sl_scanner_process(sl_scanner *scanner, const sl_cycle *cycle)
{
    int64_t sample_ticks = scanner->config.projector->sample_ticks;
    if (!scanner->started || cycle->interrupted)
        start_again(scanner, cycle->start.n * sample_ticks);
    scanner->restart = cycle->jump || (sl_cycle_live(cycle) && !scanner->live);
    scanner->live = sl_cycle_live(cycle);
    scanner->level = sl_mix_level(&cycle->mix, SL_MASTER_LASERS);
    if (cycle->jump) {
        scanner->waiting.count = 0;
        scanner->has_waiting = true;
    }
    for (sl_cycle_event due = {0}; sl_cycle_next(cycle, &due);)
        if (due.track->kind == SL_KIND_LASER && due.lane == scanner->config.lane)
            take_event(scanner, &due);
    scan_until(scanner, cycle->end.n * sample_ticks);
    emit_blocks(scanner);
}
