#include "engine/play/player.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/core/coverage.h"
#include "engine/group/member.h"
#include "engine/play/cue_commands.h"
#include "system/worker.h"

#define TICK (25 * SL_MILLISECOND)
#define EASY_TICK (100 * SL_MILLISECOND)
#define CUES_AHEAD (50 * SL_MILLISECOND) /* beyond the outputs' own lead */
#define POLL_INTERVAL (50 * SL_MILLISECOND)
#define START_MARGIN (20 * SL_MILLISECOND)

#define FIRST_LOAD_TIMEOUT (10 * SL_SECOND)
#define LONGEST_LANDING (6 * SL_SECOND) /* beyond the largest latency= */
#define SEEK_TIMEOUT (250 * SL_MILLISECOND)

struct sl_player {
    pthread_mutex_t
        commands; /* held through a command, so that they land in order; it comes first */
    sl_live live;
    sl_member *member;      /* NULL outside a group */
    sl_output_set *outputs; /* NULL outside a service */
    atomic_bool evicted;    /* from its group; not yet told */
    atomic_bool holding;    /* the start waits for an output */
    sl_worker clock_thread, poll_thread, cue_thread;
    sl_transport cue_transport; /* that thread's copy */
    bool started;
};

/* With the lock held. */
static sl_nanos now_of(const sl_player *player)
{
    return sl_live_now(&player->live);
}

static bool is_all_stop(const sl_player *player)
{
    return sl_arming_read(player->live.core.context.gate.arming).all_stop;
}

/* The streams of a show that has ended here are closing, and cannot take another move. */
static void follow_group(sl_player *player)
{
    const sl_core *core = &player->live.core;
    sl_move move;
    sl_group_update update = player->member
                                 ? sl_member_update(player->member, &player->live.time, &move)
                                 : SL_GROUP_UNCHANGED;
    if (update == SL_GROUP_UNCHANGED || player->live.quitting)
        return;
    sl_samples soonest = {sl_samples_of(now_of(player), core->context.playlist.rate).n +
                          core->lead.n};
    if (sl_move_closes(sl_transport_segment(sl_core_transport(core, 0), soonest).move))
        return;
    if (update == SL_GROUP_OTHER_SHOW) {
        sl_player_blackout(player);
        move = sl_core_move_for(core, (sl_command){.kind = SL_COMMAND_QUIT}, now_of(player));
        player->evicted = true;
        player->live.quitting = true;
    }
    move.closing |= !core->context.settings->mode.stay;
    sl_live_apply(&player->live, sl_core_complete(core, move));
}

static void take_move(void *context, sl_move move)
{
    sl_player *player = context;
    if (!player->live.quitting)
        sl_live_apply(&player->live, sl_core_complete(&player->live.core, move));
    player->live.quitting |= sl_move_closes(move);
}

static void release_hold(sl_player *player)
{
    const sl_core *core = &player->live.core;
    bool ready = player->holding;
    for (size_t i = 0; i < core->port_count; i++)
        ready &= !core->ports[i]->output.caps.holds || core->ports[i]->output.ready;
    if (ready)
        sl_live_apply(&player->live, sl_core_move_for(core, (sl_command){.kind = SL_COMMAND_PLAY},
                                                      now_of(player)));
    player->holding = player->holding && !ready;
}

/* With the lock held. Quitting is this player's own affair, and each member gives the commands of
 * cues, which are timed, by itself. All else is the group's. */
static sl_move move_for(const sl_player *player, sl_command command)
{
    bool is_shared = player->member && command.kind != SL_COMMAND_QUIT && !command.timed;
    return sl_core_move_for(
        &player->live.core, command,
        SL_NANOS(now_of(player).ns + (is_shared ? sl_member_notice(player->member).ns : 0)));
}

/* With the lock held. */
static void give(sl_player *player, sl_move move)
{
    sl_live_apply(&player->live, move);
    if (player->member && !player->live.quitting && !sl_move_closes(move))
        sl_member_announce(player->member, move, player->live.time.epoch, now_of(player));
}

/* With the lock held. The outputs have stopped by themselves; this makes the transport agree. A
 * service ends its own show, and a followed signal goes on. */
static void follow_all_stop(sl_player *player)
{
    const sl_transport *transport = sl_core_transport(&player->live.core, 0);
    const sl_settings *settings = player->live.core.context.settings;
    if (!is_all_stop(player) || settings->mode.open_ended || settings->sync.controller ||
        player->live.quitting)
        return;
    player->holding = false;
    if (!sl_move_is_idle(transport->moves[transport->count - 1]))
        give(player, move_for(player, (sl_command){.kind = SL_COMMAND_STOP}));
}

/* For so long that all it needs has been read, and with no move to come. */
static bool has_stood_still(const sl_player *player)
{
    const sl_core *core = &player->live.core;
    sl_samples then =
        sl_samples_of(SL_NANOS(now_of(player).ns - SL_SECOND), core->context.playlist.rate);
    for (size_t zone = 0; zone < core->transports.count; zone++) {
        sl_segment segment = sl_transport_segment(sl_core_transport(core, zone), then);
        if (segment.move.state == SL_PLAYING || segment.end.n != SL_NEVER ||
            (segment.move.outgoing.playlist &&
             then.n < segment.move.fade.from.n + segment.move.fade.length.n))
            return false;
    }
    return sl_prefetch_failures(player->live.prefetch) == 0;
}

/* The clock thread. It must never block; logging and device I/O belong in the poll thread. */
static void *run_clock_thread(void *context)
{
    sl_player *player = context;
    sl_controller *controller = player->live.core.context.settings->sync.controller;
    bool steers = false;
    do {
        pthread_mutex_lock(&player->live.lock);
        sl_master_clock_update(&player->live.time);
        follow_group(player);
        follow_all_stop(player);
        release_hold(player);
        steers = controller || player->member || player->holding || player->live.time.ptp ||
                 player->live.time.card_count || player->live.core.context.settings->sync.duty;
        sl_sender_set_catch_up(&player->live.senders, &player->live.core.transports);
        if (controller)
            sl_core_poll_controller(&player->live.core, sl_monotonic_now(), take_move, player);
        if (!has_stood_still(player))
            sl_live_update_prefetch(&player->live);
        pthread_mutex_unlock(&player->live.lock);
    } while (sl_worker_wait(&player->clock_thread, SL_NANOS(steers ? TICK : EASY_TICK)));
    return NULL;
}

static void *run_poll_thread(void *context)
{
    sl_player *player = context;
    for (bool last = false; !last;) {
        last = player->poll_thread.stopping;
        sl_live_poll(&player->live);
        if (atomic_exchange(&player->evicted, false))
            sl_warn(player->live.core.context.settings->log,
                    "group: it has gone over to another show or range, so this member goes dark "
                    "and leaves");
        sl_worker_wait(&player->poll_thread, SL_NANOS(POLL_INTERVAL));
    }
    return NULL;
}

static sl_move give_for_cue(void *context, sl_command command)
{
    sl_player *player = context;
    sl_move move = sl_player_command(player, command);
    sl_player_snapshot(player, 0, &player->cue_transport);
    return move;
}

static void *run_cue_thread(void *context)
{
    sl_player *player = context;
    const sl_port_context *shared = &player->live.core.context;
    int rate = shared->playlist.rate;
    sl_cue_commands_config config = {&player->cue_transport, shared->gate.arming,
                                     shared->settings->log, player, give_for_cue};
    sl_nanos now = sl_player_snapshot(player, 0, &player->cue_transport);
    sl_cue_commands commands = sl_cue_commands_from(&config, sl_samples_of(now, rate));
    sl_samples wait;
    do {
        now = sl_player_snapshot(player, 0, &player->cue_transport);
        sl_samples run = sl_samples_of(now, rate);
        sl_samples until = {sl_samples_of(SL_NANOS(now.ns + CUES_AHEAD), rate).n +
                            sl_player_get_leads(player).lead.n};
        wait.n = sl_min(sl_cue_commands_run(&commands, run, until).n - run.n,
                        sl_samples_of(SL_NANOS(TICK), rate).n);
    } while (sl_worker_wait(&player->cue_thread, sl_nanos_of(wait, rate)));
    return NULL;
}

static bool wait_for_outputs(const sl_core *core)
{
    for (size_t i = 0; i < core->port_count; i++) {
        if (core->ports[i]->link)
            sl_link_wait(core->ports[i]->link);
        if (core->ports[i]->driver->wait)
            core->ports[i]->driver->wait(&core->ports[i]->output);
    }
    return true;
}

static bool join_group(sl_player *player, sl_error *err)
{
    sl_core *core = &player->live.core;
    const sl_settings *settings = core->context.settings;
    sl_group_state group;
    if (!core->context.ptp_master)
        sl_warn(settings->log,
                "group: without a PTP clock, members are only as close as their system clocks%s",
                player->live.time.master ? ", and drift with their sound cards" : "");
    if (!sl_member_join(player->member, &player->live.time, &group, err))
        return false;
    core->start_at = group.epoch;
    core->playout = group.playout;
    group.move.closing = !settings->mode.stay;
    sl_transport_apply(core->transports.zones, sl_core_complete(core, group.move));
    return true;
}

static void start_clock(sl_player *player)
{
    const sl_core *core = &player->live.core;
    bool is_given = player->member || core->context.settings->timing.start_at;
    sl_nanos epoch = {sl_master_clock_time(&player->live.time).ns + START_MARGIN -
                      sl_core_opening(core).ns};
    if (core->context.settings->sync.duty)
        epoch = sl_epoch_on_grid(epoch);
    sl_master_clock_set(&player->live.time, is_given ? core->start_at : epoch);
}

static bool load_first_chunks(sl_player *player, sl_error *err)
{
    const sl_core *core = &player->live.core;
    int rate = core->context.playlist.rate;
    start_clock(player);
    sl_samples run = {sl_samples_of(now_of(player), rate).n + core->lead.n};
    sl_move move = sl_transport_segment(sl_core_transport(core, 0), run).move;
    if (sl_move_closes(move))
        return sl_fail(err, "`start_at`: by that start the show ended %s ago",
                       sl_time_text(SL_SAMPLES(run.n - move.run.n), rate).text);
    sl_live_update_prefetch(&player->live);
    sl_prefetch_demand(player->live.prefetch, &core->context.playlist,
                       sl_transport_shown(sl_core_transport(core, 0),
                                          sl_transport_segment(sl_core_transport(core, 0), run),
                                          run),
                       SL_NANOS(FIRST_LOAD_TIMEOUT));
    return true;
}

static bool start_threads(sl_player *player, sl_error *err)
{
    sl_core *core = &player->live.core;
    const sl_settings *settings = core->context.settings;
    bool sends = settings->dry_outputs < settings->output_count;
    bool unlocked = sends && !sl_lock_memory();
    start_clock(player);
    sl_master_clock_update(&player->live.time);
    player->holding = core->holds && !settings->mode.paused;
    if (player->holding)
        sl_note(settings->log,
                "the start waits until the processors are ready; Space starts it without them");
    if (settings->mode.arm)
        sl_player_arm(player);
    player->started = true;
    if (!sl_live_start(&player->live, SL_NANOS(now_of(player).ns + START_MARGIN / 2), err) ||
        !sl_worker_start(&player->clock_thread, "clock", run_clock_thread, player, err) ||
        !sl_worker_start(&player->poll_thread, "poll", run_poll_thread, player, err) ||
        (core->context.playlist.has_commands &&
         !sl_worker_start(&player->cue_thread, "cues", run_cue_thread, player, err)))
        return false;
    bool refused = player->live.senders.refused;
    if ((refused || unlocked) && sends && !settings->mode.quiet_rt)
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
    sl_core *core = &player->live.core;
    pthread_mutex_init(&player->commands, NULL);
    bool ok =
        sl_live_open(&player->live, settings, err) &&
        (!settings->sync.group ||
         (player->member = sl_member_open(settings->sync.group, core, err))) &&
        sl_master_clock_open(&player->live.time, core, err) && wait_for_outputs(core) &&
        (!player->member || join_group(player, err)) && sl_live_open_threads(&player->live, err) &&
        (!settings->mode.open_ended || (player->outputs = sl_output_set_open(&player->live, err)));
    if (ok && load_first_chunks(player, err) && start_threads(player, err))
        return player;
    sl_player_close(player);
    return NULL;
}

static void warn_of_unsent(sl_player *player, const sl_program *program, size_t zone)
{
    const sl_core *core = &player->live.core;
    pthread_mutex_lock(&player->live.ports_lock);
    if (core->port_count > 1 || (core->port_count == 1 && !core->ports[0]->stands_in))
        sl_warn_of_unsent(core->ports, core->port_count, &program->playlist, zone,
                          core->context.settings->log);
    pthread_mutex_unlock(&player->live.ports_lock);
}

/* Takes NULL too. */
static bool load_program(sl_player *player, const sl_playlist *playlist, size_t zone,
                         bool is_outgoing)
{
    sl_program *program = sl_program_of(playlist);
    sl_decks deck = sl_deck_bit(sl_deck_of(zone, is_outgoing));
    sl_error why;
    if (!program || (playlist->selections && program->decks & deck && !program->was_unused &&
                     program->checked & sl_zone_bit(zone)))
        return true;
    if (!sl_live_load(&player->live, program, deck, &why)) {
        sl_warn(player->live.core.context.settings->log, "%s cannot be loaded: %s", program->name,
                why.text);
        return false;
    }
    /* While an output is missing, the warning would blame the wrong thing. */
    if (!(program->checked & sl_zone_bit(zone)) && sl_output_set_is_whole(player->outputs)) {
        warn_of_unsent(player, program, zone);
        program->checked |= sl_zone_bit(zone);
    }
    return true;
}

/* Makes ready every show that a cross-fade might be leaving. */
static void load_outgoing(sl_player *player, size_t zone)
{
    const sl_playlist *playlists[SL_TRANSPORT_HISTORY];
    size_t count = 0;
    pthread_mutex_lock(&player->live.lock);
    const sl_transport *transport = sl_core_transport(&player->live.core, zone);
    for (size_t i = transport->count; i-- > 0;) {
        playlists[count++] = transport->moves[i].playlist;
        if (transport->moves[i].run.n <= sl_live_run(&player->live).n)
            break;
    }
    pthread_mutex_unlock(&player->live.lock);
    while (count > 0)
        load_program(player, playlists[--count], zone, true);
}

static sl_move next_state(sl_player *player, size_t zone)
{
    pthread_mutex_lock(&player->live.lock);
    sl_samples run = move_for(player, (sl_command){SL_COMMAND_PAUSE, .zone = zone}).run;
    sl_segment segment = sl_transport_segment(sl_core_transport(&player->live.core, zone), run);
    pthread_mutex_unlock(&player->live.lock);
    segment.move.position = sl_segment_position(segment, run);
    return segment.move;
}

sl_move sl_player_next_state(sl_player *player)
{
    return next_state(player, 0);
}

static bool is_refused(const sl_player *player, sl_command command)
{
    bool plays = command.kind == SL_COMMAND_PLAY || command.kind == SL_COMMAND_GO ||
                 (command.kind == SL_COMMAND_LOAD && command.state == SL_PLAYING);
    return (plays && is_all_stop(player)) ||
           (player->live.core.context.settings->sync.controller && command.kind != SL_COMMAND_QUIT);
}

sl_move sl_player_command(sl_player *player, sl_command command)
{
    pthread_mutex_lock(&player->commands);
    if (is_refused(player, command) ||
        !load_program(player, command.playlist, command.zone, false)) {
        pthread_mutex_unlock(&player->commands);
        return next_state(player, command.zone);
    }
    if (command.crossfade.n)
        load_outgoing(player, command.zone);
    pthread_mutex_lock(&player->live.lock);
    player->holding =
        player->holding && (command.kind == SL_COMMAND_SEEK || command.kind == SL_COMMAND_SKIP ||
                            command.kind == SL_COMMAND_LOOP || command.kind == SL_COMMAND_GO);
    sl_move move = move_for(player, command);
    bool leaves_a_cue = command.kind == SL_COMMAND_GO && move.released;
    if (command.kind == SL_COMMAND_SEEK || command.kind == SL_COMMAND_SKIP ||
        command.kind == SL_COMMAND_LOAD || leaves_a_cue) {
        /* Better to land a moment later than on a chunk that is not there. */
        const sl_playlist *playlist =
            sl_transport_playlist(sl_core_transport(&player->live.core, 0), &move);
        sl_samples wanted = leaves_a_cue ? playlist->holds[move.released - 1].at : move.position;
        pthread_mutex_unlock(&player->live.lock);
        sl_prefetch_demand(player->live.prefetch, playlist, wanted, SL_NANOS(SEEK_TIMEOUT));
        pthread_mutex_lock(&player->live.lock);
        move = move_for(player, command);
    }
    player->live.quitting |= command.kind == SL_COMMAND_QUIT;
    sl_core_anticipate(&player->live.core, command, move, now_of(player));
    if (command.timed)
        sl_live_apply(&player->live, move);
    else
        give(player, move);
    pthread_mutex_unlock(&player->live.lock);
    pthread_mutex_unlock(&player->commands);
    return move;
}

bool sl_player_give(sl_player *player, sl_move move)
{
    pthread_mutex_lock(&player->commands);
    bool ok = load_program(player, move.playlist, move.zone, false) &&
              load_program(player, move.outgoing.playlist, move.zone, true);
    pthread_mutex_lock(&player->live.lock);
    if (ok && !player->live.quitting)
        sl_live_apply(&player->live, move);
    pthread_mutex_unlock(&player->live.lock);
    pthread_mutex_unlock(&player->commands);
    return ok;
}

void sl_player_set_lost(sl_player *player, size_t zone, bool is_lost)
{
    sl_port_context_set_lost(&player->live.core.context, zone, is_lost);
}

sl_clock_map sl_player_clock(sl_player *player)
{
    pthread_mutex_lock(&player->live.lock);
    const sl_clock_map *map = &player->live.time.map;
    sl_clock_map now = sl_clock_steered(map, sl_monotonic_now(), map->skew);
    pthread_mutex_unlock(&player->live.lock);
    return now;
}

void sl_player_steer(sl_player *player, double skew)
{
    pthread_mutex_lock(&player->live.lock);
    sl_master_clock_steer(&player->live.time, skew);
    pthread_mutex_unlock(&player->live.lock);
}

bool sl_player_arm_in(sl_player *player, uint32_t epoch)
{
    pthread_mutex_lock(&player->live.lock);
    bool armed = sl_gate_open_at(&player->live.core.context.gate, epoch,
                                 SL_NANOS(now_of(player).ns + player->live.core.arm_delay.ns));
    pthread_mutex_unlock(&player->live.lock);
    return armed;
}

void sl_player_arm(sl_player *player)
{
    sl_player_arm_in(player, sl_arming_read(player->live.core.context.gate.arming).epoch);
}

void sl_player_blackout(sl_player *player)
{
    sl_arming_blackout(player->live.core.context.gate.arming);
}

void sl_player_all_stop(sl_player *player)
{
    sl_arming_all_stop(player->live.core.context.gate.arming);
}

bool sl_player_reset_in(sl_player *player, uint32_t epoch)
{
    /* The stop must have landed, or the show would run on for a moment. */
    pthread_mutex_lock(&player->commands);
    pthread_mutex_lock(&player->live.lock);
    follow_all_stop(player);
    const sl_transport_set *transports = &player->live.core.transports;
    sl_samples now = sl_live_run(&player->live);
    int64_t last = now.n;
    for (const sl_transport *at = transports->zones; at < transports->zones + transports->count;
         at++)
        last = sl_max(last, at->moves[at->count - 1].run.n);
    sl_nanos wait = sl_nanos_of(SL_SAMPLES(last - now.n), sl_player_playlist(player)->rate);
    bool waits = is_all_stop(player) && !player->live.core.context.settings->sync.controller;
    pthread_mutex_unlock(&player->live.lock);
    if (waits && wait.ns > 0)
        sl_sleep_for(SL_NANOS(sl_min(wait.ns, LONGEST_LANDING)));
    bool ok = sl_arming_reset(player->live.core.context.gate.arming, epoch);
    pthread_mutex_unlock(&player->commands);
    return ok;
}

sl_status sl_player_status(sl_player *player)
{
    pthread_mutex_lock(&player->live.lock);
    sl_status status = sl_core_status(&player->live.core, now_of(player));
    sl_master_clock_status(&player->live.time, &status);
    pthread_mutex_unlock(&player->live.lock);
    if (player->member)
        status.group = sl_member_is_connected(player->member) ? "in group" : "NO BROKER";
    if (player->holding)
        sl_format(status.signal, sizeof status.signal, "waiting for processors");
    sl_controller *controller = player->live.core.context.settings->sync.controller;
    if (controller)
        controller->status(controller, &status);
    if (player->outputs)
        status.has_lasers = sl_output_set_has_lasers(player->outputs);
    status.unreadable = sl_prefetch_failures(player->live.prefetch);
    return status;
}

bool sl_player_report(sl_player *player, size_t output, sl_output_report *report)
{
    if (player->outputs)
        return sl_output_set_report(player->outputs, output, report);
    if (output >= player->live.core.port_count)
        return false;
    sl_port_report(player->live.core.ports[output], report);
    return true;
}

const sl_playlist *sl_player_playlist(const sl_player *player)
{
    return &player->live.core.context.playlist;
}

const sl_core *sl_player_core(const sl_player *player)
{
    return &player->live.core;
}

sl_chunk_source sl_player_source(sl_player *player)
{
    return sl_live_source(&player->live);
}

sl_output_set *sl_player_outputs(sl_player *player)
{
    return player->outputs;
}

bool sl_player_update(sl_player *player, const sl_settings *settings, sl_error *err)
{
    pthread_mutex_lock(&player->live.lock);
    bool ok = sl_core_read_times(&player->live.core, settings, err);
    pthread_mutex_unlock(&player->live.lock);
    return ok && sl_live_set_safe(&player->live, settings->lights.safe, err);
}

void sl_player_keep_ready(sl_player *player, sl_playlist *const *playlists, size_t count)
{
    sl_prefetch_keep(player->live.prefetch, playlists, count);
}

void sl_player_collect(sl_player *player)
{
    pthread_mutex_lock(&player->commands);
    sl_live_collect(&player->live);
    pthread_mutex_unlock(&player->commands);
}

sl_player_leads sl_player_get_leads(sl_player *player)
{
    const sl_core *core = &player->live.core;
    pthread_mutex_lock(&player->live.lock);
    sl_player_leads leads = {core->first, core->lead, core->notice};
    pthread_mutex_unlock(&player->live.lock);
    return leads;
}

size_t sl_player_share_ports(sl_player *player, sl_port **ports, size_t most)
{
    pthread_mutex_lock(&player->live.lock);
    size_t count = sl_min_size(player->live.core.port_count, most);
    for (size_t i = 0; i < count; i++)
        sl_port_share(ports[i] = player->live.core.ports[i]);
    pthread_mutex_unlock(&player->live.lock);
    return count;
}

sl_program *sl_player_share_playing(sl_player *player, size_t zone, sl_transport *transport,
                                    sl_nanos *now)
{
    pthread_mutex_lock(&player->live.lock);
    sl_transport_copy(transport, sl_core_transport(&player->live.core, zone));
    *now = now_of(player);
    sl_move move =
        sl_transport_segment(transport, sl_samples_of(*now, transport->playlist->rate)).move;
    sl_program *program = sl_program_share(sl_program_of(move.playlist));
    pthread_mutex_unlock(&player->live.lock);
    transport->playlist = sl_transport_playlist(transport, &move);
    move.playlist = move.outgoing.playlist = NULL;
    move.fade = (sl_fade){0};
    transport->moves[0] = move;
    transport->count = 1;
    return program;
}

bool sl_player_is_alive(const sl_player *player)
{
    return sl_sender_set_is_alive(&player->live.senders);
}

sl_nanos sl_player_now(sl_player *player, sl_nanos *wall)
{
    sl_ptp_reading both = {0};
    sl_cross_stamp(&(sl_phc){0}, &both, &(sl_error){0});
    *wall = both.ptp;
    pthread_mutex_lock(&player->live.lock);
    sl_nanos now = sl_clock_running(&player->live.time.map, both.monotonic);
    pthread_mutex_unlock(&player->live.lock);
    return now;
}

sl_nanos sl_player_snapshot(sl_player *player, size_t zone, sl_transport *transport)
{
    pthread_mutex_lock(&player->live.lock);
    sl_transport_copy(transport, sl_core_transport(&player->live.core, zone));
    sl_nanos now = now_of(player);
    pthread_mutex_unlock(&player->live.lock);
    return now;
}

void sl_player_stop(sl_player *player)
{
    player->live.core.context.gate.closed = true;
    sl_worker_stop(&player->cue_thread);
    if (player->started)
        sl_player_command(player, (sl_command){.kind = SL_COMMAND_QUIT});
    player->started = false;
    if (player->outputs)
        sl_output_set_stop(player->outputs);
    sl_sender_set_stop(&player->live.senders);
    sl_worker_stop(&player->clock_thread);
    sl_worker_stop(&player->poll_thread);
}

void sl_player_close(sl_player *player)
{
    if (!player)
        return;
    sl_player_stop(player);
    sl_member_close(player->member);
    sl_live_close(&player->live);
    sl_output_set_close(player->outputs);
    pthread_mutex_destroy(&player->commands);
    free(player);
}
