/* A follower's listening half: the signal, the state machine, and the links to the cinema server.
 */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "base/text.h"
#include "engine/follow/follower_state.h"
#include "formats/cinema/effects.h"
#include "formats/options/option.h"
#include "formats/wire/csp.h"
#include "formats/wire/klv.h"
#include "system/thread.h"

#define TICK (10 * SL_MILLISECOND)
#define READ_AHEAD (6 * SL_SECOND / 5)
#define FILE_LEAD_IN (SL_SECOND / 2)

enum { WAITING_FRAMES = 2048, FINE = 96000 };

static void heard(void *context, const sl_sync_frame *frame)
{
    sl_follower *follower = context;
    pthread_mutex_lock(&follower->lock);
    if (sl_ring_full(&follower->frames)) /* no player takes them */
        sl_ring_pop(&follower->frames, &(sl_sync_frame){0});
    sl_ring_push(&follower->frames, frame);
    follower->has_latest = true;
    follower->latest = *frame;
    pthread_mutex_unlock(&follower->lock);
}

sl_nanos sl_follower_now(sl_follower *follower, sl_nanos monotonic)
{
    const sl_clock *live = sl_signal_clock(follower->signal);
    if (live)
        sl_clock_read(live, &follower->clock);
    else if (!follower->file_runs && !follower->settings.offline) /* it waits for its player */
        follower->clock = (sl_clock_map){monotonic, {-FILE_LEAD_IN}, 0};
    return sl_clock_running(&follower->clock, monotonic);
}

const char *sl_follower_describe(const sl_follower *follower)
{
    static const char *const statuses[] = {"the signal says stopped", "the signal says paused",
                                           "buffering"};
    if (follower->state == SL_WAIT)
        return "NO SIGNAL";
    if (follower->state == SL_CONNECT)
        return "connecting to the cinema server";
    if (follower->is_unknown_show)
        return follower->settings.timecode
                   ? "the timecode lies outside the show, or is not at the rate of `ltc`"
                   : "nothing to play here";
    if (sl_chaser_is_jumping(&follower->chaser))
        return "the signal keeps jumping; lasers are dark";
    return follower->state == SL_PLAY ? "following" : statuses[follower->latest.packet.status];
}

static bool is_buffered(sl_follower *follower, int64_t index)
{
    if (!follower->fetcher)
        return true;
    sl_fetched found = sl_fetcher_get(follower->fetcher, index);
    return found.is_buffered && !found.wants_show && (follower->gives_moves || !found.is_current);
}

static bool is_ready(void *context, int64_t position)
{
    sl_follower *follower = context;
    pthread_mutex_lock(&follower->lock);
    bool ready = (follower->fetcher || follower->gives_moves) &&
                 is_buffered(follower, position < 0 ? follower->latest.packet.edit_unit : position);
    pthread_mutex_unlock(&follower->lock);
    return ready;
}

static sl_processor_state next_state(sl_follower *follower, sl_nanos now, bool is_linked)
{
    const sl_sync_frame *frame = &follower->latest;
    if (!follower->has_latest ||
        now.ns - frame->time.ns >
            (follower->settings.timecode ? follower->freewheel.ns + 10 * TICK : SL_SIGNAL_LIFE))
        return SL_WAIT;
    if (!is_linked)
        return SL_CONNECT;
    bool plays = follower->settings.timecode || frame->packet.status == SL_SYNC_PLAYING;
    return plays && is_buffered(follower, frame->packet.edit_unit) ? SL_PLAY : SL_BUFFER;
}

static void aim(sl_follower *follower, const sl_acs_view *link)
{
    /* A file is read ahead, so what is wanted first is the beat that is next to be played. */
    bool by_pending = follower->has_pending && !sl_signal_clock(follower->signal);
    const sl_sync_packet *packet =
        by_pending ? &follower->pending.packet : &follower->latest.packet;
    sl_fetch_goal goal = {.playout = (uint64_t)link->leases << 32 | packet->playout,
                          packet->edit_unit,
                          packet->rate / sl_max(packet->duration, 1)};
    if (follower->state >= SL_BUFFER)
        sl_format(goal.server, sizeof goal.server, "%s",
                  follower->settings.server ? follower->settings.server : link->server);
    sl_fetcher_aim(follower->fetcher, &goal);
}

/* With the lock held. */
static void put_in_words(const sl_follower *follower, char *text, size_t size)
{
    char id[UUID_STR_LEN];
    uuid_unparse_lower(follower->locator.last.packet.composition, id);
    if (follower->state == SL_WAIT)
        sl_format(text, size,
                  follower->has_latest ? "the signal is lost; lasers are dark, and levels hold"
                                       : "waiting for a signal");
    else if (follower->state != SL_CONNECT && follower->is_unknown_show && !follower->fetcher &&
             !follower->settings.timecode)
        sl_format(text, size, "no show fits composition %s here, or its start was missed", id);
    else
        sl_format(text, size, "%s", sl_follower_describe(follower));
}

static void tell(sl_follower *follower, const char *text, bool is_valid, sl_nanos now)
{
    const sl_log *log = follower->settings.log;
    if (strcmp(text, follower->told) != 0)
        (!is_valid && follower->told[0] ? sl_warn : sl_note)(log, "follow: %s", text);
    sl_format(follower->told, sizeof follower->told, "%s", text);
    follower->diagnosed &= !is_valid;
    if (is_valid)
        follower->invalid_since = now;
    if (!follower->diagnosed && now.ns - follower->invalid_since.ns > SL_SIGNAL_LIFE) {
        char why[400];
        sl_signal_diagnose(follower->signal, why, sizeof why);
        sl_warn(log, "follow: %s", why);
        follower->diagnosed = true;
    }
}

void sl_follower_listen(sl_follower *follower, sl_nanos now)
{
    sl_error why;
    char text[sizeof follower->told];
    bool ok = sl_signal_read(follower->signal, SL_NANOS(now.ns + READ_AHEAD), &why);
    sl_acs_view link = follower->acs ? sl_acs_get(follower->acs) : (sl_acs_view){.leased = true};
    pthread_mutex_lock(&follower->lock);
    if (!ok)
        follower->error = why;
    follower->failed |= !ok;
    while (!follower->gives_moves &&
           (!follower->has_pending || follower->pending.time.ns < now.ns) &&
           (follower->has_pending = sl_ring_pop(&follower->frames, &follower->pending))) {
    }
    follower->state = next_state(follower, now, link.leased);
    if (link.knows_start && link.playout == follower->locator.last.packet.playout &&
        memcmp(link.composition, follower->latest.packet.composition, sizeof link.composition) == 0)
        sl_locator_learn(&follower->locator, link.playout, link.composition, link.start);
    if (follower->fetcher)
        aim(follower, &link);
    bool is_valid = follower->state != SL_WAIT;
    put_in_words(follower, text, sizeof text);
    pthread_mutex_unlock(&follower->lock);
    if (follower->acs)
        sl_acs_want(follower->acs, is_valid);
    tell(follower, text, is_valid, now);
}

static void *run(void *context)
{
    sl_follower *follower = context;
    for (bool going = true; going; going = sl_worker_wait(&follower->worker, SL_NANOS(TICK))) {
        pthread_mutex_lock(&follower->lock);
        sl_nanos now = sl_follower_now(follower, sl_monotonic_now());
        pthread_mutex_unlock(&follower->lock);
        sl_follower_listen(follower, now);
    }
    return NULL;
}

static bool read_time(const char *flag, const char *text, double most, sl_nanos *time,
                      sl_error *err)
{
    sl_samples read;
    if (!text)
        return true;
    bool ok = sl_parse_time(text, sl_timebase_at(FINE), &read, err) &&
              ((double)read.n <= most * FINE ||
               sl_fail(err, "it is more than %g seconds; milliseconds are written 40ms", most));
    *time = ok ? sl_nanos_of(read, FINE) : *time;
    return ok || sl_fail_at(err, "%s", flag);
}

static bool read_timecode(sl_follower *follower, sl_error *err)
{
    sl_follow_settings *settings = &follower->settings;
    if (!settings->timecode)
        return !(settings->offset || settings->freewheel) ||
               sl_fail(err, "`offset` and `freewheel` are for timecode; add `ltc` auto");
    if (settings->fetches || settings->dcs)
        return sl_fail(err, "timecode needs a show to play, and has no use for `dcs`");
    settings->offset = settings->offset ? settings->offset : "0";
    return (sl_parse_choice(settings->timecode, SL_TIMECODE_RATES, &follower->timecode_rate, err) ||
            sl_fail_at(err, "`ltc`")) &&
           (sl_timecode_parse(
                settings->offset,
                sl_timecode_rate_at(follower->timecode_rate ? follower->timecode_rate : 6),
                &(int64_t){0}, err) ||
            sl_fail_at(err, "`offset`")) &&
           read_time("`freewheel`", settings->freewheel, 60, &follower->freewheel, err);
}

static bool read_settings(sl_follower *follower, sl_fetch_settings *fetching, sl_address *dcs,
                          sl_error *err)
{
    const sl_follow_settings *settings = &follower->settings;
    const char *server = settings->server;
    bool ok =
        read_time("`delay`", settings->delay, 0.5, &follower->delay, err) &&
        read_timecode(follower, err) &&
        (!settings->dcs || sl_address_parse(settings->dcs, SL_CSP_PORT, dcs, err) ||
         sl_fail_at(err, "`dcs`")) &&
        (sl_parse_label(settings->coding ? settings->coding : SL_EFFECTS_CODING,
                        fetching->coding) ||
         sl_fail(err, "`coding`: it is not a universal label such as " SL_EFFECTS_CODING)) &&
        (!server || strncmp(server, "http://", 7) == 0 || strncmp(server, "https://", 8) == 0 ||
         sl_fail(err, "`server`: it is a URL such as http://192.0.2.5:8430")) &&
        (!settings->offline || !(settings->fetches || settings->dcs) ||
         sl_fail(err, "`pcap` needs a show to play, and has no use for `dcs`")) &&
        (!settings->fetches || settings->dcs || server ||
         sl_fail(err, "name the shows to play, or where to fetch effects from: `dcs` ADDR")) &&
        (!settings->ca || access(settings->ca, R_OK) == 0 ||
         sl_fail(err, "`ca`: %s: %s", settings->ca, strerror(errno))) &&
        (settings->fetches || !server || sl_fail(err, "`server` is for when no show is named"));
    if (!ok)
        err->kind = SL_ERROR_USAGE;
    return ok;
}

static bool start(sl_follower *follower, sl_error *err)
{
    const sl_follow_settings *settings = &follower->settings;
    sl_fetch_settings fetching = {
        .keys = &follower->keys, settings->ca, settings->old_tls, settings->log};
    sl_acs_settings linking = {.log = settings->log, follower, is_ready};
    sl_signal_settings hearing = {settings->input,
                                  settings->reference,
                                  settings->rate,
                                  {settings->timecode != NULL, settings->channel, follower, heard},
                                  settings->log};
    if (!read_settings(follower, &fetching, &linking.dcs, err) ||
        !sl_keys_read(&follower->keys, settings->keys, err) ||
        !sl_ring_init(&follower->frames, WAITING_FRAMES, sizeof(sl_sync_frame), err) ||
        !(follower->signal = sl_signal_open(&hearing, err)))
        return false;
    if (settings->offline)
        return !sl_signal_clock(follower->signal) ||
               sl_misuse(err, "`pcap` needs a file as the input");
    return (!settings->fetches || (follower->fetcher = sl_fetcher_open(&fetching, err))) &&
           (!settings->dcs || (follower->acs = sl_acs_open(&linking, err))) &&
           sl_worker_start(&follower->worker, "follow", run, follower, err);
}

sl_follower *sl_follower_open(const sl_follow_settings *settings, sl_error *err)
{
    sl_follower *follower = sl_alloc(1, sizeof *follower, err);
    if (!follower)
        return NULL;
    follower->settings = *settings;
    follower->delay.ns = -1;
    follower->freewheel.ns = SL_SECOND / 2;
    pthread_mutex_init(&follower->lock, NULL);
    if (start(follower, err))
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
    sl_fetcher_close(follower->fetcher);
    sl_signal_close(follower->signal);
    sl_ring_free(&follower->frames);
    sl_keys_free(&follower->keys);
    pthread_mutex_destroy(&follower->lock);
    free(follower);
}

bool sl_follower_await(sl_follower *follower, sl_show **show, sl_error *err)
{
    for (;; sl_sleep_for(SL_NANOS(TICK))) {
        pthread_mutex_lock(&follower->lock);
        sl_nanos now = sl_follower_now(follower, sl_monotonic_now());
        follower->file_runs = true;
        follower->gives_moves = follower->has_quit = follower->has_more =
            follower->chaser.has_move = false;
        int64_t index =
            (follower->has_pending ? follower->pending : follower->latest).packet.edit_unit;
        bool ok = sl_fetcher_take_show(follower->fetcher, index, show, err);
        follower->is_unknown_show = !*show && sl_fetcher_get(follower->fetcher, index).is_buffered;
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
    bool has_more = follower->has_more;
    pthread_mutex_unlock(&follower->lock);
    return has_more;
}

bool sl_follower_counts_units(const sl_follower *follower)
{
    return !follower->settings.timecode;
}

bool sl_follower_finish(sl_follower *follower, sl_error *err)
{
    char why[400];
    sl_signal_diagnose(follower->signal, why, sizeof why);
    pthread_mutex_lock(&follower->lock);
    bool ok = !follower->failed;
    if (!ok)
        *err = follower->error;
    else if (sl_signal_end(follower->signal).ns != SL_NEVER && !follower->has_played)
        ok = sl_fail(err, "%s: %s", follower->settings.input,
                     follower->has_latest ? "nothing was played for its signal" : why);
    pthread_mutex_unlock(&follower->lock);
    return ok;
}
