#include "engine/core/master_clock.h"

#include <stdlib.h>

#include "base/text.h"
#include "engine/follow/moves.h"
#include "system/thread.h"

#define CARD_PATIENCE (5 * SL_SECOND)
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

static bool choose_master(sl_timekeeper *keeper, sl_error *err)
{
    const sl_stage *stage = keeper->stage;
    const char *name = stage->shared.settings->clock;
    keeper->cards = sl_alloc(stage->port_count, sizeof *keeper->cards, err);
    if (!keeper->cards)
        return false;
    sl_kept_card *master = NULL;
    for (size_t i = 0; i < stage->port_count; i++) {
        sl_port *port = stage->ports[i];
        if (!port->output.plan.card || port->output.plan.idle)
            continue;
        sl_kept_card *added = &keeper->cards[keeper->card_count++];
        added->clock = (sl_card_clock){port->output.plan.card, port->output.rate, port->latency,
                                       .resampled = port->output.plan.resamples};
        added->port = port;
        if (!master ||
            (master->port->driver != &sl_audio_driver && port->driver == &sl_audio_driver))
            master = added;
    }
    if (name && !sl_clock_is_known(name, err))
        return sl_fail_at(err, "--clock");
    if (stage->shared.settings->follower)
        return (!name && !stage->shared.settings->group) ||
               sl_misuse(err, "a follower has its signal for a clock, and no group");
    if (name && strcmp(name, "audio") != 0)
        return true;
    if (master)
        master->clock.master = true;
    keeper->master = master;
    return master || !name || sl_misuse(err, "--clock audio needs a sound card; add --out audio");
}

static bool wait_for_cards(const sl_timekeeper *keeper, sl_error *err)
{
    int64_t limit = sl_monotonic_now().ns + CARD_PATIENCE;
    for (sl_kept_card *at = keeper->cards; at < keeper->cards + keeper->card_count; at++) {
        while (!sl_card_clock_settle(&at->clock) && sl_monotonic_now().ns < limit)
            sl_sleep_until(SL_NANOS(sl_monotonic_now().ns + CARD_POLL));
        if (at->clock.last_heard.ns == 0)
            return sl_fail(err, "%s: the sound card opened, but does not run",
                           at->port->output.name);
    }
    return true;
}

bool sl_timekeeper_open(sl_timekeeper *keeper, sl_stage *stage, sl_error *err)
{
    const sl_settings *settings = stage->shared.settings;
    const char *ptp = stage->shared.ptp_master ? settings->clock : settings->reference;
    keeper->stage = stage;
    if (stage->shared.ptp_master && settings->reference)
        return sl_misuse(
            err, "--reference is for when another clock is master; --clock gives PTP time already");
    return choose_master(keeper, err) &&
           (!ptp || (keeper->ptp = sl_ptp_open(ptp, settings->log, err))) &&
           wait_for_cards(keeper, err);
}

void sl_timekeeper_close(sl_timekeeper *keeper)
{
    sl_ptp_close(keeper->ptp);
    free(keeper->cards);
}

/* From the monotonic clock to the master's timescale. */
static sl_clock_map timescale(sl_timekeeper *keeper)
{
    sl_ptp_reading wall = {0};
    sl_error ignored;
    sl_cross_stamp(&(sl_phc){0}, &wall, &ignored);
    if (keeper->ptp)
        keeper->view = sl_ptp_look(keeper->ptp, wall.monotonic);
    if (keeper->stage->shared.ptp_master)
        return sl_clock_steered(&keeper->view.line, wall.monotonic, keeper->view.line.skew);
    return (sl_clock_map){wall.monotonic, wall.ptp, 0};
}

sl_nanos sl_timekeeper_time(sl_timekeeper *keeper)
{
    return timescale(keeper).running;
}

void sl_timekeeper_set(sl_timekeeper *keeper, sl_nanos epoch)
{
    sl_follower *follower = keeper->stage->shared.settings->follower;
    sl_clock_map scale = timescale(keeper);
    keeper->map = follower
                      ? sl_follower_clock(follower)
                      : (sl_clock_map){scale.monotonic, {scale.running.ns - epoch.ns}, scale.skew};
    keeper->epoch.ns = scale.running.ns - sl_clock_running(&keeper->map, scale.monotonic).ns;
    if (keeper->ptp)
        keeper->anchor = sl_anchor_at(keeper->stage->shared.ptp_master, &keeper->view, &keeper->map,
                                      keeper->map.monotonic);
}

void sl_timekeeper_update(sl_timekeeper *keeper)
{
    sl_shared *shared = &keeper->stage->shared;
    sl_nanos monotonic = sl_monotonic_now();
    if (shared->settings->follower)
        keeper->map = sl_follower_clock(shared->settings->follower);
    for (sl_kept_card *at = keeper->cards; at < keeper->cards + keeper->card_count; at++) {
        sl_card_clock_update(&at->clock, &keeper->map, monotonic);
        at->slips = at->clock.slips;
    }
    if (keeper->ptp) {
        keeper->view = sl_ptp_look(keeper->ptp, monotonic);
        sl_anchor_update(&keeper->anchor, &keeper->view, &keeper->map, monotonic);
        sl_stamps_publish(&shared->stamps, &keeper->anchor);
    }
    if (shared->ptp_master) {
        keeper->epoch = keeper->anchor.epoch;
        shared->adrift = sl_ptp_is_adrift(keeper->ptp, &keeper->view);
    }
    sl_clock_publish(&keeper->clock, keeper->map);
}

void sl_timekeeper_agree(sl_timekeeper *keeper, sl_nanos epoch)
{
    if (keeper->stage->shared.ptp_master && llabs(epoch.ns - keeper->epoch.ns) < NEAR)
        keeper->epoch = keeper->anchor.epoch = epoch;
}

sl_nanos sl_timekeeper_now(const sl_timekeeper *keeper)
{
    return sl_clock_running(&keeper->map, sl_monotonic_now());
}

void sl_timekeeper_status(const sl_timekeeper *keeper, sl_status *status)
{
    status->clock = keeper->master ? "audio" : "system";
    status->lock = keeper->master ? keeper->master->clock.state : SL_CLOCK_LOCKED;
    if (!keeper->ptp)
        return;
    status->ptp = sl_ptp_name(keeper->ptp);
    status->ptp_lock = keeper->view.state;
    status->ptp_error = keeper->view.error;
    sl_copy_name(status->grandmaster, sizeof status->grandmaster, keeper->view.grandmaster);
    if (keeper->stage->shared.ptp_master) {
        status->clock = status->ptp;
        status->lock = status->ptp_lock;
    }
}

void sl_timekeeper_tell(sl_timekeeper *keeper)
{
    const sl_log *log = keeper->stage->shared.settings->log;
    for (sl_kept_card *card = keeper->cards; card < keeper->cards + keeper->card_count; card++) {
        int64_t slips = card->slips;
        if (slips > 0 && card->slips_told == 0)
            sl_warn(log, "%s: the sound card fell out of step and was put back, with a click; %s",
                    card->port->output.name,
                    card == keeper->master || card->clock.resampled ? "a larger buffer= may help"
                                                                    : "it is not the master clock");
        card->port->output.underruns += slips - card->slips_told;
        card->slips_told = slips;
    }
    bool adrift = keeper->stage->shared.adrift && keeper->stage->shared.ptp_master;
    if (adrift && !keeper->adrift_told)
        sl_warn(log, "the clock has been without a lock for longer than holdover= allows, so "
                     "lasers are dark until it has one");
    keeper->adrift_told = adrift;
}
