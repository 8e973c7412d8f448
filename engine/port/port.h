/* One open output: its back end, its own schedulers, and its queue of packets. Live and offline
 * playback drive it in the same way, and differ only in where `now` comes from. `now` is always the
 * clock's reading on the running count's timescale, without the output's latency. */
#ifndef SL_ENGINE_PORT_PORT_H
#define SL_ENGINE_PORT_PORT_H

#include <pthread.h>

#include "base/histogram.h"
#include "base/ring.h"
#include "engine/port/gate.h"
#include "engine/port/queue.h"
#include "engine/ptp/stamps.h"
#include "engine/settings.h"
#include "outputs/net/link.h"
#include "outputs/output.h"
#include "timeline/deck_set.h"

typedef struct sl_port sl_port;

/* Takes the packets of a dry port, in place of a socket. */
typedef struct {
    void *context;
    void (*take)(void *context, const sl_port *port, sl_nanos now, const sl_address *to,
                 sl_cursor bytes);
} sl_sink;

/* What the ports of one playback share. */
typedef struct {
    const sl_settings *settings;
    sl_playlist playlist;               /* in a service, one blank show */
    const sl_safe_levels *_Atomic safe; /* or NULL; those that are replaced stay until the end */
    _Atomic int64_t early_safety[SL_MOST_ZONES]; /* both members in one word; see below */
    _Atomic sl_zones lost;                       /* those whose chased signal is */
    _Atomic uint32_t changes; /* counts those of these two, and of any port's zones */
    _Atomic int64_t quiet_from, quiet_until; /* as in a duty, on the running count's timescale */
    sl_gate gate;
    sl_device_claims *claims;
    _Atomic int64_t pixel_channels; /* as in the latest settings */
    sl_sink sink;
    bool offline;
    bool has_ptp, ptp_master;
    sl_stamps stamps; /* if there is PTP */
    atomic_bool
        lock_lost; /* the master or the signal has been lost for too long, so lasers are dark */
    atomic_bool ptp_missing; /* there has been no lock yet */
} sl_port_context;

/* Says whether a zone's chased signal is lost. Any thread. */
void sl_port_context_set_lost(sl_port_context *context, size_t zone, bool is_lost);

/* One thread at a time sets it, and any may get it. Both are real-time safe. */
void sl_port_context_set_early(sl_port_context *context, size_t zone, sl_early_safety early);
sl_early_safety sl_port_context_get_early(const sl_port_context *context, size_t zone);

/* The real-time thread's own. */
typedef struct {
    sl_deck_set decks;
    sl_overrides overrides; /* as far as they hold for every zone */
    uint32_t changes;       /* of the context, as far as it has followed them */
    sl_samples built;       /* the furthest that it has packets for, whatever has been rewound */
    sl_queue queue;
    sl_clock_map stamps;
    sl_packet *batch[SL_LINK_BATCH];
    size_t batch_count;
    sl_samples closes;
    sl_nanos dark_until, retry_at, free_at, last_due;
    bool started, overflowed, missing, resting;
    bool is_quiet; /* another machine sends in its place */
    bool recalls;  /* the next cycle is rewound */
    bool behind;   /* a packet has been dropped as too late, since the last building */
} sl_port_rt;

/* The real-time thread counts these up, and any thread may read them. */
typedef struct {
    sl_histogram lateness;
    _Atomic int64_t packets, lost, missed_window, missed_time;
    _Atomic int64_t recent_worst; /* the worst lateness since one reader last took it */

    /* Since the last poll: the longest stall in nanoseconds, whether content was missing, and
     * whether there was more than could be sent. */
    _Atomic int64_t stalled;
    atomic_bool starved, overloaded;
} sl_port_stats;

/* The polling thread writes these, and the real-time thread never touches them. */
typedef struct {
    pthread_mutex_t lock; /* for the next two, which reports read */
    char fault[160], warning[160];
    sl_nanos warning_until;
    char own_fault[160]; /* what the back end has said; its link's comes first */
    char logged[160];
    sl_nanos logged_at;
} sl_port_health;

struct sl_port {
    sl_output output; /* first, so that host services find the port from it */
    const sl_driver *driver;
    sl_port_context *context;
    size_t number;  /* among the outputs, when it was opened */
    size_t place;   /* among a playlist's selections */
    unsigned kinds; /* these two choose its tracks */
    char *tracks;
    atomic_int sharers; /* beside its owner */
    bool opened;
    bool ignores_master;
    bool stands_in; /* as in its config */
    bool ungated;   /* a dry stand-in that is drawn lit whatever the real lasers beside it do */
    sl_nanos latency;
    sl_selection selection; /* of the context's playlist */
    _Atomic uint64_t zones; /* an sl_zone_route in one word */
    sl_route route;
    sl_link *link;
    sl_address destinations[SL_MOST_DESTINATIONS]; /* of a dry port */
    int destination_count;

    sl_ring traces; /* of sl_trace, for one reader */
    atomic_bool lit, finished;
    _Atomic int64_t gate_seen; /* when `lit` was last worked out */
    atomic_bool leaving;       /* it is to close, while the others play on */
    atomic_bool outgrown;      /* a show needs more than it was opened with */
    atomic_bool released;      /* its sender has let go of it */

    /* The most that any selection has needed. A larger queue is offered to the real-time thread,
     * which hands back the old one. */
    sl_output_needs needs;
    _Atomic int64_t lookahead;
    sl_queue *_Atomic offered, *_Atomic handed_back;

    sl_port_rt rt;
    sl_port_stats stats;
    sl_port_health health;
};

typedef struct {
    const sl_spec *spec; /* it must outlive the port */
    const sl_driver *driver;
    char name[96];
    size_t number, ordinal;      /* its place among all outputs, and among those of its back end */
    const sl_playlist *playlist; /* to size it for */
    sl_zone_route zones;
    sl_samples output_offset, screen_offset;
    const sl_log *log;
    bool dry;
    bool stands_in;  /* it is only there to be watched, so it never needs an address */
    bool lax_tracks; /* a name in tracks= that no show has is a warning */
} sl_port_config;

/* Fills in the spec, the driver, the name and the numbers, for output `index` of those. */
bool sl_port_config_for(sl_port_config *config, const sl_spec *specs, size_t index, sl_error *err);

sl_port *sl_port_open(sl_port_context *context, const sl_port_config *config, sl_error *err);

/* Takes NULL too. */
void sl_port_close(sl_port *port);

/* For a monitor. After the port has closed, what a monitor reads stays until it is released. */
void sl_port_share(sl_port *port);
void sl_port_release(sl_port *port);

/* Any thread, and real-time safe. The port takes a new route within a frame. */
void sl_port_set_zones(sl_port *port, sl_zone_route zones);
sl_zone_route sl_port_zones(const sl_port *port);

/* Chooses its tracks of a playlist. Any ordinary thread. Call sl_selection_free() whatever the
 * result. */
bool sl_port_select(const sl_port *port, const sl_playlist *playlist, sl_selection *selection,
                    sl_error *err);

/* These four are for an ordinary thread, and never at the same time as polling. */

/* Has the back end make ready for a selection, and makes room for what it needs. Call
 * sl_port_unprepare() whatever the result. */
bool sl_port_prepare(sl_port *port, sl_selection *selection, sl_output_needs *needs, sl_error *err);
void sl_port_unprepare(const sl_port *port, sl_selection *selection);

/* Makes room for other safe levels, before the context has them. */
bool sl_port_prepare_safe(sl_port *port, const sl_safe_levels *safe, sl_error *err);

/* Says which selection plays now. */
void sl_port_load(sl_port *port, const sl_selection *selection);

/* An ordinary thread; about every 50 ms. */
void sl_port_poll(sl_port *port);

/* Any ordinary thread. */
void sl_port_report(sl_port *port, sl_output_report *report);

/* How far ahead of the clock its scheduler may be. */
sl_samples sl_port_lead(const sl_port *port);

/* How long before its sample a move must be given, apart from the time to hand it over. */
sl_samples sl_port_notice(const sl_port *port);

/* Its first cycle will start at `opens`. There is a transport for each zone. */
void sl_port_start(sl_port *port, const sl_transport *transports, sl_chunk_source chunk_source,
                   sl_samples opens);

/* These are real-time safe, and for one thread. */

/* For each move of a zone. If that departs from what was planned, it makes anew what lies from
 * `departure` on, if it can. */
void sl_port_follow_move(sl_port *port, const sl_move *move, sl_samples departure, sl_nanos now);

/* For a port that has missed moves: drops what it has built, and gives the whole state anew. */
void sl_port_skip_to(sl_port *port, sl_nanos now);

/* Sends one batch of what is due. True if it did, and so there may be more. */
bool sl_port_send(sl_port *port, sl_nanos now);

/* Runs the scheduler and the back end as far ahead as the next packet needs. */
void sl_port_build(sl_port *port, sl_nanos now);

typedef struct {
    sl_nanos time; /* SL_NEVER once the port has finished */
    bool precise;  /* a packet is due then whose arrival is its time, and is worth spinning for */
} sl_wake;

/* When there is next something to send or build. */
sl_wake sl_port_wake(const sl_port *port);

/* Readies the kernel for the packet that is due next. */
void sl_port_warm(const sl_port *port);

/* Whether it sends DMX of several zones, whose frames fall at different times. */
bool sl_port_has_zoned_bursts(const sl_port *port);

/* For port.c: the host services that belong to the real-time side. */
sl_packet *sl_port_packet(sl_output *output, sl_nanos due, uint32_t order);
bool sl_port_lit(const sl_output *output);
bool sl_port_all_stop(const sl_output *output);
sl_stamp sl_port_stamp(sl_output *output, sl_nanos time);
bool sl_port_is_quiet(const sl_output *output);
bool sl_port_note_primary(sl_output *output, bool is_heard);
void sl_port_withdraw(sl_output *output, sl_nanos from, sl_packet_test *is_void);
void sl_port_trace(sl_output *output, const sl_trace *trace);

#endif
