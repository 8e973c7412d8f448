/* What plays in one zone, and why: a transport, with the autoplay that feeds it and the operator's
 * mix. It has no lock of its own. It saves nothing either: it sets `changed`, and its caller saves.
 */
#ifndef SL_SERVICE_ZONE_H
#define SL_SERVICE_ZONE_H

#include "service/notice.h"
#include "service/service.h"
#include "service/zone_host.h"
#include "timeline/cue_limit.h"
#include "timeline/cue_walk.h"

/* What all zones share. */
typedef struct {
    sl_zone_host *host;
    const sl_library *library;
    const sl_log *log;
    const sl_arming *arming;
    sl_notice_sink sink;
    bool is_named;        /* the log names the zones */
    sl_nanos group_delay; /* by which requests land later, so that a partner has them in time */
} sl_zone_context;

/* The commands that autoplay has given ahead of their time. */
typedef struct {
    bool any;
    sl_autoplay before;
    sl_samples after, first;   /* the last move before them, which stays; and their own first */
    const sl_program *program; /* that the last of it starts, or NULL */
    sl_move move;
    sl_cause cause;
} sl_pending;

/* What has been told of the zone so far. */
typedef struct {
    sl_samples until;
    sl_cue_walk cues;
    sl_samples began, waits_at;
    bool has_started, is_waiting;
} sl_zone_watch;

/* Its part in the commands of cues. */
typedef struct {
    sl_cue_walk walk;
    sl_cue_limit limit;
    sl_samples fence; /* its show has to play up to here, since a cue there has been acted on */
} sl_zone_cues;

/* What a group shares beside the transport, each by itself. The masters come first. */
enum { SL_SHARED_MUTES = SL_MASTERS, SL_SHARED_SCHEDULE, SL_SHARED_SETTINGS };

/* For a group: how often it has changed in each way, and the last commands that came by themselves.
 * What a partner has done already is not done again here. */
typedef struct {
    int64_t orders, steps, settings[SL_SHARED_SETTINGS];
    sl_samples mixed_at, cued_at, partner_cued_at;
    sl_nanos due, partner_due;
} sl_zone_history;

typedef struct {
    const sl_zone_context *context;
    const sl_zone_rules *rules;
    sl_autoplay autoplay;
    sl_transport transport;  /* a copy, to work on */
    sl_samples effective_at; /* of the last request */
    sl_samples latest;       /* of the last move of all */
    sl_nanos quiet_until;    /* nothing happens here before this Unix time, unless it is told to */
    sl_pending pending;
    uint16_t dimmed[SL_MASTERS]; /* as in a mix */
    json_t *muted; /* an object with a key for each track name, whether or not a show has it now */
    sl_program *playing; /* when it was last looked at; it is shared */
    sl_zone_watch watch;
    sl_zone_cues cues;
    sl_zone_history history;
    int64_t starts;
    bool changed; /* since its state was last saved */
} sl_zone;

/* How things stand at a running sample. */
typedef struct {
    sl_move move;
    const sl_program *program; /* or NULL; valid until the player next collects */
    sl_samples position;       /* in it */
    sl_nanos time;             /* Unix time */
    const sl_cue *held_by;     /* the cue that a go would release; or NULL */
} sl_playhead;

sl_zone *sl_zone_make(const sl_zone_context *context, sl_error *err);

/* Takes NULL too. */
void sl_zone_free(sl_zone *zone);

/* For a host that has nothing loaded in it. All that follows needs one. */
void sl_zone_attach(sl_zone *zone, const sl_zone_rules *rules);

/* Gives it other rules, or the context's other shows. What plays goes on. */
void sl_zone_use(sl_zone *zone, const sl_zone_rules *rules);

/* Now, or at `run` if that is later. It brings `transport` up to date. */
sl_playhead sl_zone_playhead(sl_zone *zone, sl_samples run);

/* Its levels, mutes and rank, for a playlist or NULL. */
sl_mix sl_zone_mix(const sl_zone *zone, const sl_playlist *playlist);

/* Mutes count among the track names of one playlist, which may be NULL. */
sl_mix sl_mix_muting(sl_mix mix, const json_t *muted, const sl_playlist *playlist);

/* What its lights do when a show stops. */
sl_ending sl_zone_ending(const sl_zone *zone);

/* Gives the host a command. One that loads or mixes gets the zone's mix. */
sl_move sl_zone_command(sl_zone *zone, sl_command command);

/* Takes the steps that autoplay has now. During an all-stop, it ends the show instead. */
void sl_zone_run_autoplay(sl_zone *zone);

/* Takes back the steps from `from` on that have not taken effect, so that a request need not wait
 * behind them, and cannot replace them. Run autoplay again after the request. */
void sl_zone_withdraw(sl_zone *zone, sl_samples from);

/* For the log: its name and a colon, where zones are named. */
typedef struct {
    char text[SL_ZONE_NAME_SIZE + 2];
} sl_zone_prefix;

sl_zone_prefix sl_zone_prefix_of(const sl_zone *zone);

static inline sl_timestamp sl_zone_now(const sl_zone *zone)
{
    return zone->context->host->now(zone->context->host);
}

static inline int sl_zone_rate(const sl_zone *zone)
{
    return zone->context->library->rate;
}

#endif
