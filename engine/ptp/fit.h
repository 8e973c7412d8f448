/* Fits a line to readings of PTP time, whatever its epoch, and judges how far it can be trusted. It
 * reads no clock. Starts zeroed. */
#ifndef SL_ENGINE_PTP_FIT_H
#define SL_ENGINE_PTP_FIT_H

#include "engine/clock/map.h"
#include "engine/settings.h"

enum { SL_PTP_NAME_SIZE = 32, SL_FIT_READINGS = 64 };

typedef struct {
    sl_nanos monotonic, ptp;
    char grandmaster[SL_PTP_NAME_SIZE];
    unsigned time_base; /* changes when the grandmaster's time does */
    bool own;           /* this machine is the grandmaster */
} sl_ptp_reading;

typedef struct {
    sl_clock_state state;
    sl_clock_map
        line; /* from the monotonic clock to PTP time; the last good one, unless it is unlocked */
    char grandmaster[SL_PTP_NAME_SIZE];
    sl_nanos error;     /* an estimate */
    sl_nanos unchecked; /* how long the line has gone without a reading that bears it out */
    int64_t breaks;     /* how often the master has changed or stepped */
} sl_ptp_view;

typedef struct {
    sl_ptp_reading readings[SL_FIT_READINGS]; /* the oldest first */
    size_t count, suspects;                   /* the last so many lie off the line */
    bool has_line, fits;
    sl_nanos fitted_at;
    sl_ptp_view view;
} sl_ptp_fit;

void sl_ptp_fit_add(sl_ptp_fit *fit, const sl_ptp_reading *reading);
sl_ptp_view sl_ptp_fit_view(const sl_ptp_fit *fit, sl_nanos monotonic);

#endif
