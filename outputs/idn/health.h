/* Keeps an eye on an IDN output's projector: finds it by name, keeps to the unit that first
 * answered, and reports whether it answers and takes the stream. */
#ifndef SL_OUTPUTS_IDN_HEALTH_H
#define SL_OUTPUTS_IDN_HEALTH_H

#include "outputs/idn/acks.h"
#include "outputs/idn/discovery.h"

typedef struct {
    /* The options. */
    sl_route route;
    const char *unit;
    int64_t group;
    bool watch;

    /* Set by the back end. */
    atomic_int services;      /* how many it sends to */
    atomic_int first_service; /* 0 for the default one */
    bool fixed_service;       /* its options say which */

    sl_idn_discovery scan;
    atomic_bool doubtful; /* what is at `place` may not be the unit */
    int64_t doubted_at;
    _Atomic uint64_t place; /* of a unit that is sought: its IPv4 address, port and service; or 0 */
    atomic_bool answers;    /* so it understands a request for an acknowledgement too */
    sl_device_claim *claim;
    _Atomic uint64_t foreign; /* a bit for each address of to= whose own unit does not answer */
    int64_t calls;
    sl_idn_acks acks;
    char cause[160];

    uint16_t sequence; /* the real-time thread's own */
} sl_idn_health;

extern const sl_option sl_idn_health_options[];

/* Connects the output, whose caps are filled in. Call sl_idn_health_close() whatever the result. */
bool sl_idn_health_open(sl_idn_health *watch, sl_output *output, sl_error *err);
void sl_idn_health_close(sl_idn_health *watch);

/* For poll(). */
void sl_idn_health_poll(sl_idn_health *watch, sl_output *output);

/* For sending(): addresses and numbers a packet, routes it to a service that was named, and now and
 * then asks for an acknowledgement. Gives `harmful`, which says that the packet would give light or
 * drive something; or false if it may reach the wrong unit, and so must not. */
bool sl_idn_health_sending(sl_idn_health *watch, sl_packet *packet, bool harmful);

#endif
