/* A player's clock: which of the system, a sound card, PTP and a followed signal is master, and how
 * the others follow it. It has no lock of its own: once it runs, its caller holds one through each
 * call but sl_master_clock_log. */
#ifndef SL_ENGINE_CORE_MASTER_CLOCK_H
#define SL_ENGINE_CORE_MASTER_CLOCK_H

#include "engine/clock/card_dll.h"
#include "engine/core/core.h"
#include "engine/ptp/anchor.h"
#include "engine/ptp/ptp.h"

typedef struct {
    sl_card_dll clock;
    sl_port *port;
    _Atomic int64_t slips;
    int64_t slips_logged;
} sl_kept_card;

typedef struct {
    sl_core *core;
    sl_clock clock; /* the map, for real-time threads */
    sl_clock_map map;
    sl_nanos epoch; /* the time of running sample 0 on the master's timescale: PTP's, or else Unix
                       time */

    sl_kept_card *cards;
    size_t card_count;
    const sl_kept_card *master;
    sl_ptp *ptp;
    sl_ptp_view view;
    sl_anchor anchor;
    bool anchored;   /* PTP has had a lock */
    bool wants_card; /* for its master */
    bool lock_loss_logged;
} sl_master_clock;

/* Whether the settings' clocks go together and with their outputs. It touches no device. */
bool sl_master_clock_check(const sl_settings *settings, sl_error *err);

/* Fills a zeroed struct, and waits for its cards to run and, except in a service, for PTP to lock.
 * Call sl_master_clock_close() whatever the result. */
bool sl_master_clock_open(sl_master_clock *master_clock, sl_core *core, sl_error *err);
void sl_master_clock_close(sl_master_clock *master_clock);

/* For a port that joins a running player. The first takes no lock, and waits a bounded time until
 * the port's card, if it has one, runs steadily. */
bool sl_kept_card_init(sl_kept_card *card, sl_port *port, sl_error *err);
void sl_master_clock_add(sl_master_clock *master_clock, const sl_kept_card *card);
void sl_master_clock_remove(sl_master_clock *master_clock, const sl_port *port);

/* The time now on the master's timescale, before it runs. */
sl_nanos sl_master_clock_time(sl_master_clock *master_clock);

/* Sets the count going from that epoch, unless a follower gives it. It may be set again until it is
 * first updated. */
void sl_master_clock_set(sl_master_clock *master_clock, sl_nanos epoch);

/* For every few hundredths of a second. */
void sl_master_clock_update(sl_master_clock *master_clock);

/* Gives the count another rate, where the settings say that it is steered. */
void sl_master_clock_steer(sl_master_clock *master_clock, double skew);

/* Takes an epoch that another machine has chosen for the same count, if that is near. */
void sl_master_clock_agree(sl_master_clock *master_clock, sl_nanos epoch);

/* The clock's reading, on the running count's timescale. */
sl_nanos sl_master_clock_now(const sl_master_clock *master_clock);

/* Fills in the clock's part. */
void sl_master_clock_status(const sl_master_clock *master_clock, sl_status *status);

/* Logs what has happened. One thread, which may wait for a terminal. */
void sl_master_clock_log(sl_master_clock *master_clock);

#endif
