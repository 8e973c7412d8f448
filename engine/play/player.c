#include "engine/play/player.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/cache/prefetch.h"
#include "engine/core/controller.h"
#include "engine/group/member.h"
#include "engine/port/sender.h"
#include "system/worker.h"

#define TICK (25 * SL_MILLISECOND)
#define EASY_TICK (100 * SL_MILLISECOND)
#define POLL_INTERVAL (50 * SL_MILLISECOND)
#define START_MARGIN (20 * SL_MILLISECOND)

#define FIRST_LOAD_TIMEOUT (10 * SL_SECOND)
#define SEEK_TIMEOUT (250 * SL_MILLISECOND)
#define STUCK (3 * SL_SECOND)

/* Streams come before DMX, whose bursts would hold them up. Both stay below the kernel's
 * interrupt threads, at 50, which have to run for a packet to leave. */
enum { STREAMS, BURSTS, SHARED_SENDERS };
enum { STREAM_PRIORITY = 45, BURST_PRIORITY = 40, OWN_THREAD_PRIORITY = 35 };

/* Chunks are kept for an output that catches up after a stall, and for a slow monitor. */
enum { BEHIND_MS = 250 };

struct sl_player {
    sl_core core;
    sl_master_clock time;
    sl_member *member; /* NULL outside a group */
    sl_prefetch *prefetch;
    sl_sender *senders; /* the shared ones, and then one for each output with a thread of its own */
    size_t sender_count;

    pthread_mutex_t commands; /* held through a command, so that they land in order */
    pthread_mutex_t lock;     /* for the core's transport and the master clock */
    bool quitting;
    atomic_bool evicted; /* from its group; not yet told */
    atomic_bool holding; /* the start waits for an output */
    sl_worker clock_thread, poll_thread;
    bool started;
};

/* With the lock held. */
static sl_nanos now_of(const sl_player *player)
{
    return sl_master_clock_now(&player->time);
}

static void update_prefetch(sl_player *player)
{
    sl_prefetch_follow(player->prefetch, &player->core.transport,
                       sl_samples_of(now_of(player), player->core.context.playlist.rate));
}

static void apply(sl_player *player, sl_move move)
{
    sl_transport_apply(&player->core.transport, move);
    for (size_t i = 0; i < player->sender_count; i++)
        sl_sender_move(&player->senders[i], move);
    update_prefetch(player);
}

/* The streams of a show that has ended here are closing, and cannot take another move. */
static void follow_group(sl_player *player)
{
    const sl_core *core = &player->core;
    sl_move move;
    sl_group_update update = player->member ? sl_member_update(player->member, &player->time, &move)
                                            : SL_GROUP_UNCHANGED;
    if (update == SL_GROUP_UNCHANGED || player->quitting)
        return;
    sl_samples soonest = {sl_samples_of(now_of(player), core->context.playlist.rate).n +
                          core->lead.n};
    if (sl_move_closes(sl_transport_segment(&core->transport, soonest).move))
        return;
    if (update == SL_GROUP_OTHER_SHOW) {
        sl_player_blackout(player);
        move = sl_core_move_for(core, (sl_command){.kind = SL_COMMAND_QUIT}, now_of(player));
        player->evicted = true;
        player->quitting = true;
    }
    move.closing |= !core->context.settings->mode.stay;
    apply(player, move);
}

static void take_move(void *context, sl_move move)
{
    sl_player *player = context;
    if (!player->quitting)
        apply(player, move);
    player->quitting |= sl_move_closes(move);
}

static void release_hold(sl_player *player)
{
    const sl_core *core = &player->core;
    bool ready = player->holding;
    for (size_t i = 0; i < core->port_count; i++)
        ready &= !core->ports[i]->output.caps.holds || core->ports[i]->output.ready;
    if (ready)
        apply(player,
              sl_core_move_for(core, (sl_command){.kind = SL_COMMAND_PLAY}, now_of(player)));
    player->holding = player->holding && !ready;
}

/* For so long that all it needs has been read, and with no move to come. */
static bool has_stood_still(const sl_player *player)
{
    sl_samples then =
        sl_samples_of(SL_NANOS(now_of(player).ns - SL_SECOND), player->core.context.playlist.rate);
    sl_segment segment = sl_transport_segment(&player->core.transport, then);
    return segment.move.state != SL_PLAYING && segment.end.n == SL_NEVER &&
           sl_prefetch_failures(player->prefetch) == 0;
}

/* The clock thread. It must never block; logging and device I/O belong in the poll thread. */
static void *run_clock_thread(void *context)
{
    sl_player *player = context;
    sl_controller *controller = player->core.context.settings->sync.controller;
    bool steers = controller || player->member || player->holding || player->time.ptp ||
                  player->time.card_count;
    do {
        pthread_mutex_lock(&player->lock);
        sl_master_clock_update(&player->time);
        follow_group(player);
        release_hold(player);
        for (size_t i = 0; i < player->sender_count; i++)
            sl_sender_catch_up(&player->senders[i], &player->core.transport);
        if (controller)
            sl_core_poll_controller(&player->core, sl_monotonic_now(), take_move, player);
        if (!has_stood_still(player))
            update_prefetch(player);
        pthread_mutex_unlock(&player->lock);
    } while (sl_worker_wait(&player->clock_thread, SL_NANOS(steers ? TICK : EASY_TICK)));
    return NULL;
}

static void *run_poll_thread(void *context)
{
    sl_player *player = context;
    for (bool last = false; !last;) {
        last = player->poll_thread.stopping;
        for (size_t i = 0; i < player->core.port_count; i++)
            sl_port_poll(player->core.ports[i]);
        sl_master_clock_log(&player->time);
        if (atomic_exchange(&player->evicted, false))
            sl_warn(player->core.context.settings->log,
                    "group: it has gone over to another show or range, so this member goes dark "
                    "and leaves");
        sl_worker_wait(&player->poll_thread, SL_NANOS(POLL_INTERVAL));
    }
    return NULL;
}

static bool open_prefetch(sl_player *player, sl_error *err)
{
    const sl_core *core = &player->core;
    int64_t behind = 0;
    for (size_t i = 0; i < core->port_count; i++)
        behind = sl_max(behind, -core->ports[i]->output.latency.n);
    behind += BEHIND_MS * core->context.playlist.rate / 1000;
    player->prefetch = sl_prefetch_open(core->context.settings, &core->transport,
                                        SL_SAMPLES(behind), core->lead, err);
    return player->prefetch != NULL;
}

static bool wait_for_outputs(const sl_core *core)
{
    for (size_t i = 0; i < core->port_count; i++)
        if (core->ports[i]->driver->wait)
            core->ports[i]->driver->wait(&core->ports[i]->output);
    return true;
}

static bool join_group(sl_player *player, sl_error *err)
{
    sl_core *core = &player->core;
    const sl_settings *settings = core->context.settings;
    sl_group_state group;
    if (!core->context.ptp_master)
        sl_warn(settings->log,
                "group: without a PTP clock, members are only as close as their system clocks%s",
                player->time.master ? ", and drift with their sound cards" : "");
    if (!sl_member_join(player->member, &player->time, &group, err))
        return false;
    core->start_at = group.epoch;
    core->playout = group.playout;
    group.move.closing = !settings->mode.stay;
    sl_transport_apply(&core->transport, group.move);
    return true;
}

static void start_clock(sl_player *player)
{
    const sl_core *core = &player->core;
    bool is_given = player->member || core->context.settings->timing.start_at;
    sl_master_clock_set(&player->time, is_given
                                           ? core->start_at
                                           : SL_NANOS(sl_master_clock_time(&player->time).ns +
                                                      START_MARGIN - sl_core_opening(core).ns));
}

static bool load_first_chunks(sl_player *player, sl_error *err)
{
    const sl_core *core = &player->core;
    int rate = core->context.playlist.rate;
    start_clock(player);
    sl_samples run = {sl_samples_of(now_of(player), rate).n + core->lead.n};
    sl_move move = sl_transport_segment(&core->transport, run).move;
    if (sl_move_closes(move))
        return sl_fail(err, "`start_at`: by that start the show ended %s ago",
                       sl_time_text(SL_SAMPLES(run.n - move.run.n), rate).text);
    update_prefetch(player);
    sl_prefetch_demand(
        player->prefetch,
        sl_transport_shown(&core->transport, sl_transport_segment(&core->transport, run), run),
        SL_NANOS(FIRST_LOAD_TIMEOUT));
    return true;
}

static bool open_senders(sl_player *player, sl_error *err)
{
    const sl_core *core = &player->core;
    size_t count = SHARED_SENDERS;
    for (size_t i = 0; i < core->port_count; i++)
        count += core->ports[i]->output.caps.own_thread;
    player->senders = sl_alloc_resident(count, sizeof *player->senders, err);
    bool ok = player->senders != NULL;
    while (ok && player->sender_count < count)
        ok = sl_sender_init(&player->senders[player->sender_count++], &player->time.clock,
                            &core->transport, core->port_count, err);
    return ok;
}

static bool start_senders(sl_player *player, bool real_time, bool *refused, sl_error *err)
{
    static const char *const names[] = {"streams", "dmx", "plug-in"};
    static const int priorities[] = {STREAM_PRIORITY, BURST_PRIORITY, OWN_THREAD_PRIORITY};
    for (size_t i = 0; i < player->sender_count; i++) {
        size_t kind = sl_min_size(i, SHARED_SENDERS);
        if (!sl_sender_start(&player->senders[i], names[kind], real_time ? priorities[kind] : 0,
                             refused, err))
            return false;
    }
    return true;
}

static bool start_threads(sl_player *player, sl_error *err)
{
    sl_core *core = &player->core;
    const sl_settings *settings = core->context.settings;
    bool sends = settings->dry_outputs < settings->output_count;
    bool unlocked = sends && !sl_lock_memory();
    bool refused = false;
    start_clock(player);
    sl_master_clock_update(&player->time);
    sl_nanos epoch = player->time.epoch;
    sl_nanos now = {now_of(player).ns + START_MARGIN / 2};
    for (size_t i = 0, own_thread = SHARED_SENDERS; i < core->port_count; i++) {
        sl_port *port = core->ports[i];
        size_t common = port->output.caps.bursty ? BURSTS : STREAMS;
        sl_sender *sender = &player->senders[port->output.caps.own_thread ? own_thread++ : common];
        sl_core_start_port(core, port, &sender->transport, sl_player_source(player), now, epoch);
        if (!port->output.caps.idle)
            sender->ports[sender->port_count++] = port;
    }
    player->holding = core->holds && !settings->mode.paused;
    if (player->holding)
        sl_note(settings->log,
                "the start waits until the processors are ready; Space starts it without them");
    if (settings->mode.arm)
        sl_player_arm(player);
    player->started = true;
    if (!start_senders(player, sends, &refused, err) ||
        !sl_worker_start(&player->clock_thread, "clock", run_clock_thread, player, err) ||
        !sl_worker_start(&player->poll_thread, "poll", run_poll_thread, player, err))
        return false;
    if ((refused || unlocked) && !settings->mode.quiet_rt)
        sl_warn(settings->log,
                "%s refused, so a busy machine may make outputs late; allow %s in "
                "/etc/security/limits.conf",
                refused ? "real-time scheduling was" : "locking memory was",
                refused ? "rtprio 50 and memlock unlimited" : "memlock unlimited");
    return true;
}

sl_player *sl_player_open(const sl_settings *settings, sl_error *err)
{
    sl_player *player = sl_alloc_resident(1, sizeof *player, err);
    if (!player)
        return NULL;
    sl_core *core = &player->core;
    pthread_mutex_init(&player->commands, NULL);
    pthread_mutex_init(&player->lock, NULL);
    bool ok = sl_core_open(core, settings, false, NULL, NULL, err) &&
              (!settings->sync.group ||
               (player->member = sl_member_open(settings->sync.group, core, err))) &&
              sl_master_clock_open(&player->time, core, err) && wait_for_outputs(core) &&
              (!player->member || join_group(player, err)) && open_prefetch(player, err) &&
              open_senders(player, err);
    if (ok && load_first_chunks(player, err) && start_threads(player, err))
        return player;
    sl_player_close(player);
    return NULL;
}

/* With the lock held. Quitting is this player's own affair; all else is the group's. */
static sl_move move_for(const sl_player *player, sl_command command)
{
    bool is_shared = player->member && command.kind != SL_COMMAND_QUIT;
    return sl_core_move_for(
        &player->core, command,
        SL_NANOS(now_of(player).ns + (is_shared ? sl_member_notice(player->member).ns : 0)));
}

sl_move sl_player_command(sl_player *player, sl_command command)
{
    if (player->core.context.settings->sync.controller && command.kind != SL_COMMAND_QUIT)
        return sl_player_next_state(player);
    pthread_mutex_lock(&player->commands);
    pthread_mutex_lock(&player->lock);
    player->holding =
        player->holding && (command.kind == SL_COMMAND_SEEK || command.kind == SL_COMMAND_SKIP ||
                            command.kind == SL_COMMAND_LOOP);
    sl_move move = move_for(player, command);
    if (command.kind == SL_COMMAND_SEEK || command.kind == SL_COMMAND_SKIP ||
        command.kind == SL_COMMAND_LOAD) {
        /* Better to land a moment later than on a chunk that is not there. */
        pthread_mutex_unlock(&player->lock);
        sl_prefetch_demand(player->prefetch, move.position, SL_NANOS(SEEK_TIMEOUT));
        pthread_mutex_lock(&player->lock);
        move = move_for(player, command);
    }
    player->quitting |= command.kind == SL_COMMAND_QUIT;
    apply(player, move);
    if (player->member && !player->quitting && !sl_move_closes(move))
        sl_member_announce(player->member, move, player->time.epoch, now_of(player));
    pthread_mutex_unlock(&player->lock);
    pthread_mutex_unlock(&player->commands);
    return move;
}

bool sl_player_arm_in(sl_player *player, uint32_t epoch)
{
    pthread_mutex_lock(&player->lock);
    bool armed = sl_gate_open_at(&player->core.context.gate, epoch,
                                 SL_NANOS(now_of(player).ns + player->core.arm_delay.ns));
    pthread_mutex_unlock(&player->lock);
    return armed;
}

void sl_player_arm(sl_player *player)
{
    sl_player_arm_in(player, sl_arming_read(player->core.context.gate.arming).epoch);
}

void sl_player_blackout(sl_player *player)
{
    sl_arming_blackout(player->core.context.gate.arming);
}

sl_status sl_player_status(sl_player *player)
{
    pthread_mutex_lock(&player->lock);
    sl_status status = sl_core_status(&player->core, now_of(player));
    sl_master_clock_status(&player->time, &status);
    pthread_mutex_unlock(&player->lock);
    if (player->member)
        status.group = sl_member_is_connected(player->member) ? "in group" : "NO BROKER";
    if (player->holding)
        sl_format(status.signal, sizeof status.signal, "waiting for processors");
    sl_controller *controller = player->core.context.settings->sync.controller;
    if (controller)
        controller->status(controller, &status);
    status.unreadable = sl_prefetch_failures(player->prefetch);
    return status;
}

bool sl_player_report(sl_player *player, size_t output, sl_output_report *report)
{
    if (output >= player->core.port_count)
        return false;
    sl_port_report(player->core.ports[output], report);
    return true;
}

const sl_playlist *sl_player_playlist(const sl_player *player)
{
    return &player->core.context.playlist;
}

const sl_core *sl_player_core(const sl_player *player)
{
    return &player->core;
}

sl_chunk_source sl_player_source(sl_player *player)
{
    sl_controller *controller = player->core.context.settings->sync.controller;
    return controller && controller->chunks.acquire ? controller->chunks
                                                    : sl_prefetch_source(player->prefetch);
}

void sl_player_keep_ready(sl_player *player, sl_samples position)
{
    sl_prefetch_keep(player->prefetch, position);
}

bool sl_player_is_alive(const sl_player *player)
{
    for (const sl_sender *sender = player->senders; sender < player->senders + SHARED_SENDERS;
         sender++)
        if (sender->running && sl_monotonic_now().ns - sender->heartbeat > STUCK)
            return false;
    return true;
}

sl_nanos sl_player_now(sl_player *player, sl_nanos *wall)
{
    sl_ptp_reading both = {0};
    sl_cross_stamp(&(sl_phc){0}, &both, &(sl_error){0});
    *wall = both.ptp;
    pthread_mutex_lock(&player->lock);
    sl_nanos now = sl_clock_running(&player->time.map, both.monotonic);
    pthread_mutex_unlock(&player->lock);
    return now;
}

sl_segment sl_player_segment(sl_player *player, sl_samples run)
{
    pthread_mutex_lock(&player->lock);
    sl_segment segment = sl_transport_segment(&player->core.transport, run);
    pthread_mutex_unlock(&player->lock);
    return segment;
}

sl_nanos sl_player_snapshot(sl_player *player, sl_transport *transport)
{
    pthread_mutex_lock(&player->lock);
    *transport = player->core.transport;
    sl_nanos now = now_of(player);
    pthread_mutex_unlock(&player->lock);
    return now;
}

sl_move sl_player_next_state(sl_player *player)
{
    const sl_core *core = &player->core;
    pthread_mutex_lock(&player->lock);
    sl_samples run = move_for(player, (sl_command){.kind = SL_COMMAND_PAUSE}).run;
    sl_segment segment = sl_transport_segment(&core->transport, run);
    pthread_mutex_unlock(&player->lock);
    segment.move.position = sl_segment_position(segment, run);
    return segment.move;
}

void sl_player_stop(sl_player *player)
{
    player->core.context.gate.closed = true;
    if (player->started)
        sl_player_command(player, (sl_command){.kind = SL_COMMAND_QUIT});
    player->started = false;
    for (size_t i = 0; i < player->sender_count; i++)
        sl_sender_close(&player->senders[i]);
    sl_worker_stop(&player->clock_thread);
    sl_worker_stop(&player->poll_thread);
}

void sl_player_close(sl_player *player)
{
    if (!player)
        return;
    sl_player_stop(player);
    sl_member_close(player->member);
    sl_prefetch_stop(player->prefetch);
    sl_core_close(&player->core);
    sl_prefetch_close(player->prefetch);
    pthread_mutex_destroy(&player->commands);
    pthread_mutex_destroy(&player->lock);
    sl_master_clock_close(&player->time);
    free(player->senders);
    free(player);
}
