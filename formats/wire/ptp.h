/* The management messages (IEEE 1588) with which ptp4l is asked about its clock. */
#ifndef SL_FORMATS_WIRE_PTP_H
#define SL_FORMATS_WIRE_PTP_H

#include "base/bytes.h"

enum {
    SL_PTP_TIME_PROPERTIES = 0x2003,
    SL_PTP_PORT_DATA = 0x2004,
    SL_PTP_TIME_STATUS = 0xC000, /* linuxptp's own, as are the next two */
    SL_PTP_GRANDMASTER_SETTINGS = 0xC001,
    SL_PTP_PORT_PROPERTIES = 0xC004,
    SL_PTP_MASTER = 6, /* a port's state */
};

/* `transport` is transportSpecific: 1 for gPTP. */
void sl_ptp_write_get(sl_buffer *out, unsigned transport, unsigned domain, uint16_t sequence,
                      uint16_t id);

/* Each reply fills in its own part. */
typedef struct {
    int64_t offset,
        ingress; /* ns: the stamping clock minus the master's, and its time at the last Sync */
    bool has_grandmaster; /* false too where this host is the grandmaster */
    uint8_t grandmaster[8];
    uint16_t time_base;

    int utc_offset; /* the daemon's own, which need not be the one that is announced */
    bool ptp_timescale;

    uint8_t port_state;
    bool hardware_stamps;

    uint16_t error; /* of the last reply; 0 if it has none */
} sl_ptp_status;

/* Returns the management ID that the reply answers or refuses, or 0 if it is malformed. */
uint16_t sl_ptp_read_reply(sl_cursor in, sl_ptp_status *status);

const char *sl_ptp_id_name(uint16_t id);
const char *sl_ptp_state_name(uint8_t port_state);

#endif
