/* A port's real-time side: building packets ahead, and sending them on time. */
#include "engine/port/port.h"
#include "system/thread.h"

/* A port wakes to build when less than NEAR is in hand, and builds up to FAR. Awake anyway, it
 * builds from HANDY, which spares a steady stream those wakes. */
#define NEAR (3 * SL_MILLISECOND)
#define HANDY (6 * SL_MILLISECOND)
#define FAR (8 * SL_MILLISECOND)
#define DOZE (30 * SL_MILLISECOND)
#define RETRY (200 * SL_MICROSECOND)
#define DARK_BEFORE_QUIET (60 * SL_MILLISECOND) /* so that a projector is left dark */
#define DEVICE_DRAIN (100 * SL_MILLISECOND)

sl_samples sl_port_lead(const sl_port *port)
{
    const sl_output *output = &port->output;
    int64_t building = sl_samples_of(SL_NANOS(FAR), output->rate).n + 2;
    return SL_SAMPLES(output->caps.idle ? 0 : output->latency.n + port->lookahead + building);
}

sl_samples sl_port_notice(const sl_port *port)
{
    const sl_output *output = &port->output;
    if (!output->caps.rewinds || output->caps.idle)
        return sl_port_lead(port);
    return SL_SAMPLES(output->latency.n +
                      sl_samples_of(SL_NANOS(output->caps.early.ns + FAR), output->rate).n);
}

enum { TIMING_SHIFT = 32, ZONED_SHIFT = 40 };

void sl_port_set_zones(sl_port *port, sl_zone_route zones)
{
    port->zones = zones.heard | (uint64_t)zones.timing << TIMING_SHIFT |
                  (uint64_t)zones.is_zoned << ZONED_SHIFT;
    port->output.is_zoned = zones.is_zoned;
    port->context->changes++;
}

sl_zone_route sl_port_zones(const sl_port *port)
{
    uint64_t word = port->zones;
    return (sl_zone_route){(sl_zones)word, (uint8_t)(word >> TIMING_SHIFT), word >> ZONED_SHIFT};
}

void sl_port_start(sl_port *port, const sl_transport *transports, sl_chunk_source chunk_source,
                   sl_samples opens)
{
    sl_deck_set_config config = {transports,   &port->selection,     port->place,
                                 chunk_source, port->ignores_master, port->driver->exclusive};
    sl_deck_set_init(&port->rt.decks, &config, sl_port_zones(port), opens);
    port->rt.changes = port->context->changes - 1;
    port->rt.built = opens;
    port->rt.closes.n = SL_NEVER;
    port->rt.dark_until.ns = port->rt.free_at.ns = -SL_NEVER;
    port->finished = port->output.caps.idle;
}

sl_packet *sl_port_packet(sl_output *output, sl_nanos due, uint32_t order)
{
    sl_port *port = (sl_port *)output;
    sl_packet *packet = sl_queue_add(&port->rt.queue, due, order);
    port->rt.overflowed |= !packet;
    if (!packet)
        port->stats.lost++;
    return packet;
}

bool sl_port_lit(const sl_output *output)
{
    const sl_port *port = (const sl_port *)output;
    return port->lit &&
           (port->ungated || sl_gate_lit_from(&port->context->gate) <= port->gate_seen);
}

bool sl_port_all_stop(const sl_output *output)
{
    return sl_arming_read(((const sl_port *)output)->context->gate.arming).all_stop;
}

sl_stamp sl_port_stamp(sl_output *output, sl_nanos time)
{
    sl_port *port = (sl_port *)output;
    const sl_stamps *stamps = &port->context->stamps;
    if (!port->context->has_ptp)
        return (sl_stamp){{output->epoch.ns + time.ns}, .uncertain = !output->dry};
    sl_clock_read(&stamps->map, &port->rt.stamps);
    return (sl_stamp){sl_clock_running(&port->rt.stamps, time), stamps->uncertain,
                      stamps->restarts};
}

static bool is_quiet_at(const sl_port *port, int64_t time)
{
    const sl_port_context *context = port->context;
    return time < context->quiet_until && time >= context->quiet_from && !port->output.dry &&
           (!port->output.caps.stands_by || context->quiet_from == -SL_NEVER);
}

static bool may_be_a_repeat(const sl_port *port)
{
    const sl_duty *duty = port->context->settings->sync.duty;
    return duty && port->output.caps.tells_cues && sl_monotonic_now().ns >= duty->cues_until;
}

bool sl_port_is_quiet(const sl_output *output)
{
    return ((const sl_port *)output)->rt.is_quiet;
}

bool sl_port_note_primary(sl_output *output, bool is_heard)
{
    sl_duty *duty = ((sl_port *)output)->context->settings->sync.duty;
    if (duty && is_heard)
        duty->primary_heard = sl_monotonic_now().ns;
    return !duty || !duty->is_apart;
}

void sl_port_withdraw(sl_output *output, sl_nanos from, sl_packet_test *is_void)
{
    sl_queue_withdraw_some(&((sl_port *)output)->rt.queue, from, is_void, output);
}

void sl_port_trace(sl_output *output, const sl_trace *trace)
{
    sl_ring_push(&((sl_port *)output)->traces, trace); /* a monitor that lags misses some */
}

/* Every packet that is due before this has been made. */
static int64_t frontier(const sl_port *port)
{
    if (port->rt.decks.run.n >= port->rt.closes.n)
        return SL_NEVER;
    return sl_nanos_of(SL_SAMPLES(port->rt.decks.run.n - port->lookahead), port->output.rate).ns;
}

/* What is made already follows a gap, so it must be dark; then the whole state is given again. */
static void interrupt(sl_port *port, sl_samples resume)
{
    sl_deck_set_interrupt(&port->rt.decks, resume);
    port->rt.dark_until = sl_nanos_of(port->rt.decks.run, port->output.rate);
    port->rt.overflowed = false;
}

/* Where only some zones have moved, the back end knows which packets are theirs. */
static void rewind_zones(sl_port *port, sl_zones moved, sl_samples run, sl_nanos now)
{
    const sl_output *output = &port->output;
    sl_deck_set *decks = &port->rt.decks;
    int64_t soonest = now.ns + port->latency.ns + output->caps.early.ns;
    run.n = sl_max(run.n, sl_samples_of(SL_NANOS(soonest), output->rate).n + 1);
    if (!output->caps.rewinds || !port->rt.started || port->finished || run.n >= port->rt.built.n)
        return;
    run.n = sl_min(run.n, decks->run.n);
    if (moved == SL_ALL_ZONES || !decks->route.is_zoned || port->rt.closes.n != SL_NEVER) {
        moved = SL_ALL_ZONES;
        port->rt.built = run;
        sl_queue_withdraw(&port->rt.queue,
                          SL_NANOS(sl_nanos_of(run, output->rate).ns - output->caps.early.ns));
    }
    sl_deck_set_rewind(decks, moved, run);
    port->rt.recalls = port->driver->recall != NULL;
    port->rt.closes.n = SL_NEVER;
}

void sl_port_follow_move(sl_port *port, const sl_move *move, sl_samples departure, sl_nanos now)
{
    sl_zones moved = sl_move_closes(*move) ? SL_ALL_ZONES : sl_zone_bit(move->zone);
    sl_deck_set_wake(&port->rt.decks, moved);
    if (moved & port->rt.decks.route.heard || moved == SL_ALL_ZONES)
        rewind_zones(port, moved, departure, now);
}

void sl_port_skip_to(sl_port *port, sl_nanos now)
{
    const sl_output *output = &port->output;
    if (port->finished || port->rt.closes.n != SL_NEVER)
        return;
    port->stats.lost += (int64_t)sl_queue_withdraw(&port->rt.queue, SL_NANOS(-SL_NEVER));
    sl_samples present =
        sl_samples_of(SL_NANOS(now.ns + port->latency.ns + output->caps.early.ns), output->rate);
    interrupt(port, SL_SAMPLES(sl_max(present.n, port->rt.decks.run.n)));
}

/* Receivers know nothing of a machine that takes over, so it gives them the whole state. */
static void follow_duty(sl_port *port, sl_nanos now)
{
    bool is_quiet = is_quiet_at(port, now.ns + port->latency.ns);
    if (is_quiet == port->rt.is_quiet)
        return;
    port->rt.is_quiet = is_quiet;
    if (!is_quiet && !port->output.caps.card && port->rt.closes.n == SL_NEVER)
        interrupt(port, port->rt.decks.run);
    else if (is_quiet && port->rt.started && port->driver->hand_over)
        port->driver->hand_over(
            &port->output,
            SL_SAMPLES(sl_samples_of(SL_NANOS(port->context->quiet_from), port->output.rate).n -
                       1));
}

static bool has_duty(const sl_port *port, sl_nanos now)
{
    const sl_duty *duty = port->context->settings->sync.duty;
    return !duty || !(duty->is_unsure || port->rt.is_quiet ||
                      is_quiet_at(port, now.ns + port->latency.ns + DARK_BEFORE_QUIET));
}

static void follow_gate(sl_port *port, sl_nanos now)
{
    bool lit = port->ungated || (now.ns >= sl_gate_lit_from(&port->context->gate) &&
                                 !port->context->lock_lost && has_duty(port, now));
    bool has_changed = lit != port->lit;
    if (has_changed)
        port->lit = lit;
    atomic_store_explicit(&port->gate_seen, now.ns, memory_order_release);
    if (has_changed && port->driver->gate)
        port->driver->gate(&port->output, lit, SL_NANOS(now.ns + port->latency.ns));
}

enum { WHEN_VALUES = 2 * SL_SAFE_ALWAYS };

void sl_port_context_set_early(sl_port_context *context, size_t zone, sl_early_safety early)
{
    context->early_safety[zone] = early.until.n * WHEN_VALUES + early.when;
    context->changes++;
}

void sl_port_context_set_lost(sl_port_context *context, size_t zone, bool is_lost)
{
    if ((context->lost >> zone & 1) == is_lost)
        return;
    context->lost ^= sl_zone_bit(zone);
    context->changes++;
}

sl_early_safety sl_port_context_get_early(const sl_port_context *context, size_t zone)
{
    if (sl_arming_read(context->gate.arming).is_shut)
        return (sl_early_safety){SL_SAFE_ALWAYS, {SL_NEVER}};
    int64_t word = context->early_safety[zone];
    int64_t when = sl_mod(word, WHEN_VALUES);
    return (sl_early_safety){(unsigned)when, {(word - when) / WHEN_VALUES}};
}

/* What has been built ahead is built again, so these act within a frame. */
static void follow_overrides(sl_port *port, sl_nanos now)
{
    const sl_port_context *context = port->context;
    sl_deck_set *decks = &port->rt.decks;
    sl_arming_state arming = sl_arming_read(context->gate.arming);
    sl_overrides common = {
        .safe = context->safe, .all_stop = arming.all_stop, .leaving = port->leaving};
    common.signal_lost = common.safe && context->settings->sync.controller && context->lock_lost;
    common.early.when = common.safe && arming.is_shut ? SL_SAFE_ALWAYS : 0;
    uint32_t changes = context->changes;
    bool is_new = !sl_overrides_equal(&common, &port->rt.overrides);
    if ((!is_new && changes == port->rt.changes) ||
        (port->rt.closes.n != SL_NEVER && /* its stream is ending already */
         port->rt.closes.n - port->output.caps.tail.n <= sl_samples_of(now, port->output.rate).n))
        return;
    port->rt.overrides = common;
    port->rt.changes = changes;
    sl_zones changed = sl_deck_set_route(decks, sl_port_zones(port));
    for (sl_zones zones = decks->used; zones;) {
        size_t zone = sl_zones_take(&zones);
        sl_overrides own = common;
        own.signal_lost |= context->lost >> zone & 1;
        if (own.safe)
            own.early = sl_port_context_get_early(context, zone);
        changed |= sl_deck_set_override(decks, zone, own) ? sl_zone_bit(zone) : 0;
    }
    if (changed)
        rewind_zones(port, is_new ? SL_ALL_ZONES : changed, SL_SAMPLES(-SL_NEVER), now);
}

static void take_larger_queue(sl_port *port)
{
    sl_queue *larger =
        port->rt.batch_count || port->handed_back ? NULL : atomic_exchange(&port->offered, NULL);
    if (!larger)
        return;
    sl_queue_move(&port->rt.queue, larger);
    sl_queue old = port->rt.queue;
    port->rt.queue = *larger;
    *larger = old;
    port->handed_back = larger;
}

static void count_misses(sl_port *port, sl_packet *packet, int64_t late)
{
    int64_t transit = port->output.caps.transit.ns;
    packet->hold.ns = port->route.launch_ahead.ns - late;
    if (!transit || packet->skip)
        return;
    port->stats.missed_window += late > packet->window.ns;
    port->stats.missed_time += late > packet->window.ns + transit;
}

static void fill_batch(sl_port *port, int64_t time)
{
    int64_t limit = sl_min(time + 1, frontier(port));
    /* The first of a burst goes alone, so that it does not wait while a batch is made ready. */
    size_t most =
        port->output.caps.precise && sl_queue_due(&port->rt.queue).ns != port->rt.last_due.ns
            ? 1
            : SL_LINK_BATCH;
    while (port->rt.batch_count < most && sl_queue_due(&port->rt.queue).ns < limit &&
           time >= port->rt.free_at.ns) {
        sl_packet *packet = sl_queue_take(&port->rt.queue);
        port->rt.last_due = packet->due;
        if (is_quiet_at(port, packet->due.ns) || may_be_a_repeat(port)) {
            sl_queue_give_back(&port->rt.queue, packet);
            continue;
        }
        int64_t late = time - packet->due.ns;
        count_misses(port, packet, late);
        if (late > port->output.caps.max_late.ns && !packet->must_send) {
            port->stats.lost++;
            port->rt.behind = true;
            sl_queue_give_back(&port->rt.queue, packet);
            interrupt(port, port->rt.decks.run);
            continue;
        }
        /* A sleep may overshoot a short gap, so a little of that is made up for. */
        int64_t gap = port->output.caps.gap.ns;
        if (gap)
            port->rt.free_at.ns =
                sl_max(sl_max(port->rt.free_at.ns, packet->due.ns), time - gap) + gap;
        if (port->driver->sending)
            port->driver->sending(&port->output, packet,
                                  port->lit && packet->due.ns >= port->rt.dark_until.ns);
        sl_histogram_add(&port->stats.lateness, late);
        if (late > atomic_load_explicit(&port->stats.recent_worst, memory_order_relaxed))
            port->stats.recent_worst = late;
        port->rt.batch[port->rt.batch_count++] = packet;
    }
}

static int64_t give_to_sink(const sl_port *port, sl_nanos now)
{
    const sl_sink *sink = &port->context->sink;
    int64_t given = port->destination_count ? 0 : (int64_t)port->rt.batch_count; /* by sending() */
    for (size_t to = 0; to < (size_t)port->destination_count; to++) {
        for (size_t i = 0; i < port->rt.batch_count; i++) {
            const sl_address *address =
                sl_packet_address(port->rt.batch[i], &port->destinations[to], to);
            given += address != NULL;
            if (address && sink->take)
                sink->take(sink->context, port, now, address,
                           sl_buffer_cursor(&port->rt.batch[i]->bytes));
        }
    }
    return given;
}

bool sl_port_send(sl_port *port, sl_nanos now)
{
    if (port->finished)
        return false;
    follow_duty(port, now);
    follow_gate(port, now);
    follow_overrides(port, now);
    if (port->rt.batch_count == 0)
        fill_batch(port, now.ns + port->latency.ns);
    if (port->rt.batch_count == 0)
        return false;
    assert(port->rt.batch_count <= SL_LINK_BATCH);
    sl_link_stats stats = {0};
    bool whole =
        !port->link || sl_link_send(port->link, port->rt.batch, port->rt.batch_count, now, &stats);
    port->stats.packets += port->link ? stats.sent : give_to_sink(port, now);
    port->stats.lost += stats.lost;
    /* A projector that has missed samples must not resume lit. One that fails among others that
     * work must not keep those dark. */
    if (port->output.caps.projector &&
        (stats.recovered || (stats.lost && !stats.sent && port->destination_count == 1)))
        interrupt(port, port->rt.decks.run);
    port->rt.retry_at.ns = now.ns + RETRY;
    while (whole && port->rt.batch_count > 0)
        sl_queue_give_back(&port->rt.queue, port->rt.batch[--port->rt.batch_count]);
    return whole;
}

/* A stand-in for a service's panel has nothing to show while nothing plays. */
static bool is_dormant(const sl_port *port)
{
    return port->rt.resting && port->output.dry && !port->context->offline &&
           port->context->settings->mode.open_ended;
}

static void run_cycle(sl_port *port, int64_t target)
{
    sl_output *output = &port->output;
    sl_deck_set *decks = &port->rt.decks;
    if (port->rt.closes.n == SL_NEVER && sl_deck_set_is_closing(decks))
        port->rt.closes.n = decks->run.n + output->caps.tail.n;
    int64_t until = sl_samples_of(SL_NANOS(target), output->rate).n + port->lookahead + 1;
    if (port->rt.recalls)
        port->driver->recall(output, sl_deck_set_recall(decks));
    port->rt.recalls = false;
    const sl_cycle *cycles = sl_deck_set_next(decks, SL_SAMPLES(sl_min(until, port->rt.closes.n)));
    bool missing = false;
    bool starves = false;
    port->rt.resting = !cycles->closing;
    for (const sl_cycle *cycle = cycles; cycle; cycle = cycle->next) {
        missing |= cycle->missing && (!cycle->blank || !cycles->next);
        starves |= cycle->missing && !cycle->blank;
        port->rt.resting &= cycle->state != SL_PLAYING;
    }
    if (starves && !port->rt.missing) {
        output->underruns++;
        port->stats.starved = true;
    }
    port->rt.missing = missing;
    port->rt.started = true;
    port->rt.built.n = sl_max(port->rt.built.n, decks->run.n);
    if (is_dormant(port) && cycles->state != SL_PAUSED)
        sl_deck_set_interrupt(decks, decks->run);
    else
        port->driver->process(output, cycles);
    if (port->rt.overflowed)
        interrupt(port, decks->run);
}

static int64_t finishing_time(const sl_port *port)
{
    if (port->rt.decks.run.n < port->rt.closes.n || sl_queue_first(&port->rt.queue) ||
        port->rt.batch_count)
        return SL_NEVER;
    const sl_output_caps *caps = &port->output.caps;
    return caps->card || caps->is_paced
               ? sl_nanos_of(port->rt.closes, port->output.rate).ns + DEVICE_DRAIN
               : -SL_NEVER;
}

/* While nothing plays, one that can take back what it has built need not wake so often. */
static int64_t horizon(const sl_port *port)
{
    return port->rt.resting && port->output.caps.rewinds ? DOZE + FAR : FAR;
}

/* After a stall, a port catches up as far as receivers allow, and beyond that skips to the present.
 * So does one whose bursts are more than can be sent. If it went on, it would stay as late as it
 * may be, and lose the same last universes of every frame. */
static void skip_if_too_late(sl_port *port, int64_t time)
{
    sl_output *output = &port->output;
    int64_t late = time - sl_nanos_of(port->rt.decks.run, output->rate).ns;
    bool stalled = late > output->caps.max_late.ns;
    bool overloaded = port->rt.behind && output->caps.bursty;
    port->rt.behind = false;
    if (!stalled && !overloaded)
        return;
    if (stalled)
        port->stats.stalled = sl_max(port->stats.stalled, late);
    else
        port->stats.overloaded = true;
    if (overloaded)
        port->stats.lost += (int64_t)sl_queue_withdraw(&port->rt.queue, SL_NANOS(-SL_NEVER));
    interrupt(port, sl_samples_of(SL_NANOS(time + output->caps.early.ns), output->rate));
    output->underruns++;
}

bool sl_port_has_zoned_bursts(const sl_port *port)
{
    return port->output.caps.bursty && port->rt.decks.route.is_zoned;
}

void sl_port_build(sl_port *port, sl_nanos now)
{
    sl_output *output = &port->output;
    sl_deck_set *decks = &port->rt.decks;
    int64_t time = now.ns + port->latency.ns;
    if (port->finished)
        return;
    take_larger_queue(port);
    follow_overrides(port, now);
    if (time >= finishing_time(port) || (!port->rt.started && sl_deck_set_is_closing(decks))) {
        sl_deck_set_release(decks);
        port->finished = true;
        return;
    }
    if (port->rt.closes.n == SL_NEVER)
        skip_if_too_late(port, time);
    /* Each cycle costs something for every zone, so it is not cut at each zone's deadline. */
    int64_t beyond = sl_port_has_zoned_bursts(port) ? NEAR : 0;
    for (int64_t ahead = output->caps.bursty ? NEAR : HANDY;
         frontier(port) <= sl_min(sl_queue_due(&port->rt.queue).ns, time + ahead);
         ahead = horizon(port)) {
        /* One stretch at a time, so that a long way to catch up does not fill the queue. */
        int64_t furthest = sl_min(time + horizon(port) - FAR, frontier(port) + NEAR) + FAR;
        run_cycle(port, sl_min(sl_queue_due(&port->rt.queue).ns, furthest - beyond) + beyond);
    }
}

sl_wake sl_port_wake(const sl_port *port)
{
    if (port->finished)
        return (sl_wake){.time = {SL_NEVER}};
    if (port->rt.batch_count)
        return (sl_wake){.time = port->rt.retry_at};
    int64_t due = sl_queue_due(&port->rt.queue).ns;
    int64_t made = frontier(port);
    if (due < made && due < port->rt.free_at.ns)
        return (sl_wake){.time = {port->rt.free_at.ns - port->latency.ns}};
    int64_t time = due < made ? due : sl_min(made - NEAR, finishing_time(port));
    if (is_dormant(port))
        return (sl_wake){.time = {sl_min(time, due) - port->latency.ns + DOZE}};
    return (sl_wake){{sl_min(time, due) - port->latency.ns},
                     due < made && port->output.caps.precise};
}

void sl_port_warm(const sl_port *port)
{
    const sl_queue_entry *first = sl_queue_first(&port->rt.queue);
    if (port->link && first)
        sl_link_warm(port->link, first->packet);
}
