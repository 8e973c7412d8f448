#include "engine/play/offline.h"

#define USUAL_EPOCH (1000000000 * SL_SECOND)
#define POLL_INTERVAL (50 * SL_MILLISECOND)

bool sl_offline_open(sl_offline *offline, const sl_settings *settings, const sl_spec *wav,
                     sl_sink sink, sl_error *err)
{
    sl_core *core = &offline->core;
    offline->reader = (sl_direct_reader){0};
    offline->programs = (sl_programs){0};
    size_t decks = settings->mode.open_ended ? SL_MOST_DECKS : 1;
    if (!sl_core_open(core, settings, true, wav ? &sl_wav_driver : NULL, wav, err) ||
        !sl_direct_reader_init(&offline->reader, decks * core->port_count + 1, err))
        return false;
    core->context.sink = sink;
    offline->epoch.ns = settings->timing.start_at ? core->start_at.ns : USUAL_EPOCH;
    offline->now = offline->next_poll = sl_core_opening(core);
    for (size_t i = 0; i < core->port_count; i++)
        sl_core_start_port(core, core->ports[i], &core->transports,
                           sl_direct_reader_source(&offline->reader), offline->now, offline->epoch);
    sl_offline_arm(offline);
    return true;
}

void sl_offline_close(sl_offline *offline)
{
    sl_programs_collect(&offline->programs, &offline->core, NULL);
    sl_core_close(&offline->core);
    sl_direct_reader_free(&offline->reader);
}

static void run_port(sl_port *port, sl_nanos now)
{
    while (sl_port_send(port, now)) {
    }
    sl_port_build(port, now);
}

static void poll_ports(sl_offline *offline)
{
    for (size_t i = 0; i < offline->core.port_count; i++)
        sl_port_poll(offline->core.ports[i]);
    offline->next_poll.ns = offline->now.ns + POLL_INTERVAL;
}

bool sl_offline_run(sl_offline *offline, sl_nanos until)
{
    const sl_core *core = &offline->core;
    for (;;) {
        sl_port *first = NULL;
        int64_t time = SL_NEVER;
        for (size_t i = 0; i < core->port_count; i++) {
            int64_t wake = sl_port_wake(core->ports[i]).time.ns;
            if (wake < time) {
                first = core->ports[i];
                time = wake;
            }
        }
        if (!first || offline->now.ns >= offline->next_poll.ns)
            poll_ports(offline);
        offline->now.ns = sl_max(offline->now.ns, sl_min(time, until.ns));
        if (time > until.ns || !first)
            return first != NULL;
        run_port(first, offline->now);
    }
}

void sl_offline_stall(sl_offline *offline, sl_nanos duration)
{
    offline->now.ns += duration.ns;
}

/* A program that cannot be loaded fails the rendering, as a chunk that cannot be read does. */
static bool load_program(sl_offline *offline, const sl_playlist *playlist, size_t deck)
{
    if (!playlist || sl_programs_load(&offline->programs, &offline->core, sl_program_of(playlist),
                                      sl_deck_bit(deck), &offline->reader.error))
        return true;
    offline->reader.failed = true;
    return false;
}

bool sl_offline_give(sl_offline *offline, sl_move move)
{
    sl_core *core = &offline->core;
    sl_transport *transport = &core->transports.zones[move.zone];
    if (!load_program(offline, move.playlist, sl_deck_of(move.zone, false)) ||
        !load_program(offline, move.outgoing.playlist, sl_deck_of(move.zone, true)))
        return false;
    sl_core_update_leads(core);
    sl_samples departure = sl_transport_departure(transport, move);
    sl_transport_apply(transport, move);
    for (size_t i = 0; i < core->port_count; i++)
        sl_port_follow_move(core->ports[i], &move, departure, offline->now);
    return true;
}

sl_move sl_offline_command(sl_offline *offline, sl_command command)
{
    sl_move move = sl_core_move_for(&offline->core, command, offline->now);
    sl_core *core = &offline->core;
    sl_core_anticipate(core, command, move, offline->now);
    sl_offline_give(offline, move);
    for (size_t i = 0; core->context.safe && i < core->port_count; i++)
        run_port(core->ports[i], offline->now); /* a live sender is woken by the move */
    return move;
}

void sl_offline_arm(sl_offline *offline)
{
    sl_gate *gate = &offline->core.context.gate;
    sl_gate_open_at(gate, sl_arming_read(gate->arming).epoch,
                    SL_NANOS(offline->now.ns + offline->core.arm_delay.ns));
}

void sl_offline_blackout(sl_offline *offline)
{
    sl_arming_blackout(offline->core.context.gate.arming);
}

void sl_offline_all_stop(sl_offline *offline)
{
    sl_arming_all_stop(offline->core.context.gate.arming);
    sl_offline_wake(offline);
}

void sl_offline_wake(sl_offline *offline)
{
    for (size_t i = 0; i < offline->core.port_count; i++)
        run_port(offline->core.ports[i], offline->now);
}
