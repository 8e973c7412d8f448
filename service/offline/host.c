#include "service/offline/host.h"

#include <stdlib.h>

/* Beyond their lead. DMX holds a change back if a jump follows closely, so it has to know of that.
 */
#define BEHIND (250 * SL_MILLISECOND)

static sl_offline_host *host_of(sl_zone_host *host)
{
    return (sl_offline_host *)host;
}

static sl_nanos time_of(const sl_offline_host *self, sl_samples run)
{
    return sl_nanos_of(run, self->offline->core.context.playlist.rate);
}

static void add_act(sl_offline_host *self, sl_offline_act act)
{
    sl_direct_reader *reader = &self->offline->reader;
    sl_offline_act *acts = sl_grow(self->acts, self->act_count, sizeof *acts, &reader->error);
    reader->failed |= !acts;
    if (acts)
        (self->acts = acts)[self->act_count++] = act;
}

static sl_timestamp now(sl_zone_host *host)
{
    const sl_offline_host *self = host_of(host);
    sl_nanos running = time_of(self, self->now);
    return (sl_timestamp){{self->offline->epoch.ns + running.ns}, running};
}

static sl_zone_leads leads(sl_zone_host *host)
{
    const sl_offline_host *self = host_of(host);
    sl_nanos ahead = {time_of(self, SL_SAMPLES(self->now.n + self->ahead.n)).ns -
                      time_of(self, self->now).ns};
    return (sl_zone_leads){.first = {-1}, .shows_ahead = ahead, .cues_ahead = ahead};
}

static bool give(sl_zone_host *host, sl_move move)
{
    return sl_offline_give(host_of(host)->offline, move);
}

static sl_move command(sl_zone_host *host, sl_command given)
{
    const sl_offline_host *self = host_of(host);
    sl_move move = sl_transport_move_for(sl_core_transport(&self->offline->core, given.zone), given,
                                         self->now);
    give(host, move);
    return move;
}

static void snapshot(sl_zone_host *host, size_t zone, sl_transport *transport)
{
    sl_transport_copy(transport, sl_core_transport(&host_of(host)->offline->core, zone));
}

static bool arm_in(sl_zone_host *host, uint32_t epoch)
{
    sl_offline_host *self = host_of(host);
    bool ok = sl_arming_arm(&self->arming, epoch);
    if (ok)
        add_act(self, (sl_offline_act){self->now, .kind = SL_ACT_ARM});
    return ok;
}

static bool reset_in(sl_zone_host *host, uint32_t epoch)
{
    sl_offline_host *self = host_of(host);
    bool ok = sl_arming_reset(&self->arming, epoch);
    if (ok)
        add_act(self, (sl_offline_act){self->now, .kind = SL_ACT_RESET});
    return ok;
}

static void set_lost(sl_zone_host *host, size_t zone, bool is_lost)
{
    sl_offline_host *self = host_of(host);
    if ((self->lost >> zone & 1) == is_lost)
        return;
    self->lost ^= sl_zone_bit(zone);
    add_act(self, (sl_offline_act){self->now, is_lost ? SL_ACT_LOSE : SL_ACT_FIND, zone});
}

static sl_clock_map clock_of(sl_zone_host *host)
{
    sl_nanos time = now(host).running;
    return (sl_clock_map){time, time, 0};
}

/* A file has no clock of its own to keep up with. */
static void steer(sl_zone_host *host, double skew)
{
}

void sl_offline_host_init(sl_offline_host *self, sl_offline *offline)
{
    *self = (sl_offline_host){
        {now, leads, command, give, snapshot, arm_in, reset_in, set_lost, clock_of, steer},
        .offline = offline};
    sl_arming_arm(&self->arming, 0);
}

void sl_offline_host_free(sl_offline_host *self)
{
    free(self->acts);
}

void sl_offline_host_darken(sl_offline_host *self, bool is_all_stop)
{
    add_act(self,
            (sl_offline_act){self->now, .kind = is_all_stop ? SL_ACT_ALL_STOP : SL_ACT_BLACKOUT});
}

static void carry_out(sl_offline *offline, const sl_offline_act *act)
{
    sl_port_context *context = &offline->core.context;
    if (act->kind == SL_ACT_ARM)
        sl_offline_arm(offline);
    else if (act->kind == SL_ACT_BLACKOUT)
        sl_offline_blackout(offline);
    else if (act->kind == SL_ACT_ALL_STOP)
        sl_offline_all_stop(offline);
    else if (act->kind == SL_ACT_RESET)
        sl_arming_reset(context->gate.arming, sl_arming_read(context->gate.arming).epoch);
    else
        sl_port_context_set_lost(context, act->zone, act->kind == SL_ACT_LOSE);
    sl_offline_wake(offline);
}

static void run_until(sl_offline_host *self, sl_nanos until)
{
    for (; self->acts_done < self->act_count; self->acts_done++) {
        const sl_offline_act *act = &self->acts[self->acts_done];
        if (time_of(self, act->at).ns > until.ns)
            break;
        sl_offline_run(self->offline, SL_NANOS(time_of(self, act->at).ns - 1));
        carry_out(self->offline, act);
    }
    sl_offline_run(self->offline, until);
}

void sl_offline_host_catch_up(sl_offline_host *self)
{
    run_until(
        self,
        SL_NANOS(time_of(self, SL_SAMPLES(self->now.n - self->offline->core.lead.n)).ns - BEHIND));
}

void sl_offline_host_finish(sl_offline_host *self)
{
    const sl_transport *first = sl_core_transport(&self->offline->core, 0);
    sl_move quit = sl_transport_move_for(first, (sl_command){.kind = SL_COMMAND_QUIT}, self->now);
    sl_offline_give(self->offline, quit);
    run_until(self, time_of(self, self->now));
    while (sl_offline_run(self->offline, SL_NANOS(self->offline->now.ns + SL_SECOND))) {
    }
}
