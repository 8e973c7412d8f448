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

bool sl_master_clock_check(const sl_settings *settings, sl_error *err)
{
    const char *name = settings->sync.clock;
    bool has_card = false;
    for (size_t i = 0; i + settings->dry_outputs < settings->output_count; i++) {
        const sl_driver *driver = sl_driver_for(&settings->outputs[i], &(sl_error){0});
        has_card |= driver && driver->medium == SL_MEDIUM_SOUND_CARD;
    }
    if (name && !sl_clock_is_known(name, err))
        return sl_fail_at(err, "`clock`");
    if (sl_ptp_is_named(name) && settings->sync.reference)
        return sl_misuse(
            err, "`reference` is for when another clock is master; `clock` gives PTP time already");
    if (settings->sync.reference && !sl_ptp_check(settings->sync.reference, err))
        return false;
    if (settings->sync.controller && (name || settings->sync.group))
        return sl_misuse(err, "a follower has its signal for a clock, and no group");
    return has_card || !name || strcmp(name, "audio") != 0 ||
           sl_misuse(err, "`clock` audio needs a sound card; add `out` audio");
}

/* A change of master only changes the clock's rate. */
static void choose_master(sl_master_clock *master_clock)
{
    sl_kept_card *master = NULL;
    for (sl_kept_card *at = master_clock->cards;
         at < master_clock->cards + master_clock->card_count; at++) {
        at->clock.master = false;
        if (!master ||
            (!master->port->driver->programme_sound && at->port->driver->programme_sound))
            master = at;
    }
    if (master && master_clock->wants_card)
        master->clock.master = true;
    master_clock->master = master_clock->wants_card ? master : NULL;
}

bool sl_kept_card_init(sl_kept_card *card, sl_port *port, sl_error *err)
{
    const sl_output_caps *caps = &port->output.caps;
    *card = (sl_kept_card){.clock = {caps->idle ? NULL : caps->card, port->output.rate,
                                     port->latency, .resampled = caps->resamples},
                           .port = port};
    int64_t limit = sl_monotonic_now().ns + CARD_TIMEOUT;
    while (card->clock.timing && !sl_card_dll_lock(&card->clock) && sl_monotonic_now().ns < limit)
        sl_sleep_for(SL_NANOS(CARD_POLL));
    return !card->clock.timing || card->clock.last_heard.ns != 0 ||
           sl_fail(err, "%s: the sound card opened, but does not run", port->output.name);
}

void sl_master_clock_add(sl_master_clock *master_clock, const sl_kept_card *card)
{
    if (card->clock.timing)
        master_clock->cards[master_clock->card_count++] = *card;
    choose_master(master_clock);
}

void sl_master_clock_remove(sl_master_clock *master_clock, const sl_port *port)
{
    size_t kept = 0;
    for (size_t i = 0; i < master_clock->card_count; i++)
        if (master_clock->cards[i].port != port)
            master_clock->cards[kept++] = master_clock->cards[i];
    master_clock->card_count = kept;
    choose_master(master_clock);
}

bool sl_master_clock_open(sl_master_clock *master_clock, sl_core *core, sl_error *err)
{
    const sl_settings *settings = core->context.settings;
    const char *name = settings->sync.clock;
    const char *ptp = core->context.ptp_master ? name : settings->sync.reference;
    master_clock->core = core;
    master_clock->wants_card = !settings->sync.controller && !settings->sync.is_steered &&
                               (!name || strcmp(name, "audio") == 0);
    if (!sl_master_clock_check(settings, err) ||
        !(master_clock->cards = sl_alloc(core->most_ports, sizeof(sl_kept_card), err)) ||
        (ptp && !(master_clock->ptp = (settings->mode.open_ended ? sl_ptp_start : sl_ptp_open)(
                      ptp, settings->log, err))))
        return false;
    master_clock->anchored = ptp && !settings->mode.open_ended;
    for (size_t i = 0; i < core->port_count; i++) {
        sl_kept_card card;
        if (!sl_kept_card_init(&card, core->ports[i], err))
            return false;
        sl_master_clock_add(master_clock, &card);
    }
    return true;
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
    if (master_clock->core->context.ptp_master && master_clock->anchored)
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
    /* Until PTP has a lock, stamps follow the system clock. */
    master_clock->anchor = (sl_anchor){
        .epoch = master_clock->epoch, .stamps.running = master_clock->epoch, .uncertain = true};
    if (master_clock->anchored)
        master_clock->anchor =
            sl_anchor_at(master_clock->core->context.ptp_master, &master_clock->view,
                         &master_clock->map, master_clock->map.monotonic);
}

static int64_t on_count(const sl_master_clock *master_clock, int64_t monotonic)
{
    return llabs(monotonic) == SL_NEVER
               ? monotonic
               : sl_clock_running(&master_clock->map, SL_NANOS(monotonic)).ns;
}

static void follow_duty(sl_master_clock *master_clock, sl_duty *duty)
{
    sl_port_context *context = &master_clock->core->context;
    int64_t until = duty->quiet_until; /* read first, since it is written last */
    context->quiet_from = on_count(master_clock, duty->quiet_from);
    context->quiet_until = on_count(master_clock, until);
    sl_clock_map scale = timescale(master_clock);
    sl_nanos running = sl_clock_running(&master_clock->map, scale.monotonic);
    bool is_ptp = context->ptp_master && master_clock->anchored;
    duty->epoch = is_ptp ? master_clock->epoch.ns
                         : sl_epoch_on_grid(SL_NANOS(scale.running.ns - running.ns)).ns;
    duty->offset = duty->epoch + running.ns - scale.monotonic.ns;
    duty->is_ptp = is_ptp;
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
        if (!master_clock->anchored && master_clock->view.state == SL_CLOCK_LOCKED) {
            master_clock->anchor = sl_anchor_at(context->ptp_master, &master_clock->view,
                                                &master_clock->map, monotonic);
            master_clock->anchor.restarts = context->ptp_master;
            if (context->settings->sync.duty && context->ptp_master)
                master_clock->anchor.epoch = sl_epoch_on_grid(master_clock->anchor.epoch);
            master_clock->anchored = true;
        }
        if (master_clock->anchored)
            sl_anchor_update(&master_clock->anchor, &master_clock->view, &master_clock->map,
                             monotonic);
        context->ptp_missing = !master_clock->anchored;
        sl_stamps_publish(&context->stamps, &master_clock->anchor);
    }
    if (context->ptp_master) {
        master_clock->epoch = master_clock->anchor.epoch;
        context->lock_lost =
            !master_clock->anchored || sl_ptp_is_lock_lost(master_clock->ptp, &master_clock->view);
    }
    sl_clock_publish(&master_clock->clock, master_clock->map);
    if (context->settings->sync.duty)
        follow_duty(master_clock, context->settings->sync.duty);
}

void sl_master_clock_steer(sl_master_clock *master_clock, double skew)
{
    master_clock->map = sl_clock_steered(&master_clock->map, sl_monotonic_now(), skew);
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
    const sl_port_context *context = &master_clock->core->context;
    const sl_log *log = context->settings->log;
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
    bool lock_lost = context->lock_lost && context->ptp_master && !context->ptp_missing;
    if (lock_lost && !master_clock->lock_loss_logged)
        sl_warn(log, "the clock has been without a lock for longer than holdover= allows, so "
                     "lasers are dark until it has one");
    master_clock->lock_loss_logged = lock_lost;
}
