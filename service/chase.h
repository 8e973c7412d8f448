/* Makes a zone follow a signal. It has a thread of its own, which waits for no lock of the service,
 * and keeps trying to open an input that is missing. Ordinary threads. */
#ifndef SL_SERVICE_CHASE_H
#define SL_SERVICE_CHASE_H

#include "engine/settings.h"
#include "service/zone.h"
#include "system/udp_share.h"

typedef struct sl_chase sl_chase;

typedef struct {
    const char *reference; /* PTP time for an avtp input; or NULL */
    bool steers;           /* it gives the clock its rate */
    bool is_offline;       /* it has no thread, and follows a file from time 0 */
    sl_udp_ports *ports;
} sl_chase_mode;

/* Whether a zone's `chase` could work, without touching a device. Errors name the line. */
bool sl_chase_check(const sl_chase_rules *rules, bool *is_file, sl_error *err);

/* Ends whatever the zone plays. The zone's host must outlive it. */
sl_chase *sl_chase_open(const sl_zone *zone, sl_chase_mode mode, sl_error *err);

/* Ends what it plays. Takes NULL too. */
void sl_chase_close(sl_chase *chase);

/* Whether it was opened for these rules and that mode. */
bool sl_chase_is_for(const sl_chase *chase, const sl_zone_rules *rules, sl_chase_mode mode);

/* Takes the zone's mix, and whether it is stopped. With `has_new_shows`, its rules or its library
 * have changed. */
void sl_chase_update(sl_chase *chase, const sl_zone *zone, bool has_new_shows);

/* Offline, for every hundredth of a second. False if its file cannot be followed. */
bool sl_chase_step(sl_chase *chase, sl_error *err);

typedef struct {
    const char *source; /* "sync" or "timecode" */
    sl_clock_state lock;
    char signal[160]; /* how it stands, in a few words */
} sl_chase_status;

sl_chase_status sl_chase_get_status(sl_chase *chase);

#endif
