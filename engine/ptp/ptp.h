/* PTP time from one source, read and fitted on a thread of its own. Ordinary threads. */
#ifndef SL_ENGINE_PTP_PTP_H
#define SL_ENGINE_PTP_PTP_H

#include "engine/ptp/source.h"

typedef struct sl_ptp sl_ptp;

/* The list ends with NULL. */
const sl_ptp_source *const *sl_ptp_sources(void);

/* The options that every source takes. */
extern const sl_option sl_ptp_option_table[];

/* Whether a clock's spec names one of those sources. Takes NULL too. */
bool sl_ptp_is_named(const char *spec);

/* Checks a spec, and touches nothing. */
bool sl_ptp_check(const char *spec, sl_error *err);

/* Waits for a lock, no longer than the spec allows, and otherwise says why none came. Changes of
 * state are logged. */
sl_ptp *sl_ptp_open(const char *spec, const sl_log *log, sl_error *err);

/* The same without waiting: a missing device is tried again, and a missing lock is logged. */
sl_ptp *sl_ptp_start(const char *spec, const sl_log *log, sl_error *err);

/* Takes NULL too. */
void sl_ptp_close(sl_ptp *ptp);

const char *sl_ptp_name(const sl_ptp *ptp);
sl_ptp_view sl_ptp_get(sl_ptp *ptp, sl_nanos monotonic);

/* Whether it has gone without a lock for longer than lasers may stay lit. */
bool sl_ptp_is_lock_lost(const sl_ptp *ptp, const sl_ptp_view *view);

/* The spec that gives PTP time: the master clock if it is PTP, or else the reference. Or NULL. */
static inline const char *sl_ptp_among(const char *clock, const char *reference)
{
    return sl_ptp_is_named(clock) ? clock : reference;
}

#endif
