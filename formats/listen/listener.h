/* The receiving side of each network protocol: datagrams in, events out. It opens no
 * socket and reads no clock, so recording, importing a capture and verifying one all decode alike.
 * Bad packets are counted and dropped, and all that it holds is bounded. One thread. */
#ifndef SL_FORMATS_LISTEN_LISTENER_H
#define SL_FORMATS_LISTEN_LISTENER_H

#include "base/numbers.h"
#include "formats/show/payload.h"
#include "formats/wire/address.h"
#include "formats/wire/psn.h"

typedef enum {
    SL_SACN,
    SL_ARTNET,
    SL_OTP,
    SL_IDN,
    SL_AVTP,
    SL_DDP,
    SL_PSN,
    SL_PROTOCOLS
} sl_protocol;

const char *sl_protocol_name(sl_protocol protocol);

typedef struct {
    sl_nanos time;
    sl_address from, to;
    uint8_t local[4]; /* live: our own IPv4 address on the interface that it came by */
    sl_cursor bytes;
    sl_nanos clock; /* when it came in PTP time, or failing that in Unix time */
} sl_datagram;

/* The protocol that a datagram claims to be, or SL_PROTOCOLS. IDN, AVTP and DDP are known by their
 * ports alone. */
sl_protocol sl_protocol_of(const sl_datagram *datagram);

/* An event of a stream, which becomes a track. DMX and transforms have one entry each. Events
 * come out of order by up to SL_LISTEN_DISORDER. */
typedef struct {
    const char *stream;
    sl_kind kind;
    sl_nanos time, duration;
    uint8_t flags;
    sl_cursor payload;
    int64_t channels; /* sound has these two */
    int rate;
} sl_input_event;

#define SL_LISTEN_DISORDER (300 * SL_MILLISECOND)

typedef struct {
    int64_t packets;
    int64_t malformed;
    int64_t lost;     /* by their senders' own count */
    int64_t stale;    /* overtaken by a later one */
    int64_t repeated; /* new content under the sequence number of the one before */
    int64_t refused;  /* beyond a limit, or from a second sender to a projector */
    int64_t unplaced; /* before a channel's configuration, or a stream's first stamp */
    int64_t broken;   /* parts of a frame that lacks others */
    int64_t unknown;  /* in a service mode that is not recorded */
    int64_t shifted;  /* out of the range of universes, by `shift` */
    int64_t preview;  /* not meant for live use */
    int64_t unwanted; /* of universes, systems or streams that were not asked for */
    int64_t copies;   /* of the one before, as when it comes by IPv4 and by IPv6 */
    sl_nanos heard;   /* the latest packet */
    size_t addresses; /* universes, points or channels */
    char source[64];  /* the name of the latest */
    char advice[160]; /* what a person could do about any of that */
    sl_nanos drift,
        drift_at; /* AVTP: how far the talker's count was ahead of our clock, and when; or 0 */
} sl_listener_stats;

typedef struct {
    const char *stream;        /* its name, or the start of those of IDN */
    const sl_numbers *numbers; /* the universes or systems to take; all if it is NULL or empty */
    int64_t shift;             /* added to universe numbers */
    sl_nanos latency;          /* from arrival until it is shown */
    bool by_arrival;           /* IDN waves are placed by when they came, not by their stamps */
    bool ignores_sequence;     /* packets are taken in the order in which they come */
    bool many_units;           /* IDN and DDP streams are told apart by their destination too */
    sl_psn_axes axes;

    uint64_t only_stream; /* AVTP: the stream ID to take; 0 for all */
    int rate;             /* AVTP: that of the sound to take; 0 for any */
    bool has_ptp;         /* the `clock` of datagrams is PTP time */

    /* How it presents itself. */
    const char *name;
    uint8_t id[16];
    int64_t projectors;

    void *context;
    void (*on_event)(void *context, const sl_input_event *input_event);
    /* These may be NULL. A group is given as its IPv4 and IPv6 addresses. */
    void (*reply)(void *context, const sl_address *to, sl_cursor bytes);
    void (*multicast)(void *context, const sl_group *group, sl_cursor bytes);
    void (*join)(void *context, const sl_group *group);
} sl_listening;

typedef struct sl_receiver sl_receiver;

typedef struct {
    sl_listening setup;
    sl_listener_stats stats;
    bool out_of_memory;
    const sl_receiver *receiver;
    void *state;
    sl_nanos next_tick;
} sl_listener;

/* Joins the groups that it needs. Call sl_listener_close() whatever the result. */
bool sl_listener_open(sl_listener *listener, sl_protocol protocol, const sl_listening *setup,
                      sl_error *err);
void sl_listener_close(sl_listener *listener);

void sl_listener_take(sl_listener *listener, const sl_datagram *datagram);

/* Lets time pass: sources that have fallen silent are lost, and requests are sent. */
void sl_listener_tick(sl_listener *listener, sl_nanos now);

enum { SL_STATS_TEXT_SIZE = 512 };

/* Describes all that was lost or left out, as "3 lost, 1 malformed". Empty if nothing was. */
void sl_listener_describe_faults(const sl_listener_stats *stats, char *text, size_t size);

/* How many packets came, and had content that was asked for, but were left out. */
int64_t sl_listener_discarded(const sl_listener_stats *stats);

#endif
