#include "engine/core/master_clock.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/core/controller.h"
#include "system/thread.h"

#define CARD_TIMEOUT (5 * SL_SECOND)
#define CARD_POLL (25 * SL_MILLISECOND)
#define NEAR (15 * SL_MILLISECOND)

bool sl_clock_is_known(const char *name, sl_error *err)
{
    if (sl_ptp_is_named(name))
        return sl_ptp_check(name, err);
    return strcmp(name, "system") == 0 || strcmp(name, "audio") == 0 ||
           sl_misuse(err,
                     "there is no clock '%s'; the clocks are system, audio, ptp4l, ptpd and phc",
                     name);
}

const char *sl_clock_state_name(sl_clock_state state)
{
    static const char *const names[] = {"unlocked", "locking", "locked", "in holdover"};
    return names[state];
}

static bool choose_master(sl_master_clock *master_clock, sl_error *err)
{
    const sl_core *core = master_clock->core;
    const char *name = core->context.settings->sync.clock;
    master_clock->cards = sl_alloc(core->port_count, sizeof *master_clock->cards, err);
    if (!master_clock->cards)
        return false;
    sl_kept_card *master = NULL;
    for (size_t i = 0; i < core->port_count; i++) {
        sl_port *port = core->ports[i];
        if (!port->output.caps.card || port->output.caps.idle)
            continue;
        sl_kept_card *added = &master_clock->cards[master_clock->card_count++];
        added->clock = (sl_card_dll){port->output.caps.card, port->output.rate, port->latency,
                                     .resampled = port->output.caps.resamples};
        added->port = port;
        if (!master || (!master->port->driver->programme_sound && port->driver->programme_sound))
            master = added;
    }
    if (name && !sl_clock_is_known(name, err))
        return sl_fail_at(err, "`clock`");
    if (core->context.settings->sync.controller)
        return (!name && !core->context.settings->sync.group) ||
               sl_misuse(err, "a follower has its signal for a clock, and no group");
    if (name && strcmp(name, "audio") != 0)
        return true;
    if (master)
        master->clock.master = true;
    master_clock->master = master;
    return master || !name || sl_misuse(err, "`clock` audio needs a sound card; add `out` audio");
}

static bool wait_for_cards(const sl_master_clock *master_clock, sl_error *err)
{
    int64_t limit = sl_monotonic_now().ns + CARD_TIMEOUT;
    for (sl_kept_card *at = master_clock->cards;
         at < master_clock->cards + master_clock->card_count; at++) {
        while (!sl_card_dll_lock(&at->clock) && sl_monotonic_now().ns < limit)
            sl_sleep_for(SL_NANOS(CARD_POLL));
        if (at->clock.last_heard.ns == 0)
            return sl_fail(err, "%s: the sound card opened, but does not run",
                           at->port->output.name);
    }
    return true;
}

bool sl_master_clock_open(sl_master_clock *master_clock, sl_core *core, sl_error *err)
{
    const sl_settings *settings = core->context.settings;
    const char *ptp = core->context.ptp_master ? settings->sync.clock : settings->sync.reference;
    master_clock->core = core;
    if (core->context.ptp_master && settings->sync.reference)
        return sl_misuse(
            err, "`reference` is for when another clock is master; `clock` gives PTP time already");
    return choose_master(master_clock, err) &&
           (!ptp || (master_clock->ptp = sl_ptp_open(ptp, settings->log, err))) &&
           wait_for_cards(master_clock, err);
}

void sl_master_clock_close(sl_master_clock *master_clock)
{
    sl_ptp_close(master_clock->ptp);
    free(master_clock->cards);
}

/* From the monotonic clock to the master's timescale. */
static sl_clock_map timescale(sl_master_clock *master_clock)
{
    sl_ptp_reading wall = {0};
    sl_error ignored;
    sl_cross_stamp(&(sl_phc){0}, &wall, &ignored);
    if (master_clock->ptp)
        master_clock->view = sl_ptp_get(master_clock->ptp, wall.monotonic);
    if (master_clock->core->context.ptp_master)
        return sl_clock_steered(&master_clock->view.line, wall.monotonic,
                                master_clock->view.line.skew);
    return (sl_clock_map){wall.monotonic, wall.ptp, 0};
}

sl_nanos sl_master_clock_time(sl_master_clock *master_clock)
{
    return timescale(master_clock).running;
}

void sl_master_clock_set(sl_master_clock *master_clock, sl_nanos epoch)
{
    sl_controller *controller = master_clock->core->context.settings->sync.controller;
    sl_clock_map scale = timescale(master_clock);
    master_clock->map =
        controller ? controller->clock(controller)
                   : (sl_clock_map){scale.monotonic, {scale.running.ns - epoch.ns}, scale.skew};
    master_clock->epoch.ns =
        scale.running.ns - sl_clock_running(&master_clock->map, scale.monotonic).ns;
    if (master_clock->ptp)
        master_clock->anchor =
            sl_anchor_at(master_clock->core->context.ptp_master, &master_clock->view,
                         &master_clock->map, master_clock->map.monotonic);
}

void sl_master_clock_update(sl_master_clock *master_clock)
{
    sl_port_context *context = &master_clock->core->context;
    sl_nanos monotonic = sl_monotonic_now();
    sl_controller *controller = context->settings->sync.controller;
    if (controller)
        master_clock->map = controller->clock(controller);
    for (sl_kept_card *at = master_clock->cards;
         at < master_clock->cards + master_clock->card_count; at++) {
        sl_card_dll_update(&at->clock, &master_clock->map, monotonic);
        at->slips = at->clock.slips;
    }
    if (master_clock->ptp) {
        master_clock->view = sl_ptp_get(master_clock->ptp, monotonic);
        sl_anchor_update(&master_clock->anchor, &master_clock->view, &master_clock->map, monotonic);
        sl_stamps_publish(&context->stamps, &master_clock->anchor);
    }
    if (context->ptp_master) {
        master_clock->epoch = master_clock->anchor.epoch;
        context->lock_lost = sl_ptp_is_lock_lost(master_clock->ptp, &master_clock->view);
    }
    sl_clock_publish(&master_clock->clock, master_clock->map);
}

void sl_master_clock_agree(sl_master_clock *master_clock, sl_nanos epoch)
{
    if (master_clock->core->context.ptp_master && llabs(epoch.ns - master_clock->epoch.ns) < NEAR)
        master_clock->epoch = master_clock->anchor.epoch = epoch;
}

sl_nanos sl_master_clock_now(const sl_master_clock *master_clock)
{
    return sl_clock_running(&master_clock->map, sl_monotonic_now());
}

void sl_master_clock_status(const sl_master_clock *master_clock, sl_status *status)
{
    status->clock = master_clock->master ? "audio" : "system";
    status->lock = master_clock->master ? master_clock->master->clock.state : SL_CLOCK_LOCKED;
    if (!master_clock->ptp)
        return;
    status->ptp = sl_ptp_name(master_clock->ptp);
    status->ptp_lock = master_clock->view.state;
    status->ptp_error = master_clock->view.error;
    sl_copy_name(status->grandmaster, sizeof status->grandmaster, master_clock->view.grandmaster);
    if (master_clock->core->context.ptp_master) {
        status->clock = status->ptp;
        status->lock = status->ptp_lock;
    }
}

void sl_master_clock_log(sl_master_clock *master_clock)
{
    const sl_log *log = master_clock->core->context.settings->log;
    for (sl_kept_card *card = master_clock->cards;
         card < master_clock->cards + master_clock->card_count; card++) {
        int64_t slips = card->slips;
        if (slips > 0 && card->slips_logged == 0)
            sl_warn(log, "%s: the sound card fell out of step and was put back, with a click; %s",
                    card->port->output.name,
                    card == master_clock->master || card->clock.resampled
                        ? "a larger buffer= may help"
                        : "it is not the master clock");
        card->port->output.underruns += slips - card->slips_logged;
        card->slips_logged = slips;
    }
    bool lock_lost =
        master_clock->core->context.lock_lost && master_clock->core->context.ptp_master;
    if (lock_lost && !master_clock->lock_loss_logged)
        sl_warn(log, "the clock has been without a lock for longer than holdover= allows, so "
                     "lasers are dark until it has one");
    master_clock->lock_loss_logged = lock_lost;
}
