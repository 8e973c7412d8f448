/* Where readings of PTP time come from. The daemons do the protocol; nothing here steers any clock.
 */
#ifndef SL_ENGINE_PTP_SOURCE_H
#define SL_ENGINE_PTP_SOURCE_H

#include "engine/ptp/fit.h"
#include "formats/options/option.h"

typedef struct {
    const char *name, *summary, *example;
    const sl_option *options;
    size_t state_size; /* zeroed, with its options filled in */
    bool (*open)(void *state, sl_error *err);
    /* Takes a few hundredths of a second at most. False if there is no new reading; `why` then says
     * what stands in the way, or is left alone. */
    bool (*read)(void *state, sl_ptp_reading *reading, sl_error *why);
    void (*close)(void *state); /* after open(), whatever its result; may be NULL */
} sl_ptp_source;

extern const sl_ptp_source sl_ptp4l_source, sl_ptpd_source, sl_phc_source;

/* A PTP hardware clock. Starts zeroed. */
typedef struct {
    bool open;
    int fd;
} sl_phc;

bool sl_phc_open(sl_phc *phc, const char *path, sl_error *err);
void sl_phc_close(sl_phc *phc);

/* Fills in the two times of a reading: from that clock, or from the wall clock if it is not open.
 */
bool sl_cross_stamp(const sl_phc *phc, sl_ptp_reading *reading, sl_error *err);

#endif
