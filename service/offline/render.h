/* Runs a whole venue on a virtual clock, into files. */
#ifndef SL_SERVICE_OFFLINE_RENDER_H
#define SL_SERVICE_OFFLINE_RENDER_H

#include "service/notice.h"
#include "service/service.h"

/* Only `to` and `tell` are needed. */
typedef struct {
    const char *commands; /* a file of them */
    const char *to;
    const char *start_at; /* the Unix time of time 0 */
    const char *pcap, *wav;
    bool force;
    void *context;
    void (*tell)(void *context, const sl_notice *notice, int rate);
} sl_venue_rendering;

/* Of the service's settings it reads the shows, the venue, the outputs, the plug-ins, `arm_delay`,
 * `at_end` and the log. The same input gives the same bytes. */
bool sl_render_venue(const sl_service_settings *settings, const sl_venue_rendering *rendering,
                     sl_error *err);

#endif
