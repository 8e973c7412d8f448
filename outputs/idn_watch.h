/* Keeps an eye on an IDN output's projector: finds it by name, and reports whether it answers and
 * takes the stream. */
#ifndef SL_OUTPUTS_IDN_WATCH_H
#define SL_OUTPUTS_IDN_WATCH_H

#include "outputs/idn_scan.h"
#include "outputs/output.h"

typedef struct {
    /* The options. */
    sl_route route;
    const char *unit;
    int64_t group;
    bool watch;

    sl_idn_scan scan;
    _Atomic uint64_t place; /* of a unit that is sought: its IPv4 address, port and service; or 0 */
    atomic_bool answers;    /* so it understands a request for an acknowledgement too */
    int64_t calls;
    const char *refusal;
    int64_t refused_at;

    /* The real-time thread's own. */
    uint16_t sequence;
    sl_nanos ack_asked;
} sl_idn_watch;

extern const sl_option sl_idn_watch_options[];

/* Connects the output, whose plan is filled in. Call sl_idn_watch_close() whatever the result. */
bool sl_idn_watch_open(sl_idn_watch *watch, sl_output *output, sl_error *err);
void sl_idn_watch_close(sl_idn_watch *watch);

/* For service(). */
void sl_idn_watch_service(sl_idn_watch *watch, sl_output *output);

/* Real-time safe. The service that was named in place of a unit, or 0. */
uint8_t sl_idn_watch_named_service(const sl_idn_watch *watch);

/* For sending(): addresses and numbers a packet, and now and then asks for an acknowledgement. */
void sl_idn_watch_sending(sl_idn_watch *watch, sl_packet *packet);

#endif
