#include "engine/follow/follower.h"

#include <stdlib.h>
#include <uuid/uuid.h>

#include "base/ring.h"
#include "base/text.h"
#include "engine/follow/acs.h"
#include "engine/follow/moves.h"
#include "engine/follow/signal_log.h"
#include "system/worker.h"

#define TICK (10 * SL_MILLISECOND)
#define POLL_MARGIN (60 * SL_MILLISECOND) /* more than lies between two polls */
#define READ_AHEAD (6 * SL_SECOND / 5)
#define FILE_LEAD_IN (SL_SECOND / 2)

enum { WAITING_FRAMES = 2048 };

/* ST 430-14, 5.7.3. */
typedef enum { WAIT, CONNECT, BUFFER, PLAY } processor_state;

/* The frames that have been heard, and that no move has been made of yet. */
typedef struct {
    sl_ring ring;
    bool has_latest, has_pending;
    sl_sync_frame latest, pending; /* the last to be heard, and the next to be acted on */
} frame_queue;

struct sl_follower {
    sl_controller controller; /* first, so that its functions find the follower from it */
    sl_follow_settings settings;
    sl_follow_options options;
    sl_keys keys;
    sl_signal *signal;
    sl_acs *acs;         /* or NULL */
    sl_fetcher *fetcher; /* or NULL */
    sl_worker worker;
    sl_signal_log log; /* the listening thread's own */

    pthread_mutex_t lock; /* for the rest */
    sl_clock_map clock;   /* the signal's */
    frame_queue frames;
    sl_move_maker maker;
    processor_state state;
    bool file_runs;
    bool gives_moves, has_quit; /* to the player that it has now */
    bool failed;
    sl_error error;
};

static void heard(void *context, const sl_sync_frame *frame)
{
    sl_follower *follower = context;
    pthread_mutex_lock(&follower->lock);
    if (sl_ring_full(&follower->frames.ring)) /* no player takes them */
        sl_ring_pop(&follower->frames.ring, &(sl_sync_frame){0});
    sl_ring_push(&follower->frames.ring, frame);
    follower->frames.has_latest = true;
    follower->frames.latest = *frame;
    pthread_mutex_unlock(&follower->lock);
}

/* With the lock held. */
static sl_nanos signal_now(sl_follower *follower, sl_nanos monotonic)
{
    const sl_clock *live = sl_signal_clock(follower->signal);
    if (live)
        sl_clock_read(live, &follower->clock);
    else if (!follower->file_runs && !follower->settings.offline) /* it waits for its player */
        follower->clock = (sl_clock_map){monotonic, {-FILE_LEAD_IN}, 0};
    return sl_clock_running(&follower->clock, monotonic);
}

/* With the lock held. */
static const char *describe(const sl_follower *follower)
{
    static const char *const statuses[] = {"the signal says stopped", "the signal says paused",
                                           "buffering"};
    if (follower->state == WAIT)
        return "NO SIGNAL";
    if (follower->state == CONNECT)
        return "connecting to the cinema server";
    if (follower->maker.is_unknown_show && follower->maker.locator.has_other_counting)
        return follower->maker.locator.last.drop
                   ? "the timecode is drop-frame, so nothing plays; give `ltc` 29.97"
                   : "the timecode is not drop-frame, so nothing plays; give `ltc` 29.97nd or 30";
    if (follower->maker.is_unknown_show)
        return follower->settings.timecode
                   ? "the timecode lies outside the show, or is not at the rate of `ltc`"
                   : "nothing to play here";
    if (sl_chaser_is_jumping(&follower->maker.chaser))
        return "the signal keeps jumping; lasers are dark";
    return follower->state == PLAY ? "following" : statuses[follower->frames.latest.packet.status];
}

static bool is_buffered(sl_follower *follower, int64_t index)
{
    if (!follower->fetcher || follower->maker.locator.is_local)
        return true;
    sl_fetched found = sl_fetcher_get(follower->fetcher, index);
    found.wants_show &= !follower->settings.is_served;
    return found.is_buffered && !found.wants_show && (follower->gives_moves || !found.is_current);
}

static bool is_ready(void *context, int64_t position)
{
    sl_follower *follower = context;
    pthread_mutex_lock(&follower->lock);
    bool ready =
        (follower->fetcher || follower->gives_moves) &&
        is_buffered(follower, position < 0 ? follower->frames.latest.packet.edit_unit : position);
    pthread_mutex_unlock(&follower->lock);
    return ready;
}

static processor_state next_state(sl_follower *follower, sl_nanos now, bool is_linked)
{
    const sl_sync_frame *frame = &follower->frames.latest;
    if (!follower->frames.has_latest ||
        now.ns - frame->time.ns > (follower->settings.timecode
                                       ? follower->options.freewheel.ns + 10 * TICK
                                       : SL_SIGNAL_LIFE))
        return WAIT;
    if (!is_linked)
        return CONNECT;
    bool plays = follower->settings.timecode || frame->packet.status == SL_SYNC_PLAYING;
    return plays && is_buffered(follower, frame->packet.edit_unit) ? PLAY : BUFFER;
}

static void set_fetch_goal(sl_follower *follower, const sl_acs_view *link)
{
    /* A file is read ahead, so what is wanted first is the frame that is next to be played. */
    bool by_pending = follower->frames.has_pending && !sl_signal_clock(follower->signal);
    const sl_sync_packet *packet =
        by_pending ? &follower->frames.pending.packet : &follower->frames.latest.packet;
    sl_fetch_goal goal = {.playout = (uint64_t)link->leases << 32 | packet->playout,
                          packet->edit_unit,
                          packet->rate / sl_max(packet->duration, 1)};
    if ((follower->state == BUFFER || follower->state == PLAY) && !follower->maker.locator.is_local)
        sl_format(goal.server, sizeof goal.server, "%s",
                  follower->settings.server ? follower->settings.server : link->server);
    sl_fetcher_set_goal(follower->fetcher, &goal);
}

/* With the lock held. */
static void describe_for_log(const sl_follower *follower, char *text, size_t size)
{
    char id[UUID_STR_LEN];
    uuid_unparse_lower(follower->maker.locator.last.packet.composition, id);
    if (follower->state == WAIT)
        sl_format(text, size,
                  follower->frames.has_latest
                      ? "the signal is lost; lasers are dark, and levels hold or are safe"
                      : "waiting for a signal");
    else if (follower->state != CONNECT && follower->maker.is_unknown_show && !follower->fetcher &&
             !follower->settings.timecode)
        sl_format(text, size, "no show fits composition %s here, or its start was missed", id);
    else
        sl_format(text, size, "%s", describe(follower));
}

/* Reads the input up to a little after `now`, which is on the signal's timescale, and keeps the
 * links to the cinema server in step. Takes the lock. */
static void read_input(sl_follower *follower, sl_nanos now)
{
    sl_error why;
    char text[sizeof follower->log.last];
    bool ok = sl_signal_read(follower->signal, SL_NANOS(now.ns + READ_AHEAD), &why);
    sl_acs_view link = follower->acs ? sl_acs_get(follower->acs) : (sl_acs_view){.leased = true};
    pthread_mutex_lock(&follower->lock);
    if (!ok)
        follower->error = why;
    follower->failed |= !ok;
    while (!follower->gives_moves &&
           (!follower->frames.has_pending || follower->frames.pending.time.ns < now.ns) &&
           (follower->frames.has_pending =
                sl_ring_pop(&follower->frames.ring, &follower->frames.pending))) {
    }
    follower->state = next_state(follower, now, link.leased);
    if (link.knows_start && link.playout == follower->maker.locator.last.packet.playout &&
        memcmp(link.composition, follower->frames.latest.packet.composition,
               sizeof link.composition) == 0)
        sl_locator_learn(&follower->maker.locator, link.playout, link.composition, link.start);
    if (follower->fetcher)
        set_fetch_goal(follower, &link);
    bool is_valid = follower->state != WAIT;
    describe_for_log(follower, text, sizeof text);
    int64_t disagreement = follower->maker.locator.disagreement;
    pthread_mutex_unlock(&follower->lock);
    if (follower->acs)
        sl_acs_want(follower->acs, is_valid);
    sl_signal_log_disagreement(&follower->log, follower->settings.log, disagreement);
    sl_signal_log_update(&follower->log, follower->settings.log, follower->signal, text, is_valid,
                         now);
}

static void *run(void *context)
{
    sl_follower *follower = context;
    for (bool going = true; going; going = sl_worker_wait(&follower->worker, SL_NANOS(TICK))) {
        pthread_mutex_lock(&follower->lock);
        sl_nanos now = signal_now(follower, sl_monotonic_now());
        pthread_mutex_unlock(&follower->lock);
        read_input(follower, now);
    }
    return NULL;
}

static sl_clock_map give_clock(sl_controller *self)
{
    sl_follower *follower = (sl_follower *)self;
    pthread_mutex_lock(&follower->lock);
    sl_clock_map map = follower->maker.chaser.map;
    if (!follower->settings.offline) {
        sl_nanos monotonic = sl_monotonic_now();
        sl_nanos now = signal_now(follower, monotonic);
        map = (sl_clock_map){monotonic, sl_clock_running(&map, now),
                             (1 + map.skew) * (1 + follower->clock.skew) - 1};
    }
    pthread_mutex_unlock(&follower->lock);
    return map;
}

static const sl_sync_frame *next_frame(sl_follower *follower, int64_t horizon)
{
    follower->frames.has_pending = follower->frames.has_pending ||
                                   sl_ring_pop(&follower->frames.ring, &follower->frames.pending);
    if (!follower->frames.has_pending ||
        sl_move_maker_time(&follower->maker, &follower->frames.pending).ns > horizon)
        return NULL;
    follower->frames.has_pending = false;
    return &follower->frames.pending;
}

static void give_status(sl_controller *self, sl_status *status)
{
    sl_follower *follower = (sl_follower *)self;
    pthread_mutex_lock(&follower->lock);
    bool is_overdue =
        signal_now(follower, sl_monotonic_now()).ns > follower->maker.chaser.lit_until.ns;
    status->clock = follower->settings.timecode ? "timecode" : "sync";
    status->lock = is_overdue ? SL_CLOCK_HOLDOVER : SL_CLOCK_LOCKED;
    if (follower->state == WAIT)
        status->lock = SL_CLOCK_UNLOCKED;
    status->waiting.n = 0;
    sl_format(status->signal, sizeof status->signal, "%s", describe(follower));
    pthread_mutex_unlock(&follower->lock);
}

/* With the lock held. The player quits where a file ends, and where another show's effects start.
 */
static void quit_at_the_end(sl_follower *follower, const sl_controller_poll *poll, sl_nanos now,
                            int64_t horizon)
{
    const sl_move_maker *maker = &follower->maker;
    sl_sync_frame last = follower->frames.latest;
    last.time = sl_signal_end(follower->signal);
    int64_t end = maker->wants_show ? maker->chaser.last.ns : sl_move_maker_time(maker, &last).ns;
    if (end > horizon || follower->has_quit)
        return;
    sl_nanos time = sl_clock_running(&maker->chaser.map, SL_NANOS(sl_max(end, now.ns)));
    poll->take(poll->context,
               sl_transport_move_for(poll->transport, (sl_command){.kind = SL_COMMAND_QUIT},
                                     sl_samples_of(time, poll->transport->playlist->rate)));
    follower->has_quit = true;
}

static bool give_moves(sl_controller *self, const sl_controller_poll *poll)
{
    sl_follower *follower = (sl_follower *)self;
    sl_move_maker *maker = &follower->maker;
    pthread_mutex_lock(&follower->lock);
    sl_nanos now = signal_now(follower, poll->now);
    follower->gives_moves = follower->file_runs = true;
    pthread_mutex_unlock(&follower->lock);
    int64_t horizon =
        now.ns + sl_nanos_of(poll->lead, poll->transport->playlist->rate).ns + POLL_MARGIN;
    if (follower->settings.offline)
        read_input(follower, SL_NANOS(sl_max(now.ns, horizon - SL_SECOND)));
    pthread_mutex_lock(&follower->lock);
    for (const sl_sync_frame *frame;
         !maker->wants_show && !follower->has_quit && (frame = next_frame(follower, horizon));) {
        sl_move moves[2];
        size_t count = sl_move_maker_take(maker, frame, poll->transport, follower->state != CONNECT,
                                          now, moves);
        for (size_t i = 0; i < count; i++)
            poll->take(poll->context, moves[i]);
    }
    const sl_chaser *chaser = &maker->chaser;
    bool is_sure =
        chaser->has_move && !sl_chaser_is_jumping(chaser) && now.ns <= chaser->lit_until.ns;
    if (!follower->settings.is_served)
        quit_at_the_end(follower, poll, now, horizon);
    pthread_mutex_unlock(&follower->lock);
    return is_sure;
}

static bool start(sl_follower *follower, sl_error *err)
{
    const sl_follow_settings *settings = &follower->settings;
    sl_fetch_settings fetching = {.keys = &follower->keys,
                                  .ca = settings->ca,
                                  .old_tls = settings->old_tls,
                                  .log = settings->log};
    sl_acs_settings linking = {.dcs = follower->options.dcs,
                               .log = settings->log,
                               .context = follower,
                               .is_ready = is_ready};
    sl_signal_settings hearing = {
        .input = settings->input,
        .reference = settings->reference,
        .rate = settings->rate,
        .reading = {settings->timecode != NULL, settings->channel, follower, heard},
        .ports = settings->ports,
        .log = settings->log};
    memcpy(fetching.coding, follower->options.coding, sizeof fetching.coding);
    if (!sl_keys_read(&follower->keys, settings->keys, err) ||
        !sl_ring_init(&follower->frames.ring, WAITING_FRAMES, sizeof(sl_sync_frame), err) ||
        !(follower->signal = sl_signal_open(&hearing, err)))
        return false;
    if (settings->offline)
        return !sl_signal_clock(follower->signal) ||
               sl_misuse(err, "`pcap` needs a file as the input");
    if (settings->fetches) {
        if (!(follower->maker.fetcher = follower->fetcher = sl_fetcher_open(&fetching, err)))
            return false;
        follower->controller.chunks = sl_fetcher_source(follower->fetcher);
    }
    return (!settings->dcs || (follower->acs = sl_acs_open(&linking, err))) &&
           sl_worker_start(&follower->worker, "follow", run, follower, err);
}

sl_follower *sl_follower_open(const sl_follow_settings *settings, sl_error *err)
{
    sl_follower *follower = sl_alloc(1, sizeof *follower, err);
    if (!follower)
        return NULL;
    follower->settings = *settings;
    follower->controller = (sl_controller){.counts_units = !settings->timecode,
                                           .clock = give_clock,
                                           .poll = give_moves,
                                           .status = give_status};
    follower->maker.options = &follower->options;
    follower->maker.names_programs = settings->is_served;
    pthread_mutex_init(&follower->lock, NULL);
    if (sl_follow_options_read(&follower->options, settings, err) && start(follower, err))
        return follower;
    sl_follower_close(follower);
    return NULL;
}

void sl_follower_close(sl_follower *follower)
{
    if (!follower)
        return;
    sl_worker_stop(&follower->worker);
    sl_acs_close(follower->acs);
    sl_program_release(follower->maker.fetched);
    sl_fetcher_close(follower->fetcher);
    sl_signal_close(follower->signal);
    sl_ring_free(&follower->frames.ring);
    sl_keys_free(&follower->keys);
    pthread_mutex_destroy(&follower->lock);
    free(follower);
}

bool sl_follower_await(sl_follower *follower, sl_show **show, sl_error *err)
{
    for (;; sl_sleep_for(SL_NANOS(TICK))) {
        pthread_mutex_lock(&follower->lock);
        sl_nanos now = signal_now(follower, sl_monotonic_now());
        follower->file_runs = true;
        follower->gives_moves = follower->has_quit = follower->maker.wants_show =
            follower->maker.chaser.has_move = false;
        int64_t index =
            (follower->frames.has_pending ? follower->frames.pending : follower->frames.latest)
                .packet.edit_unit;
        bool ok = sl_fetcher_take_show(follower->fetcher, index, show, err);
        follower->maker.is_unknown_show =
            !*show && sl_fetcher_get(follower->fetcher, index).is_buffered;
        pthread_mutex_unlock(&follower->lock);
        if (!ok || *show || now.ns > sl_signal_end(follower->signal).ns)
            return ok;
        if (!sl_progress(follower->settings.log, "waiting for effects", -1, err))
            return false;
    }
}

bool sl_follower_has_more(sl_follower *follower)
{
    pthread_mutex_lock(&follower->lock);
    bool has_more = follower->maker.wants_show;
    pthread_mutex_unlock(&follower->lock);
    return has_more;
}

sl_controller *sl_follower_controller(sl_follower *follower)
{
    return &follower->controller;
}

void sl_follower_use_shows(sl_follower *follower, sl_followed_shows shows)
{
    pthread_mutex_lock(&follower->lock);
    follower->maker.shows = shows;
    pthread_mutex_unlock(&follower->lock);
}

void sl_follower_align(sl_follower *follower, sl_clock_map count)
{
    pthread_mutex_lock(&follower->lock);
    sl_nanos now = signal_now(follower, count.monotonic);
    follower->maker.chaser.map =
        (sl_clock_map){now, count.running, (1 + count.skew) / (1 + follower->clock.skew) - 1};
    pthread_mutex_unlock(&follower->lock);
}

void sl_follower_restart(sl_follower *follower)
{
    pthread_mutex_lock(&follower->lock);
    follower->maker.chaser.has_move = false;
    pthread_mutex_unlock(&follower->lock);
}

bool sl_follower_has_no_show(sl_follower *follower)
{
    pthread_mutex_lock(&follower->lock);
    bool has_none = follower->maker.is_unknown_show && follower->state != WAIT;
    pthread_mutex_unlock(&follower->lock);
    return has_none;
}

bool sl_follower_finish(sl_follower *follower, sl_error *err)
{
    char why[400];
    sl_signal_diagnose(follower->signal, why, sizeof why);
    pthread_mutex_lock(&follower->lock);
    bool ok = !follower->failed;
    if (!ok)
        *err = follower->error;
    else if (sl_signal_end(follower->signal).ns != SL_NEVER && !follower->maker.has_played)
        ok = sl_fail(err, "%s: %s", follower->settings.input,
                     follower->frames.has_latest ? "nothing was played for its signal" : why);
    pthread_mutex_unlock(&follower->lock);
    return ok;
}
