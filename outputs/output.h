/* The output interface. A back end is one constant sl_driver, listed in outputs/drivers.c.
 *
 * Calls come in this order: open; prepare; wait; then process, sending, gate and poll, as often as
 * needed; finish, if all went well; close. Live and offline playback make the same calls.
 *
 * In a service an output is `open_ended`: other shows come while it stays open. open() then sees
 * the shows that are there at the time, and may use them for its first layout, but must keep no
 * pointer to them. Each show is given to prepare() before it plays, and each cycle names its
 * selection. What is sent for a show must not depend on any other.
 *
 * Zones and cross-fades make a list of cycles for each stretch. A back end that can mix shows goes
 * through the list. One that cannot has `exclusive` kinds, and plays the first's `exclusive` cycle.
 * One that only tells the time reads the first. */
#ifndef SL_OUTPUTS_OUTPUT_H
#define SL_OUTPUTS_OUTPUT_H

#include <stdatomic.h>

#include "base/log.h"
#include "formats/options/option.h"
#include "formats/show/reader.h"
#include "outputs/packet.h"
#include "outputs/trace.h"
#include "system/device_claims.h"
#include "timeline/selection.h"

/* The most that poll() reads from a socket in one call, so that a flood cannot hold it. */
enum { SL_POLL_DATAGRAMS = 512 };

typedef struct sl_output sl_output;
typedef struct sl_card_timing sl_card_timing;
typedef struct sl_projector sl_projector;

/* What open() asks of the engine. */
typedef struct {
    /* Once process() has been given the cycles up to T + lookahead, every packet due at T is made.
     */
    sl_samples lookahead;
    sl_nanos early;              /* how long before its own sample a packet may be due */
    sl_nanos max_late;           /* a packet later than this is of no use, and is dropped */
    sl_samples tail;             /* how long cycles go on after playing has ended for good */
    size_t packets, packet_size; /* the most that wait at once, and the largest */
    sl_nanos gap;                /* the least between two packets, on average */
    sl_nanos transit; /* from the end of a packet's window until it is presented; 0 if there is no
                         such thing */
    bool resamples;   /* to its card, which is not the master */
    bool precise;     /* arrival is the time, so a deadline is worth spinning for */
    bool tells_cues;  /* its packets are messages that must not come twice */
    bool bursty;      /* it sends bursts, which must not hold up other outputs */
    bool
        rewinds; /* it takes cycles that are rewound, so commands need not wait for its lookahead */
    bool by_channel;      /* sends_universe() counts as sl_track_channels() does without a layout */
    bool own_thread;      /* it may block, so it has a thread to itself */
    bool sync;            /* it emits the sync signal, so commands snap to edit units */
    bool tells_time;      /* in another way, so it is of use without a track */
    bool idle;            /* it has nothing to do, and gets no cycles */
    bool is_paced;        /* a device plays it by its own clock, so it needs `clock_offset` */
    sl_card_timing *card; /* it plays through a sound card, which can be the master clock */
    const sl_projector *projector; /* it makes laser light, with these settings */
    /* What it uses, which a laser shares with nothing: a card, or a projector by name, or else its
     * route's addresses; and on a projector, which services. */
    const sl_card_id *card_id;
    const char *unit; /* empty for whichever its back end finds */
    int first_service, services;
    char stream[64]; /* names what no other output may send; or empty */
    bool stands_by;  /* it sends beside another machine, at a lower priority */
    bool holds;      /* the start waits until output->ready */
} sl_output_caps;

/* What prepare() asks of the engine for one selection. The engine keeps the most that was ever
 * asked. */
typedef struct {
    size_t packets;       /* as in the caps */
    sl_samples lookahead; /* likewise */
    size_t backlog;       /* as in the route */
    int services;         /* on a projector */
    bool has_work;        /* even if the selection has no track */
    const char *reopen;   /* NULL, or why only a new opening can play all of it */
} sl_output_needs;

typedef struct {
    sl_nanos time;     /* PTP time, or failing that the clock's own */
    bool uncertain;    /* it may not be the network's */
    unsigned restarts; /* how often the samples have changed the clock that they follow */
} sl_stamp;

typedef bool sl_packet_test(const sl_output *output, const sl_packet *packet);

/* What the engine does for a back end. */
typedef struct {
    /* open() only. Says where packets go, and gives the interface's address if `mac` is not NULL.
     */
    bool (*connect)(sl_output *output, const sl_route *route, uint8_t mac[6], sl_error *err);
    /* process() and gate() only. An empty packet, queued already, for the caller to fill. NULL if
     * there is no room; the loss is counted and the next cycle says `interrupted`. */
    sl_packet *(*packet)(sl_output *output, sl_nanos due, uint32_t order);
    /* Any thread, real-time safe. Whether lasers may be lit at this moment. */
    bool (*lit)(const sl_output *output);
    /* process() only. The presentation time for a time on the running count's timescale. */
    sl_stamp (*stamp)(sl_output *output, sl_nanos time);

    /* The real-time thread. Shows laser samples to the preview; only while output->traced. */
    void (*trace)(sl_output *output, const sl_trace *trace);
    /* poll() only. Says what is wrong, or with NULL that all is well. Changes are logged. */
    void (*health)(sl_output *output, const char *fault);
    /* poll() only. The socket of destination number `index`, for what comes back; -1 past the
     * last. */
    int (*socket)(const sl_output *output, size_t index);
    /* Any thread, real-time safe. Whether an all-stop holds, so that sound is to be silent at once.
     */
    bool (*all_stop)(const sl_output *output);
    /* process() only. Takes back the packets that are due from `from` on, and that `is_void`. */
    void (*withdraw)(sl_output *output, sl_nanos from, sl_packet_test *is_void);
    /* The real-time thread. Whether another machine sends in its place. The engine then drops its
     * packets; a sound card has to be silent by itself. */
    bool (*is_quiet)(const sl_output *output);
    /* The real-time thread, for a standby. Says whether the first player has just been heard, and
     * returns whether that plays the same as this one, as far as anybody can tell. */
    bool (*note_primary)(sl_output *output, bool is_heard);
    /* Any thread, real-time safe. The first disarms all lasers, as a person's blackout does. The
     * second is true from the arming on, even while light is not yet allowed. */
    void (*disarm)(sl_output *output);
    bool (*is_armed)(const sl_output *output);
} sl_host;

struct sl_output {
    const struct sl_driver *driver;
    const sl_host *host;
    const sl_log *log;
    sl_device_claims *claims;
    void *state;    /* the back end's own: zeroed, with its options filled in */
    char name[96];  /* for messages */
    uint8_t id[16]; /* a UUID that stays the same for these settings on this machine */
    /* Not for real-time threads, which have the cycle's. In open(), the tracks to size it for;
     * after that, those that are loaded now. */
    const sl_selection *selection;
    const sl_safe_levels *safe; /* likewise; or NULL */
    bool names_tracks;          /* tracks= is given */
    bool open_ended;
    atomic_bool is_zoned; /* as in its route, for ordinary threads */
    int rate;
    sl_samples latency;
    size_t ordinal; /* among the outputs of its back end, from 0 */
    bool has_ptp;
    bool cards_follow; /* the master is outside this machine, so sound cards are resampled to */
    sl_samples output_offset, screen_offset; /* of the picture, for the sync signal */
    bool dry;           /* nothing leaves the program, so open no device and no socket */
    bool needs_address; /* it is live, or is being checked for live use */
    bool traced;        /* somebody wants host->trace() */
    sl_output_caps caps;

    /* Known from the first cycle on. */
    sl_samples first, last; /* running samples: playing starts, and (or SL_NEVER) is due to end */
    sl_nanos epoch;         /* the time of running sample 0, on the timescale of stamps */
    uint32_t playout;       /* for sl_playout_of() */
    /* If it `is_paced`; any thread. Added to the monotonic clock, it gives the time on the running
     * count's timescale that is to leave now. SL_NEVER before the first cycle. */
    _Atomic int64_t clock_offset;

    /* For the back end to count up, from any thread. */
    _Atomic int64_t underruns, guard_cuts;
    atomic_bool ready;
    atomic_bool stuck; /* its thread is held in code that is not ours, so nobody waits for it */
    _Atomic int64_t skipped; /* packets of a steady stream that a stall left out */
};

/* What carries an output, for those who must know before it is open. */
typedef enum {
    SL_MEDIUM_OTHER,
    SL_MEDIUM_SOUND_CARD, /* the one that device= names */
    SL_MEDIUM_ETHERNET,   /* raw frames, unless to= is given */
    SL_MEDIUM_IDN,
} sl_medium;

typedef struct sl_driver {
    const char *name, *summary, *example;
    unsigned kinds;      /* SL_KIND_BIT of the tracks that it plays */
    unsigned exclusive;  /* those among them that only one show at a time can have */
    bool always;         /* it has work even where the show has no such track */
    const char *latency; /* the default, or NULL for 0 */
    sl_medium medium;
    bool programme_sound; /* it is the audience's sound: the first choice for the master clock */
    const sl_option *options;
    size_t state_size;

    /* Allocates all that it will need, and fills in output->caps. */
    bool (*open)(sl_output *output, sl_error *err);

    /* These four run on an ordinary thread, and never at the same time as poll(). Each may be NULL.
     */
    /* Makes room for a selection, while the real-time thread may be playing another. What it leaves
     * in selection->own is given to release(), whatever the result. If it fails, the show plays
     * without this output. A back end for DMX or transforms is given the selection again when more
     * decks are to play it, and then keeps its `own`. */
    bool (*prepare)(sl_output *output, sl_selection *selection, sl_output_needs *needs,
                    sl_error *err);
    void (*release)(sl_selection *selection);
    void (*loaded)(
        sl_output *output); /* output->selection has changed, and the last may be freed next */
    bool (*sends_universe)(const sl_output *output,
                           uint16_t universe); /* that it has been prepared for */

    /* Live only, and may be NULL. Waits a bounded time for what open() set going. */
    void (*wait)(sl_output *output);

    /* These five run on a real-time thread. Each may be NULL. */
    void (*process)(sl_output *output, const sl_cycle *cycle); /* the first of a list */
    /* Before a cycle that is rewound: the state of the sample before it. Nothing is to be sent. */
    void (*recall)(sl_output *output, const sl_cycle *cycle);
    /* The packet leaves now: number it, and unless `lit`, take all light out of it. */
    void (*sending)(sl_output *output, sl_packet *packet, bool lit);
    /* Lasers have just been armed or blacked out. A packet due `now` leaves at once. */
    void (*gate)(sl_output *output, bool lit, sl_nanos now);
    /* Another machine takes over. A packet that is due at `last` still leaves. */
    void (*hand_over)(sl_output *output, sl_samples last);

    /* These three run on an ordinary thread. Each may be NULL. */
    void (*poll)(sl_output *output);                  /* about every 50 ms */
    bool (*finish)(sl_output *output, sl_error *err); /* after the last cycle */
    void (*close)(sl_output *output);                 /* after open(), whatever its result */

    /* For a back end with a thread of its own; otherwise NULL. An ordinary thread, before close().
     * If the output's thread is held just now, this sees to it that the thread touches nothing of
     * the player's again, and returns true. */
    bool (*give_up)(sl_output *output);
} sl_driver;

/* The back ends that people can name; the list ends with NULL. */
const sl_driver *const *sl_drivers(void);

/* Whether a spec names the preview window, which is the command line's affair and has no driver. */
bool sl_spec_is_window(const sl_spec *spec);

/* The back end that a spec names. */
const sl_driver *sl_driver_for(const sl_spec *spec, sl_error *err);

/* Checks a spec's options, as far as that can be done without a show. */
bool sl_driver_check(const sl_spec *spec, sl_error *err);

/* The options that every output takes. */
typedef struct {
    const char *tracks, *label, *zone;
    sl_samples latency;
    bool master;
} sl_common_options;

extern const sl_option sl_common_option_table[];

/* The value of one of those, as written; or NULL. A plug-in's own option of that name is not it. */
const char *sl_spec_common(const sl_spec *spec, const char *name);

/* Behind `render --wav`. It takes file=PATH, and writes from process(): it is for offline use. */
extern const sl_driver sl_wav_driver;

/* The safe levels whose universes it sends even if no show has them. An output that takes only some
 * tracks shares the rig with others, so it sends only the universes that it names. */
static inline const sl_safe_levels *sl_output_safe_levels(const sl_output *output,
                                                          bool names_universes)
{
    return !output->names_tracks || names_universes ? output->safe : NULL;
}

/* So many milliseconds as samples. */
static inline sl_samples sl_output_millis(const sl_output *output, int64_t millis)
{
    return SL_SAMPLES(millis * output->rate / 1000);
}

#endif
