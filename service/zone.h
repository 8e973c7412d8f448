/* What plays, and why: one transport, with the autoplay that feeds it and the operator's mix. It
 * has no lock of its own. It saves nothing either: it sets `changed`, and its caller saves. */
#ifndef SL_SERVICE_ZONE_H
#define SL_SERVICE_ZONE_H

#include "engine/play/player.h"
#include "service/autoplay.h"
#include "service/service.h"

/* The commands that autoplay has given ahead of their time. */
typedef struct {
    bool any;
    sl_autoplay before;
    sl_samples first;
    const sl_program *program; /* that the last of it starts, or NULL */
    sl_move move;
    sl_cause cause;
} sl_pending;

typedef struct {
    const sl_log *log;
    sl_player *player;
    const sl_library *library;
    sl_autoplay autoplay;
    sl_transport transport;  /* a copy, to work on */
    sl_samples effective_at; /* of the last request */
    sl_samples latest;       /* of the last move of all */
    sl_pending pending;
    uint16_t dimmed[SL_MASTERS]; /* as in a mix */
    json_t *
        muted; /* an object with a key for each track name, whether or not a show has it just now */
    sl_program *playing; /* when it was last looked at; it is shared */
    const sl_arming *arming;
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

/* Fills a zeroed zone. Call sl_zone_free() whatever the result. */
bool sl_zone_init(sl_zone *zone, const sl_arming *arming, sl_error *err);
void sl_zone_free(sl_zone *zone);

/* Gives it a new player, with nothing loaded. All that follows needs one. */
void sl_zone_attach(sl_zone *zone, sl_player *player, const sl_rules *rules,
                    const sl_library *library, const sl_log *log);

/* Gives it other rules or other shows. What plays goes on. */
void sl_zone_use(sl_zone *zone, const sl_rules *rules, const sl_library *library);

sl_timestamp sl_zone_now(const sl_zone *zone);

/* Now, or at `run` if that is later. */
sl_playhead sl_zone_playhead(const sl_zone *zone, sl_samples run);

/* Gives the player a command. One that loads or mixes gets the zone's levels and mutes. */
sl_move sl_zone_command(sl_zone *zone, sl_command command);

/* Takes the steps that autoplay has now. During an all-stop, it ends the show instead. */
void sl_zone_run_autoplay(sl_zone *zone);

/* Takes back the steps that have not taken effect, so that a request need not wait behind them, and
 * cannot replace them. Run autoplay again after the request. */
void sl_zone_withdraw(sl_zone *zone);

/* Logs the end of a show. Call it often. */
void sl_zone_notice_end(sl_zone *zone);

#endif
