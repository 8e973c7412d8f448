#include "engine/play/offline.h"

#define USUAL_EPOCH (1000000000 * SL_SECOND)
#define SERVICE_INTERVAL (50 * SL_MILLISECOND)

bool sl_rehearsal_open(sl_rehearsal *rehearsal, const sl_settings *settings, const sl_spec *wav,
                       sl_sink sink, sl_error *err)
{
    sl_stage *stage = &rehearsal->stage;
    rehearsal->shelf = (sl_shelf){0};
    if (!sl_stage_open(stage, settings, true, wav ? &sl_wav_driver : NULL, wav, err) ||
        !sl_shelf_init(&rehearsal->shelf, settings->shows, stage->port_count + 1, err))
        return false;
    stage->shared.sink = sink;
    rehearsal->epoch.ns = settings->start_at ? stage->start_at.ns : USUAL_EPOCH;
    rehearsal->now = rehearsal->next_service = sl_stage_opening(stage);
    for (size_t i = 0; i < stage->port_count; i++)
        sl_stage_start_port(stage, stage->ports[i], &stage->transport,
                            sl_shelf_supply(&rehearsal->shelf), rehearsal->now, rehearsal->epoch);
    sl_rehearsal_arm(rehearsal);
    return true;
}

void sl_rehearsal_close(sl_rehearsal *rehearsal)
{
    sl_stage_close(&rehearsal->stage);
    sl_shelf_free(&rehearsal->shelf);
}

static void run_port(sl_port *port, sl_nanos now)
{
    while (sl_port_send(port, now)) {
    }
    sl_port_build(port, now);
}

static void service(sl_rehearsal *rehearsal)
{
    for (size_t i = 0; i < rehearsal->stage.port_count; i++)
        sl_port_service(rehearsal->stage.ports[i]);
    rehearsal->next_service.ns = rehearsal->now.ns + SERVICE_INTERVAL;
}

bool sl_rehearsal_run(sl_rehearsal *rehearsal, sl_nanos until)
{
    const sl_stage *stage = &rehearsal->stage;
    for (;;) {
        sl_port *first = NULL;
        int64_t time = SL_NEVER;
        for (size_t i = 0; i < stage->port_count; i++) {
            int64_t wake = sl_port_wake(stage->ports[i]).time.ns;
            if (wake < time) {
                first = stage->ports[i];
                time = wake;
            }
        }
        if (!first || rehearsal->now.ns >= rehearsal->next_service.ns)
            service(rehearsal);
        rehearsal->now.ns = sl_max(rehearsal->now.ns, sl_min(time, until.ns));
        if (time > until.ns || !first)
            return first != NULL;
        run_port(first, rehearsal->now);
    }
}

void sl_rehearsal_stall(sl_rehearsal *rehearsal, sl_nanos duration)
{
    rehearsal->now.ns += duration.ns;
}

sl_move sl_rehearsal_command(sl_rehearsal *rehearsal, sl_command command)
{
    sl_move move = sl_stage_plan(&rehearsal->stage, command, rehearsal->now);
    sl_stage *stage = &rehearsal->stage;
    for (size_t i = 0; i < stage->port_count; i++)
        sl_port_rewind(stage->ports[i], sl_transport_departure(&stage->transport, move),
                       rehearsal->now);
    sl_transport_apply(&stage->transport, move);
    return move;
}

void sl_rehearsal_arm(sl_rehearsal *rehearsal)
{
    sl_gate *gate = &rehearsal->stage.shared.gate;
    sl_gate_open_at(gate, sl_arming_read(gate->arming).epoch,
                    SL_NANOS(rehearsal->now.ns + rehearsal->stage.arm_delay.ns));
}

void sl_rehearsal_blackout(sl_rehearsal *rehearsal)
{
    sl_arming_blackout(rehearsal->stage.shared.gate.arming);
}
